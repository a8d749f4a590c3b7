"""The paper's receivers, `ideal` and `bound`, which read their estimates off the truth.

The Cramer-Rao bound is local: narrow beams aimed away from the receiver give a small one. A
learner can exploit that, so these two are for the paper's study and not for training.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import clip, power
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.numerics._random import ESTIMATE_NOISE, complex_normal
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._grid import cell_width
from mmw_gym.physics._paths import SCATTERED, LinkBatch, distance_m
from mmw_gym.physics._pose import (
    AOA,
    AOD,
    POSE,
    RANGE,
    SINGULAR,
    Workspace,
    bounds_workspace,
    pose_covariance,
)
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._snr import beam_snr
from mmw_gym.receivers._belief import correlate, normalise_logarithms, wrapped_cells
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._matched_filter import filter_outputs
from mmw_gym.receivers._memoryless import Memoryless
from mmw_gym.receivers._reporting import (
    UNIFORM_STD,
    WIDEST_RAD,
    report_nothing,
    report_path,
    report_pose,
)

_POSE_STATE = np.dtype(
    [
        ("information", np.float64, (POSE, POSE)),
        ("added", np.float64, (POSE, POSE)),  # by the latest probe
        ("covariance", np.float64, (POSE, POSE)),
        ("score", np.float64, POSE),  # the log-likelihood's gradient at the truth
        ("pose", np.float64, POSE),  # as reported
    ],
    align=True,
)


class _Information(NamedTuple):
    sums: np.ndarray  # [episode, 2 slots, 2 slots], of `add_beams`
    state: np.ndarray  # [episode] of _POSE_STATE


class IdealReceiver(Memoryless):
    """Noise-free RSPS, the true pose, and the inverse FIM as its covariance."""

    noisy = False

    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None:
        self._slots = radio.followed_paths
        self._information = _empty_information(episodes, self._slots)

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        information = self._information
        _inform(radio, links, probes, information, bounds_workspace(self._slots), rows)
        _report_truth(radio, links, probes, information.state, reports, rows)


class BoundReceiver(Memoryless):
    """Noisy RSPS, and a pose drawn about the truth from the inverse FIM."""

    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None:
        self._slots = radio.followed_paths
        self._information = _empty_information(episodes, self._slots)
        self._outputs = np.zeros((episodes, most_beams, self._slots), complex)

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        information = self._information
        _inform(radio, links, probes, information, bounds_workspace(self._slots), rows)
        _report_drawn(radio, links, probes, information.state, self._outputs, reports, rows)


def _empty_information(episodes: int, slots: int) -> _Information:
    sums = np.zeros((episodes, 2 * slots, 2 * slots), complex)
    return _Information(sums, np.zeros(episodes, _POSE_STATE))


@stage
def _inform(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    information: _Information,
    scratch: Workspace,
    rows: np.ndarray,
) -> None:
    """Add the latest probe to the FIM, and set the pose to the truth."""
    for row in rows:
        link, progress, state = links.summary[row], probes.progress[row], information.state[row]
        resolved, sums = links.followed[row, : link.followed], information.sums[row]
        if progress.first == 0:
            sums[:], state.information[:], state.score[:] = 0, 0, 0
        beams = probes.beams[row, progress.first : progress.sent]
        add_beams(radio, resolved, beams, sums, scratch.responses)
        pose_covariance(radio, link, resolved, sums, scratch)
        for i in range(POSE):
            for j in range(POSE):
                state.added[i, j] = scratch.information[i, j] - state.information[i, j]
                state.information[i, j] = scratch.information[i, j]
                state.covariance[i, j] = scratch.covariance[i, j]
        pose, earliest = state.pose, resolved[0]
        if link.has_los:
            pose[RANGE], pose[AOD] = distance_m(link.x_m, link.y_m), math.atan2(link.y_m, link.x_m)
            pose[AOA] = pose[AOD] + math.pi - link.orientation_rad
        else:
            pose[RANGE], pose[AOD] = earliest.length_m, math.asin(clip(earliest.u_tx, -1.0, 1.0))
            pose[AOA] = math.atan2(earliest.u_rx, earliest.cos_rx)


@stage
def _report_truth(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    states: np.ndarray,
    reports: Reports,
    rows: np.ndarray,
) -> None:
    for row in rows:
        link, progress, estimate = links.summary[row], probes.progress[row], reports.estimate[row]
        paths = links.paths[row, : link.paths]
        for beam in range(progress.first, progress.sent):
            reports.rsps[row, beam] = beam_snr(radio, probes.beams[row, beam], paths)
        if _report_state(radio, link, states[row], estimate, reports.belief[row]):
            estimate.aim_snr = power(links.followed[row, 0].gain)
        estimate.paths = link.followed if estimate.has_position else 0
        for slot in range(estimate.paths):
            true, path = links.followed[row, slot], reports.paths[row, slot]
            aod_rad, aoa_rad = (
                math.atan2(true.u_tx, true.cos_tx),
                math.atan2(true.u_rx, true.cos_rx),
            )
            report_path(path, true.length_m, aod_rad, aoa_rad, true.gain)
            if true.kind == SCATTERED:
                path.scatterer_x_m, path.scatterer_y_m = true.scatterer_x_m, true.scatterer_y_m


@stage
def _report_drawn(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    states: np.ndarray,
    outputs: np.ndarray,
    reports: Reports,
    rows: np.ndarray,
) -> None:
    for row in rows:
        link, progress, estimate = links.summary[row], probes.progress[row], reports.estimate[row]
        beams, state, rsps = probes.beams[row, : progress.sent], states[row], reports.rsps[row]
        filter_outputs(radio, link, links.paths[row], progress, beams, outputs[row], rsps)
        _add_errors(link, progress, state)
        if _report_state(radio, link, state, estimate, reports.belief[row]):
            gain = correlate(radio, beams, outputs[row, :, 0], estimate.aim)[2]
            estimate.aim_snr, estimate.paths = power(gain), estimate.has_position
            aoa_rad = (state.pose[AOA] + math.pi) % (2 * math.pi) - math.pi
            report_path(reports.paths[row, 0], state.pose[RANGE], estimate.aod_rad, aoa_rad, gain)


@jitable
def _add_errors(link: Record, progress: Record, state: Record) -> None:
    """Move the pose by covariance x score, the error of an efficient estimator.

    The score gains an independent term with each probe, whose covariance is the information
    added. Fresh errors at each step could be averaged to beat the bound.
    """
    added = state.added
    for i in range(POSE):  # a Cholesky factorisation, column by column
        if added[i, i] > SINGULAR * abs(state.information[i, i]):
            normal = complex_normal(link.key, ESTIMATE_NOISE, POSE * progress.first + i).real
            for j in range(i, POSE):
                state.score[j] += added[i, j] * normal * math.sqrt(2 / added[i, i])
            for j in range(i + 1, POSE):
                for k in range(i + 1, POSE):
                    added[j, k] -= added[i, j] * added[i, k] / added[i, i]
    for i in range(POSE):
        for j in range(POSE):
            if math.isfinite(state.covariance[i, j]):
                state.pose[i] += state.covariance[i, j] * state.score[j]
    if math.isinf(state.covariance[AOA, AOA]):
        state.pose[AOA] = 0
    state.pose[RANGE] = clip(state.pose[RANGE], 0.0, FARTHEST_M)
    state.pose[AOD] = math.asin(math.sin(state.pose[AOD]))


@jitable
def _report_state(
    radio: Record, link: Record, state: Record, estimate: Record, belief: np.ndarray
) -> bool:
    """Report the pose as far as it has a bound. Returns whether there is an aim."""
    report_nothing(estimate, belief)
    aod_std_rad = math.sqrt(state.covariance[AOD, AOD])
    if math.isinf(aod_std_rad):
        return False
    estimate.aod_rad, estimate.aod_std_rad = state.pose[AOD], min(aod_std_rad, WIDEST_RAD)
    estimate.aim, std = math.sin(estimate.aod_rad), aod_std_rad * math.cos(estimate.aod_rad)
    estimate.aim_std = min(std, UNIFORM_STD)
    _wrapped_gaussian(radio, estimate.aim, std, belief)
    if link.has_los and math.isfinite(state.covariance[RANGE, RANGE]):
        for i in range(POSE):
            for j in range(POSE):
                estimate.covariance[i, j] = state.covariance[i, j]
        report_pose(estimate, state.pose[RANGE], state.pose[AOD], state.pose[AOA])
    return True


@jitable
def _wrapped_gaussian(radio: Record, mean: float, std: float, belief: np.ndarray) -> None:
    width = cell_width(radio)
    period, centre = 1 / (radio.spacing_wavelengths * width), (mean + 1) / width
    spread = clip(std / width, 0.05, period)  # in cells; at a period it is flat to 1e-8
    turns = int(6 * spread / period + 0.5)
    for cell in range(len(belief)):
        apart = wrapped_cells(np.float32(cell - centre), np.float32(period))
        belief[cell] = -0.5 * (apart / spread) ** 2
        if turns:
            density = 0.0
            for turn in range(-turns, turns + 1):
                density += math.exp(-0.5 * ((apart + turn * period) / spread) ** 2)
            belief[cell] = math.log(density)
    top = np.float32(-np.inf)
    for cell in range(len(belief)):
        top = belief[cell] if belief[cell] > top else top
    for cell in range(len(belief)):
        belief[cell] -= top
    normalise_logarithms(belief)
