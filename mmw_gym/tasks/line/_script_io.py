"""Between the engine's arrays and the objects that a scripted policy deals in."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mmw_gym.physics._beam_records import beams_of, order_table
from mmw_gym.physics._beams import Beam, WeightedBeam, require_fit
from mmw_gym.physics._patterns import ROW
from mmw_gym.physics._radio import Radio
from mmw_gym.protocol._policy import Commit, Context, EstimatedPath, Probe, Report
from mmw_gym.support._errors import InputError
from mmw_gym.tasks.line._orders import BeamOrders

if TYPE_CHECKING:
    from mmw_gym.tasks.line._engine import LineEngine


def context_of(engine: "LineEngine", row: int) -> Context:
    task, rules = engine.task, engine.rules
    return Context(
        task.radio,
        frame=rules.frame,
        probe_overhead=rules.probe_overhead,
        codebook=task.codebook.name,
        position_weight=rules.position_weight,
        seed=int(engine.links.summary["episode_key"][row]),
        beams=task.codebook.beams,
    )


def reports_of(engine: "LineEngine", rows: np.ndarray) -> list[Report]:
    """Each row's report. They are copies, with no way back to the engine."""
    beams, rsps, paths = engine.probes.beams, engine.reports.rsps, engine.reports.paths
    estimates = engine.reports.estimate[rows].tolist()
    progress, beliefs = engine.probes.progress[rows].tolist(), engine.reports.belief[rows]
    reports, radio = [], engine.radio
    for row, estimate, belief, (spent, first, sent, *_) in zip(
        rows.tolist(), estimates, beliefs, progress, strict=True
    ):
        located, position, orientation, covariance, aod, aod_std = estimate[:6]
        aim, aim_std, snr, known, frame_index, time_s, data_rsps = estimate[6:13]
        estimated = [
            EstimatedPath(delay_s, aod_rad, aoa_rad, gain, None if math.isnan(x_m) else (x_m, y_m))
            for delay_s, aod_rad, aoa_rad, gain, x_m, y_m in paths[row, :known].tolist()
        ]
        report = Report(
            beams=tuple(beams_of(radio, beams[row, first:sent], as_reported=True)),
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
            frame_index=frame_index,
            time_s=time_s,
            data_rsps=data_rsps,
        )
        reports.append(report)
    return reports


def check_action(action: object, radio: Radio) -> None:
    if not isinstance(action, Probe | Commit):
        raise InputError(f"`act` must return a Probe or a Commit, not {action!r}.")
    for beam in action.beams if isinstance(action, Probe) else (action.beam,):
        require_fit(beam, radio)


def beam_orders(
    engine: "LineEngine", actions: Sequence[Probe | Commit], rows: Sequence[int]
) -> BeamOrders:
    """The orders for these rows, from actions that have passed `check_action`."""
    firsts = [0] * len(engine.rows)
    counts = [0] * len(engine.rows)
    beams: list[Beam] = []
    for row, action in zip(rows, actions, strict=True):
        firsts[row] = len(beams)
        if isinstance(action, Probe):
            counts[row] = len(action.beams)
            beams += action.beams
        else:
            beams.append(action.beam)
    orders = order_table(engine.task.radio, beams)
    if WeightedBeam in map(type, beams):
        for row in rows:
            first = firsts[row]
            sent = int(engine.probes.progress["sent"][row])
            for index, beam in enumerate(beams[first : first + max(counts[row], 1)]):
                if isinstance(beam, WeightedBeam):
                    orders[first + index, ROW] = engine.weights.row_for(beam, row, sent + index)
    return BeamOrders(np.array(counts, np.int64), np.array(firsts, np.int64), orders)
