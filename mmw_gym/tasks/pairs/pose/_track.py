"""One frame of the filter: weigh the report that came, keep or replace the path, and look ahead."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.tasks.pairs.pose._belief import (
    AZIMUTH,
    ELEVATION,
    FIX,
    GAIN,
    HEADING,
    RANGE,
    RATE,
    TILT,
    VELOCITY_X,
    VELOCITY_Y,
    Belief,
    Model,
    advance,
    assume,
    copy_belief,
    place_at,
)
from mmw_gym.tasks.pairs.pose._evidence import (
    SAME,
    SHORTER,
    UNRANGED,
    weigh_compass,
    weigh_fix,
    weigh_powers,
    weigh_range,
)
from mmw_gym.tasks.pairs.pose._outlook import Outlook, look
from mmw_gym.tasks.pairs.pose._search import Departures, Found, Hearings, search

TRACK = np.dtype(
    [
        ("found", np.bool_),  # whether a path is being followed
        ("ranged", np.bool_),  # whether its length has been measured
        ("reflected", np.bool_),  # whether the compass or the fix shows it to be no line of sight
        ("doubts", np.int64),  # reports in a row that told against it
        ("time_s", np.float64),  # of the frame that `Memory.past` is about
        ("heard_s", np.float64),  # when it was last heard clearly
        ("searched_s", np.float64),
        ("peak_gain", np.float64),  # its greatest amplitude
    ],
    align=True,
)

_USUAL_RANGE_M = 15.0
_UNIFORM_RAD = math.pi / math.sqrt(3)  # the spread of an angle that may be anything
_HEARING_MEMORY_S = 0.25
_PATIENCE_S = 0.6  # a path unheard for longer gives way to any that is heard
_SEARCH_EVERY_S = 0.1
_MOST_DOUBTS = 3
_LOST_RAD = 0.6  # a step of the outlook too wide for its straight lines


class Memory(NamedTuple):
    track: np.ndarray  # one TRACK
    past: Belief  # of the latest frame whose report is due
    present: Belief  # of the frame about to be played
    outlook: Outlook
    hearings: Hearings
    departures: Departures
    # What was sensed in the frames since `past`'s, each at its number modulo their count:
    times_s: np.ndarray
    readings: np.ndarray
    fixes_m: np.ndarray  # NaN where there was none
    # The report:
    beams: np.ndarray  # the broadcast beams, the data's, and the probes
    levels: np.ndarray  # theirs, in dB, which `follow` turns into amplitudes


@stage
def follow(
    model: Model, memory: Memory, frame: int, rx: int, listen: int, sent: int, range_m: float
) -> None:
    """Take in a frame's report, in which `sent` narrow beams were measured: 0 if none came."""
    track = memory.track[0]
    slots = len(memory.times_s)
    due = frame - (slots - 1)
    slot = max(due, 0) % slots
    if frame == 0:
        _forget(model, memory.past, track, memory.fixes_m[0])
        _seek(model, memory, slot)
    elif due >= 0:
        step_s = memory.times_s[slot] - track.time_s
        track.time_s = memory.times_s[slot]
        advance(model, memory.past, step_s)
        for beam in range(len(memory.hearings.weights)):
            memory.hearings.weights[beam] *= math.exp(-step_s / _HEARING_MEMORY_S)
        if not track.found:
            _forget(model, memory.past, track, memory.fixes_m[slot])
        elif not track.reflected and not math.isnan(memory.fixes_m[slot, 0]):
            track.reflected = not weigh_fix(model, memory.past, memory.fixes_m[slot])
        if sent:
            _hear(model, memory, slot, rx, listen, sent, range_m)
    copy_belief(memory.past, memory.present)
    advance(model, memory.present, memory.times_s[frame % slots] - track.time_s)
    look(model, memory.present, memory.readings[frame % slots], memory.outlook)


@jitable
def _hear(
    model: Model, memory: Memory, slot: int, rx: int, listen: int, sent: int, range_m: float
) -> None:
    track = memory.track[0]
    belief = memory.past
    outlook = memory.outlook
    wide = memory.hearings.amplitudes.shape[1]
    amplitudes = memory.levels[: wide + sent]
    beams = memory.beams[: wide + sent]
    for index in range(len(amplitudes)):
        amplitudes[index] = math.exp(amplitudes[index] * (math.log(10) / 20))
    _remember(memory.hearings, listen, amplitudes[:wide], memory.readings[slot])
    if not track.found:
        _seek(model, memory, slot)
        return
    look(model, belief, memory.readings[slot], outlook)
    whose = UNRANGED
    if not math.isnan(range_m):
        if not track.ranged and _lights_the_path(model, outlook, beams[wide], rx):
            assume(belief, RANGE, range_m, _USUAL_RANGE_M)
            track.ranged = True
        if track.ranged:
            whose = weigh_range(model, belief, range_m, amplitudes[wide] ** 2)
    by_data = False
    by_broadcast = False
    lost = outlook.caught.steps_rad[0] > _LOST_RAD
    if not lost:
        by_data = weigh_powers(
            model, belief, outlook, track, rx, beams[wide:], amplitudes[wide:], whose
        )
        by_broadcast = weigh_powers(
            model, belief, outlook, track, listen, beams[:wide], amplitudes[:wide], UNRANGED
        )
    if by_data or by_broadcast:
        track.heard_s = track.time_s
        track.peak_gain = max(track.peak_gain, belief.mean[GAIN])
    # The line of sight is the shortest path. And a path of the right length should fit.
    against = whose == SHORTER or (whose == SAME and not by_data)
    track.doubts = track.doubts + 1 if against else 0
    overdue = lost or track.time_s - track.heard_s > _PATIENCE_S
    if track.doubts >= _MOST_DOUBTS or overdue:
        _seek(model, memory, slot)


