"""Between the engine's arrays and the objects that a scripted policy deals in."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._transmitter import BeamOrders
from mmw_gym.physics._beams import Beam, require_antennas
from mmw_gym.physics._patterns import STEERED, beam_table
from mmw_gym.physics._radio import Radio
from mmw_gym.protocol._policy import Commit, Context, EstimatedPath, Probe, Report
from mmw_gym.support._errors import InputError


def context_of(engine: Engine, row: int) -> Context:
    task = engine.task
    return Context(
        task.radio,
        frame=task.frame,
        probe_overhead=task.probe_overhead,
        codebook=task.codebook,
        position_weight=task.position_weight,
        seed=int(engine.links.summary["key"][row]),
    )


@functools.lru_cache(maxsize=4096)
def _two_bit_beam(antennas: int, direction: float) -> Beam:
    return Beam(antennas, direction, "two-bit")


def reports_of(engine: Engine, rows: np.ndarray) -> list[Report]:
    """Each row's report. They are copies, with no way back to the engine."""
    beams, rsps, paths = engine.probes.beams, engine.reports.rsps, engine.reports.paths
    estimates = engine.reports.estimate[rows].tolist()
    progress, beliefs = engine.probes.progress[rows].tolist(), engine.reports.belief[rows]
    reports = []
    for row, estimate, belief, (spent, first, sent) in zip(
        rows.tolist(), estimates, beliefs, progress, strict=True
    ):
        located, position, orientation, covariance, aod, aod_std, aim, aim_std, snr, known = (
            estimate
        )
        latest = [
            Beam(antennas, direction) if index == STEERED else _two_bit_beam(antennas, direction)
            for antennas, index, direction, _, _ in beams[row, first:sent].tolist()
        ]
        estimated = [
            EstimatedPath(delay_s, aod_rad, aoa_rad, gain, None if math.isnan(x_m) else (x_m, y_m))
            for delay_s, aod_rad, aoa_rad, gain, x_m, y_m in paths[row, :known].tolist()
        ]
        report = Report(
            beams=tuple(latest),
            rsps=rsps[row, first:sent].copy(),
            transactions=spent,
            has_position=located,
            position_m=position,
            orientation_rad=orientation,
            covariance=covariance,
            aod_rad=aod,
            aod_std_rad=aod_std,
            belief=belief,
            aim=aim,
            aim_std=aim_std,
            aim_snr=snr,
            paths=tuple(estimated),
        )
        reports.append(report)
    return reports


def check_action(action: object, radio: Radio) -> None:
    if not isinstance(action, Probe | Commit):
        raise InputError(f"`act` must return a Probe or a Commit, not {action!r}.")
    for beam in action.beams if isinstance(action, Probe) else (action.beam,):
        require_antennas(beam.antennas, radio)


def beam_orders(
    actions: Sequence[Probe | Commit], rows: Sequence[int], episodes: int
) -> BeamOrders:
    """The orders for these rows, from actions that have passed `check_action`."""
    spans = [(0, 0)] * episodes
    beams: list[Beam] = []
    for row, action in zip(rows, actions, strict=True):
        if isinstance(action, Probe):
            spans[row] = len(beams), len(action.beams)
            beams += action.beams
        else:
            spans[row] = len(beams), 0
            beams.append(action.beam)
    return BeamOrders(np.array(spans, np.int64), beam_table(beams))
