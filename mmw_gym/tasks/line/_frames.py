"""A frame's time: its transactions, its opening and closing, and the record that it leaves."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.numerics._random import frame_key
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._grid import Grid
from mmw_gym.physics._paths import LOST, LinkBatch, distance_m
from mmw_gym.physics._pose import Workspace, error_bounds, pose_covariance
from mmw_gym.physics._snr import best_snr, decibels, link_snr
from mmw_gym.protocol._reward import data_share, position_factor
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._reporting import report_no_position, report_nothing
from mmw_gym.tasks._rules import COMMITTED, OVERRUN, RUNNING, Rules, frame_reward, probe_cost

FRAME = np.dtype(
    [
        ("score", np.float64),  # this frame's term of it
        ("transactions", np.int64),
        ("snr_db", np.float64),
        ("best_snr_db", np.float64),
        ("peb_m", np.float64),
        ("reb_rad", np.float64),
        ("position_error_m", np.float64),
        ("two_bit", np.bool_),  # whether every beam was of the two-bit codebook
        ("lost", np.bool_),  # to a probe that left no room for the commit
        ("empty", np.bool_),  # no path arrived, so there was nothing to deliver
        ("probes", np.int32),
        ("best_listed_snr_db", np.float64),  # of the codebook's best beam, or NaN
        ("time_s", np.float64),
        ("x_m", np.float64),
        ("y_m", np.float64),
        ("beam", np.int32),  # the data's, as a row of the listed codebook or of the weights
        ("antennas", np.int32),
        ("direction", np.float64),
    ],
    align=True,
)


@stage
def open_episodes(probes: Probes, reports: Reports, status: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        estimate, status[row] = reports.estimate[row], RUNNING
        _clear(probes.progress[row])
        report_nothing(estimate, reports.belief[row])
        estimate.frame_index = 0
        estimate.time_s = estimate.elapsed_s = estimate.data_rsps = estimate.aim_rate = 0.0


@inlined
def _clear(progress: Record) -> None:
    progress.transactions = progress.first = progress.sent = progress.probes = 0


@stage
def charge(
    rules: Rules,
    counts: np.ndarray,
    progress: np.ndarray,
    status: np.ndarray,
    frame_ended: np.ndarray,
    rows: np.ndarray,
    sorted_rows: np.ndarray,
) -> int:
    """Charge each row for a probe of `counts[row]` beams, or for the commit if that is 0.

    `sorted_rows` gets the rows that probed, whose number is returned, and then the others.
    """
    probed = 0
    for position, row in enumerate(rows):
        status[row] = _transact(rules, progress[row], counts[row])
        frame_ended[row] = status[row] != RUNNING
        probed = _sort_row(row, status[row] == RUNNING, sorted_rows, probed, position)
    return probed


@inlined
def _transact(rules: Rules, progress: Record, beams: int) -> int:
    """Returns the episode's status. A frame's data beam is kept after those that it probed."""
    progress.ordered_first = progress.sent
    progress.ordered_stop = progress.sent + 1
    if beams == 0:
        progress.transactions += 1
        return COMMITTED
    progress.transactions += probe_cost(rules, beams)
    progress.probes += 1
    if progress.transactions >= rules.frame:  # no room is left for the commit
        progress.transactions = rules.frame
        return OVERRUN
    progress.first = progress.sent
    progress.sent += beams
    progress.ordered_stop = progress.sent
    return RUNNING


@inlined
def _sort_row(row: int, leads: bool, sorted_rows: np.ndarray, leading: int, position: int) -> int:
    """Put the row at this position of a list with the first or the last. Counts the first."""
    sorted_rows[leading if leads else len(sorted_rows) - 1 - (position - leading)] = row
    return leading + leads


@stage
def copy_without_position(estimates: np.ndarray, shown: np.ndarray, rows: np.ndarray) -> None:
    """The estimated paths go too, since a delay is a range."""
    for row in rows:
        shown[row] = estimates[row]
        report_no_position(shown[row])


@stage
def close_frames(
    radio: Record,
    rules: Rules,
    grid: Grid,
    links: LinkBatch,
    probes: Probes,
    estimates: np.ndarray,
    status: np.ndarray,
    scratch: np.ndarray,
    frames: np.ndarray,
    rewards: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Pay each row for its frame, and fill in all of the frame's record but its bounds."""
    for row in rows:
        link, progress = links.summary[row], probes.progress[row]
        frame, probes.committed[row] = frames[row, link.frame], probes.beams[row, progress.sent]
        if link.route_rate == 0:  # a still link leaves this to its end
            if link.best_snr == 0:
                link.best_snr = best_snr(radio, grid, links.paths[row, : link.paths], scratch)
            link.route_rate = math.log1p(link.best_snr)
        snr = link_snr(radio, links, row, probes.committed[row])
        frame.lost, frame.empty = status[row] == OVERRUN, link.best_snr == 0
        frame.position_error_m, frame.score = _position_error_m(link, estimates[row]), 0.0
        if snr > 0 and not frame.lost:
            frame.score = data_share(progress.transactions / rules.frame, snr, link.route_rate)
            frame.score *= position_factor(rules.position_weight, frame.position_error_m)
        rewards[row] = frame_reward(rules, frame.score, link.best_snr, link.route_rate, link.frames)
        link.data_snr = LOST if frame.lost else snr
        frame.transactions, frame.probes = progress.transactions, progress.probes
        frame.snr_db, frame.best_snr_db = decibels(snr), decibels(link.best_snr)
        frame.time_s, frame.x_m, frame.y_m = link.time_s, link.x_m, link.y_m
        frame.peb_m = frame.reb_rad = frame.best_listed_snr_db = math.nan
        frame.beam = probes.committed[row].row
        frame.antennas = probes.committed[row].antennas
        frame.direction = probes.committed[row].direction
        frame.two_bit = True
        for beam in probes.beams[row, : progress.sent + (not frame.lost)]:
            frame.two_bit &= beam.pattern >= 0