@inlined
def _remember(hearings: Hearings, rx: int, amplitudes: np.ndarray, reading: np.ndarray) -> None:
    hearings.weights[rx] = 1
    for beam in range(len(amplitudes)):
        hearings.amplitudes[rx, beam] = amplitudes[beam]
    for row in range(3):
        for column in range(3):
            hearings.readings[rx, row, column] = reading[row, column]


@inlined
def _lights_the_path(model: Model, outlook: Outlook, tx: int, rx: int) -> bool:
    sent = outlook.sent.gains[0, : model.base_station.narrow]
    caught = outlook.caught.gains[0, : model.handset.narrow]
    return sent[tx] * caught[rx] * outlook.body[0] > 0.1 * max(sent) * max(caught)


@jitable
def _seek(model: Model, memory: Memory, slot: int) -> None:
    """Follow the strongest path of the latest broadcasts, if there is one."""
    track = memory.track[0]
    if track.time_s > 0 and track.time_s - track.searched_s < _SEARCH_EVERY_S:
        return
    track.searched_s = track.time_s
    found = search(model, memory.departures, memory.hearings)
    if found.gain == 0:
        return
    _forget(model, memory.past, track, memory.fixes_m[slot])
    _adopt(memory.past, track, found)
    track.reflected = not weigh_compass(model, memory.past)


@jitable
def _forget(model: Model, belief: Belief, track: Record, fix_m: np.ndarray) -> None:
    track.found = False
    track.ranged = False
    track.reflected = False
    track.doubts = 0
    assume_unheard(model, belief, fix_m)


@jitable
def assume_unheard(model: Model, belief: Belief, fix_m: np.ndarray) -> None:
    """Believe the compass and the fix, or else that the handset is ahead of the base station."""
    assume(belief, AZIMUTH, 0.0, 0.6)
    assume(belief, ELEVATION, -0.2, 0.25)
    assume(belief, RANGE, _USUAL_RANGE_M, _USUAL_RANGE_M)
    assume(belief, VELOCITY_X, 0.0, model.speed_m_s)
    assume(belief, VELOCITY_Y, 0.0, model.speed_m_s)
    assume(belief, HEADING, 0.0, min(model.heading_rad, _UNIFORM_RAD))
    assume(belief, RATE, 0.0, model.turning_rad_s)
    assume(belief, GAIN, 0.0, 0.0)
    for axis in range(3):
        assume(belief, TILT + axis, 0.0, model.tilts_rad[axis])
    for axis in range(2):
        assume(belief, FIX + axis, 0.0, 0.0 if math.isnan(model.fix_m) else model.fix_m)
    if not math.isnan(fix_m[0]):
        place_at(belief, fix_m[0], fix_m[1], fix_m[2] - model.height_m)
        spread_m = model.fix_m + 0.05
        spread_rad = min(spread_m / belief.mean[RANGE], 1.0)
        assume(belief, RANGE, belief.mean[RANGE], spread_m)
        assume(belief, AZIMUTH, belief.mean[AZIMUTH], spread_rad)
        assume(belief, ELEVATION, belief.mean[ELEVATION], spread_rad / 2)


@inlined
def _adopt(belief: Belief, track: Record, found: Found) -> None:
    assume(belief, AZIMUTH, found.azimuth_rad, found.azimuth_spread_rad)
    assume(belief, ELEVATION, found.elevation_rad, found.elevation_spread_rad)
    assume(belief, RANGE, belief.mean[RANGE], _USUAL_RANGE_M)
    assume(belief, HEADING, found.heading_rad, found.heading_spread_rad)
    assume(belief, GAIN, found.gain, 0.4 * found.gain)
    # What the broadcasts told of is the arrival, so the heading shares the azimuth's error.
    shared = found.azimuth_spread_rad**2
    belief.covariance[HEADING, HEADING] += shared
    belief.covariance[HEADING, AZIMUTH] = shared
    belief.covariance[AZIMUTH, HEADING] = shared
    track.found = True
    track.heard_s = track.time_s
    track.peak_gain = found.gain
