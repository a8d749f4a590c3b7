"""The coherent receiver, which infers its report from noisy measurements.

`_measure` is the only function that sees the truth. `_infer` is never handed it.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import clip, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.numerics._prefetch import prefetch, row_after
from mmw_gym.numerics._random import ESTIMATE_NOISE, complex_normal
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._grid import Grid, grid_of
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._belief import (
    SPARE,
    Peak,
    highest_cell,
    posterior,
    prepare,
    report_aim,
    strongest_path,
    visible_direction,
)
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._matched_filter import filter_outputs
from mmw_gym.receivers._memoryless import Memoryless
from mmw_gym.receivers._reporting import (
    angle_std_rad,
    report_no_position,
    report_path,
    report_pose,
    set_diagonal,
)
from mmw_gym.receivers._sums import WORKSPACE_ROWS, add_to_sums, clear_sums, empty_sums

# The evidence is a martingale on noise alone, so by Ville's inequality it passes 100 in at most
# 1% of episodes, whatever the policy probes and however long.
LOG_DETECTION_THRESHOLD = math.log(100)

_COLLECTED = np.dtype([("energy", np.float64), ("noise", np.complex128)], align=True)
_ARRIVAL = np.dtype(
    [
        ("paths", np.int64),  # how many delay-AOA cells are followed
        ("range_m", np.float64),  # the rest is of the earliest
        ("u_rx", np.float64),
        ("side", np.float64),
    ],
    align=True,
)


class Measurements(NamedTuple):
    """All that the estimator is given, apart from the beams."""

    outputs: np.ndarray  # [episode, slot, beam]: the matched filters' z
    arrival: np.ndarray  # [episode] of _ARRIVAL


class CoherentReceiver(Memoryless):
    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None:
        self._grid = grid_of(radio)
        cells = len(radio.belief_directions)
        self._collected = np.zeros(episodes, _COLLECTED)
        self._measured = Measurements(
            np.zeros((episodes, radio.followed_paths, most_beams), complex),
            np.zeros(episodes, _ARRIVAL),
        )
        self._sums = empty_sums(episodes, radio.followed_paths, cells)
        self._scratch = aligned_zeros((episodes, WORKSPACE_ROWS, cells))

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        scratch = self._scratch[rows[0]]  # no two threads share a row
        _measure(radio, links, probes, self._collected, self._measured, reports.rsps, rows)
        _infer(radio, self._grid, probes, self._measured, self._sums, scratch, reports, rows)


@stage
def _measure(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    collected: np.ndarray,
    measured: Measurements,
    rsps: np.ndarray,
    rows: np.ndarray,
) -> None:
    per_length, per_direction = information_per_energy(radio)
    for index, row in enumerate(rows):
        _prefetch_probe(links, probes, measured, rsps, row_after(rows, index))
        link, progress, so_far = links.summary[row], probes.progress[row], collected[row]
        beams, outputs = probes.beams[row], measured.outputs[row].T
        energy = filter_outputs(radio, link, links.paths[row], progress, beams, outputs, rsps[row])
        if progress.first == 0:
            so_far.energy, so_far.noise = 1e-30, 0j
        # Each probe's noise counts by its energy, so the errors settle as an estimator's do.
        noise = complex_normal(link.key, ESTIMATE_NOISE, progress.first)
        so_far.energy += energy
        so_far.noise += scaled(noise, math.sqrt(2 * (energy + 1e-30)))
        error = scaled(so_far.noise, 1 / so_far.energy)
        earliest, arrival = links.followed[row, 0], measured.arrival[row]
        arrival.paths, arrival.side = link.followed, math.copysign(1.0, earliest.cos_rx)
        range_m = earliest.length_m + error.real / math.sqrt(per_length)
        arrival.range_m, arrival.u_rx = clip(range_m, 0.0, FARTHEST_M), 0.0
        if per_direction > 0:  # a single antenna measures no AOA
            u_rx = earliest.u_rx + error.imag / math.sqrt(per_direction)
            arrival.u_rx = visible_direction(radio, u_rx)


@stage
def _infer(
    radio: Record,
    grid: Grid,
    probes: Probes,
    measured: Measurements,
    all_sums: np.ndarray,
    scratch: np.ndarray,
    reports: Reports,
    rows: np.ndarray,
) -> None:
    for index, row in enumerate(rows):
        progress, arrival, sums = probes.progress[row], measured.arrival[row], all_sums[row]
        beams, outputs = probes.beams[row, : progress.sent], measured.outputs[row].T
        first, estimate, coming = progress.first, reports.estimate[row], row_after(rows, index)
        _prefetch_history(probes, measured, reports, coming)
        if first == 0:
            clear_sums(sums, arrival.paths)
        add_to_sums(radio, grid, beams[first:], outputs[first:], arrival.paths, sums, scratch)
        prefetch(all_sums[coming, :3])  # in two parts, so that neither stalls for long
        prepare(sums, scratch)
        slot, highest = strongest_path(sums, arrival.paths, scratch)
        prefetch(all_sums[coming, 3 : 1 + 2 * measured.arrival[coming].paths])
        peak = posterior(radio, beams, outputs, sums, slot, highest, scratch, reports.belief[row])
        report_aim(peak, estimate)
        if slot != 0:  # the position comes from the earliest path
            highest = highest_cell(sums, 0, scratch)
            peak = posterior(radio, beams, outputs, sums, 0, highest, scratch, scratch[SPARE])
        _locate(radio, peak, arrival, estimate, reports.paths[row, 0])


@inlined
def _prefetch_probe(
    links: LinkBatch, probes: Probes, measured: Measurements, rsps: np.ndarray, row: int
) -> None:
    link, first, sent = links.summary[row], probes.progress[row].first, probes.progress[row].sent
    prefetch(links.paths[row, : min(link.paths, 8)])
    prefetch(probes.beams[row, first:sent])
    prefetch(rsps[row, first:sent])
    for slot in range(link.followed):
        prefetch(measured.outputs[row, slot, first:sent])


@inlined
def _prefetch_history(probes: Probes, measured: Measurements, reports: Reports, row: int) -> None:
    first, sent = probes.progress[row].first, probes.progress[row].sent
    prefetch(probes.beams[row, :sent])
    prefetch(reports.belief[row])
    for slot in range(measured.arrival[row].paths):
        prefetch(measured.outputs[row, slot, first if slot else 0 : sent])


@jitable
def _locate(radio: Record, peak: Peak, arrival: Record, estimate: Record, path: Record) -> None:
    """Report the pose from the earliest path's peak, with variances from its measured energy."""
    estimate.aod_rad = math.asin(peak.direction)
    estimate.aod_std_rad = angle_std_rad(peak.direction, peak.std)
    if peak.log_evidence < LOG_DETECTION_THRESHOLD:
        report_no_position(estimate)
        return
    per_length, per_direction = information_per_energy(radio)
    aoa_rad = math.atan2(arrival.u_rx, arrival.side * math.sqrt(1 - arrival.u_rx**2))
    aoa_std_rad = angle_std_rad(arrival.u_rx, 1 / math.sqrt(abs(per_direction) * peak.energy))
    range_variance = 1 / (per_length * peak.energy)
    set_diagonal(estimate.covariance, range_variance, estimate.aod_std_rad**2, aoa_std_rad**2)
    report_pose(estimate, arrival.range_m, estimate.aod_rad, aoa_rad)
    report_path(path, arrival.range_m, estimate.aod_rad, aoa_rad, peak.gain)
    estimate.paths = 1
