"""The stages that infer. They are handed the beams and what was reported, and never the truth."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, stage
from mmw_gym.physics._grid import Grid
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers.rsrp._aim import report_belief
from mmw_gym.receivers.rsrp._assumptions import Assumptions
from mmw_gym.receivers.rsrp._motion import correct_rate, predict
from mmw_gym.receivers.rsrp._position import note_range, report_position
from mmw_gym.receivers.rsrp._posterior import Beliefs, Workspace, start_from_prior, take_in
from mmw_gym.receivers.rsrp._rounding import strongest_beam


@stage
def forget(tracks: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        track = tracks[row]
        track.mass, track.raised, track.anchored, track.range_variance = 0.0, 0, False, 0.0
        track.leap_rate = 0.0


@stage
def infer_from_probes(
    radio: Record,
    grid: Grid,
    assumed: Assumptions,
    probes: Probes,
    ranges_m: np.ndarray,
    beliefs: Beliefs,
    room: Workspace,
    reports: Reports,
    rows: np.ndarray,
) -> None:
    for row in rows:
        first, sent = probes.progress[row].first, probes.progress[row].sent
        beams, rsps = probes.beams[row, first:sent], reports.rsps[row, first:sent]
        track, posterior, estimate = (
            beliefs.tracks[row],
            beliefs.posteriors[row],
            reports.estimate[row],
        )
        take_in(radio, grid, assumed, beams, rsps, track, posterior, room)
        report_belief(radio, assumed, track, posterior, room, reports.belief[row], estimate)
        if not math.isnan(ranges_m[row]):
            note_range(radio, ranges_m[row], rsps[strongest_beam(rsps)], track)
        report_position(track, estimate)


@stage
def carry_over(
    radio: Record,
    grid: Grid,
    assumed: Assumptions,
    committed: np.ndarray,
    data_rsps: np.ndarray,
    elapsed_s: np.ndarray,
    beliefs: Beliefs,
    room: Workspace,
    reports: Reports,
    rows: np.ndarray,
) -> None:
    """Take in the power of the last frame's data, and write the next frame's first report."""
    for row in rows:
        track, posterior = beliefs.tracks[row], beliefs.posteriors[row]
        belief, estimate = reports.belief[row], reports.estimate[row]
        start_from_prior(assumed, track, posterior)
        if data_rsps[row] > 0:
            beam, power = committed[row : row + 1], data_rsps[row : row + 1]
            take_in(radio, grid, assumed, beam, power, track, posterior, room)
        report_belief(radio, assumed, track, posterior, room, belief, estimate)
        correct_rate(radio, assumed.motion, belief, estimate.aim, track)
        predict(radio, assumed, elapsed_s[row], belief, track, posterior, room)
        report_belief(radio, assumed, track, posterior, room, belief, estimate)
        estimate.data_rsps, estimate.aim_rate = data_rsps[row], track.rate
        track.range_drift_m += assumed.motion.speed_m_s * elapsed_s[row]
        report_position(track, estimate)