@inlined
def _position_error_m(link: Record, estimate: Record) -> float:
    if estimate.has_position and math.isfinite(link.x_m):
        return distance_m(estimate.position_m[0] - link.x_m, estimate.position_m[1] - link.y_m)
    return math.inf


@stage
def bound_frames(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    sums: np.ndarray,
    scratch: Workspace,
    frames: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill in each frame's PEB and REB, from all the beams that it probed."""
    for row in rows:
        link, beams = links.summary[row], probes.beams[row, : probes.progress[row].sent]
        resolved, frame = links.followed[row, : link.followed], frames[row, link.frame]
        sums[:] = 0
        add_beams(radio, resolved, beams, sums, scratch.responses)
        pose_covariance(radio, link, resolved, sums, scratch)
        frame.peb_m, frame.reb_rad = error_bounds(link, scratch.covariance)


@stage
def rank_listed_beams(
    radio: Record, links: LinkBatch, listed: np.ndarray, frames: np.ndarray, rows: np.ndarray
) -> None:
    for row in rows:
        best = 0.0
        for beam in listed:
            best = max(best, link_snr(radio, links, row, beam))
        frames[row, links.summary[row].frame].best_listed_snr_db = decibels(best)


@stage
def count_frames(
    links: np.ndarray, status: np.ndarray, rows: np.ndarray, sorted_rows: np.ndarray
) -> int:
    """Move on by a frame. `sorted_rows` starts with the routes that go on, which are counted."""
    going_on = 0
    for position, row in enumerate(rows):
        link = links[row]
        link.frame += 1
        link.key = frame_key(link.episode_key, link.frame)
        if link.frame < link.frames:
            status[row] = RUNNING
        going_on = _sort_row(row, status[row] == RUNNING, sorted_rows, going_on, position)
    return going_on


@stage
def open_frames(
    links: np.ndarray, progress: np.ndarray, estimates: np.ndarray, rows: np.ndarray
) -> None:
    """Set the clocks. After a route's end the next frame is taken to come at the same pace."""
    for row in rows:
        link, estimate = links[row], estimates[row]
        if link.frame < link.frames:
            link.elapsed_s = link.time_s - estimate.time_s
        else:
            link.time_s += link.elapsed_s
        estimate.frame_index, estimate.time_s = link.frame, link.time_s
        estimate.elapsed_s = link.elapsed_s
        _clear(progress[row])
