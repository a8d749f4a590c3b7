"""The flat observation of beam pairs. No feature depends on how many beams a device has."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import log32
from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.physics._rotations import to_device
from mmw_gym.tasks._flat_view import LIMIT
from mmw_gym.tasks.pairs._records import COMPASS, NO_SENSOR, Inbox
from mmw_gym.tasks.pairs._task import PairTask
from mmw_gym.tasks.pairs.memory._arrivals import f32, from_db, pace_of, to_db
from mmw_gym.tasks.pairs.memory._atlas import Atlas, patch_of
from mmw_gym.tasks.pairs.memory._outlook import KEPT, Memory

# Where each group of features starts
_CANDIDATES = 0
_DATA = 21
_LISTENING = 30
_CONDITIONS = 34
_POSITION = 41
_OF_EACH = 7  # features of a candidate
FEATURES = 50

PLACE = np.dtype(
    [
        ("offset_m", np.float64, 3),  # the latest position told, from the base station
        ("frame", np.int64),  # when it was told, or -1
    ],
    align=True,
)


class Conditions(NamedTuple):
    """What the task fixes, and a policy is told."""

    sensor: int
    report_delay: int
    probe_share: float  # of a frame, that two probes cost
    directions: np.ndarray  # [narrow beam, xyz]


def conditions_of(task: PairTask, sensor: int) -> Conditions:
    directions = np.array([beam.direction for beam in task.base_station.beams]).round(9)
    probe_share = (2 + task.rules.probe_overhead) / task.rules.frame
    return Conditions(sensor, task.report_delay, probe_share, directions)


@stage
def observe(
    atlas: Atlas,
    conditions: Conditions,
    inbox: Inbox,
    memory: Memory,
    places: np.ndarray,
    observations: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each row's observation, once `remember` has seen its inbox."""
    for row in rows:
        out = observations[row]
        out[:] = 0
        for choice in range(3):
            _candidate(atlas, memory, row, choice, out[_CANDIDATES + _OF_EACH * choice :])
        _data(memory.outlooks[row], memory.candidates[row, KEPT], out[_DATA:])
        _listening(atlas, memory, row, out[_LISTENING:])
        _conditions(atlas, conditions, inbox.sensed[row], memory, row, out[_CONDITIONS:])
        _note_place(inbox.sensed[row], inbox.heard.head[row], places[row])
        if places[row].frame >= 0:
            candidates = memory.candidates[row]
            _position(
                atlas, conditions, inbox.sensed[row], places[row], candidates, out[_POSITION:]
            )
        for index in range(FEATURES):
            out[index] = min(max(out[index], -LIMIT), LIMIT)


@inlined
def _squeezed(value: float) -> float:
    """Linear near 0, and a logarithm beyond."""
    return math.copysign(log32(f32(1 + abs(value))), value)


@inlined
def _rate(snr_db: np.float32) -> np.float32:
    return log32(f32(1) + from_db(snr_db)) + f32(1e-3)


@inlined
def _candidate(atlas: Atlas, memory: Memory, row: int, choice: int, out: np.ndarray) -> None:
    candidate = memory.candidates[row, choice]
    kept = memory.candidates[row, KEPT]
    outlook = memory.outlooks[row]
    if choice == KEPT:
        out[0] = (kept.snr_db - 5) / 12
        out[1] = _rate(kept.snr_db) / 3
    else:
        out[0] = _squeezed(candidate.snr_db - kept.snr_db)
        out[1] = atlas.likeness[kept.rx, candidate.rx] * 2
    out[2] = _squeezed(candidate.power_db - candidate.earlier_db)
    out[3] = candidate.doubt * 3
    out[4] = log32(f32(1.001) - min(candidate.fit, f32(1))) / 2 + 2
    # How much worse the last frame's narrow beam would serve it, and what probes said of its own
    expected_db = atlas.narrow_db[candidate.departure]
    corrections_db = memory.corrections_db[row]
    if outlook.tx >= 0:
        out[5] = _squeezed(expected_db[candidate.tx] - expected_db[outlook.tx]) / 1.5
    out[6] = _squeezed(2 * corrections_db[candidate.tx])


@inlined
def _data(outlook: Record, kept: Record, out: np.ndarray) -> None:
    if not math.isnan(outlook.data_db):
        out[0] = (outlook.data_db - 5) / 12
        out[1] = _squeezed(outlook.data_db - outlook.earlier_data_db)
        out[2] = _squeezed(outlook.peak_db - outlook.data_db) / 1.5
        out[3] = _squeezed(kept.snr_db - outlook.data_db)
    out[4] = _squeezed(outlook.shortfall_db)
    out[5] = _squeezed(outlook.probe_gain_db)
    out[6] = _squeezed(outlook.since_probe) - 2
    out[7] = _squeezed(outlook.since_switch) - 2
    out[8] = _squeezed(outlook.since_report)


@inlined
def _listening(atlas: Atlas, memory: Memory, row: int, out: np.ndarray) -> None:
    outlook = memory.outlooks[row]
    kept = memory.candidates[row, KEPT].rx
    for choice in range(2):
        out[2 * choice] = log32(outlook.promise[choice] / atlas.coverage + f32(1e-3)) + 1
        out[2 * choice + 1] = atlas.likeness[kept, outlook.listeners[choice]] * 2


@inlined
def _conditions(
    atlas: Atlas, conditions: Conditions, sensed: Record, memory: Memory, row: int, out: np.ndarray
) -> None:
    out[0] = conditions.sensor == NO_SENSOR
    out[1] = conditions.sensor == COMPASS
    out[2] = log32(f32(conditions.report_delay))
    out[3] = log32(f32(conditions.probe_share * 50))
    out[4] = log32(f32(pace_of(sensed.elapsed_s))) if sensed.frame_index else 0
    # How much a narrow beam gains on the broadcast, which is how much a probe can add to it
    out[5] = to_db(atlas.boost[memory.candidates[row, KEPT].tx]) / 6 - 1
    out[6] = (to_db(memory.noise) + 18) / 12


@inlined
def _note_place(sensed: Record, head: Record, place: Record) -> None:
    """The fix if there is one, and else the in-band position."""
    if sensed.frame_index == 0:
        place.frame = -1
    if sensed.has_fix or (head.has_report and head.has_range):
        place.frame = sensed.frame_index
        for axis in range(3):
            told_m = sensed.fix_m[axis] if sensed.has_fix else head.position_m[axis]
            place.offset_m[axis] = told_m - sensed.base_station_m[axis]


@inlined
def _position(
    atlas: Atlas,
    conditions: Conditions,
    sensed: Record,
    place: Record,
    candidates: np.ndarray,
    out: np.ndarray,
) -> None:
    offset_m = place.offset_m
    range_m = math.sqrt(offset_m[0] ** 2 + offset_m[1] ** 2 + offset_m[2] ** 2) + 1e-6
    x = offset_m[0] / range_m
    y = offset_m[1] / range_m
    z = offset_m[2] / range_m
    out[0] = 1 if sensed.has_fix else -1 / (1 + 0.2 * (sensed.frame_index - place.frame))
    out[1] = log32(f32(range_m / 15))
    out[2] = y
    for choice in range(3):
        # How far the candidate is from the line of sight: at the base station, and with a compass
        # at the handset too
        aim = conditions.directions[candidates[choice].tx]
        apart = math.sqrt(max(2 - 2 * (aim[0] * x + aim[1] * y + aim[2] * z), 0.0))
        out[3 + choice] = _squeezed(5 * apart)
        if conditions.sensor == COMPASS:
            back_x, back_y, back_z = to_device(sensed.attitude, -x, -y, -z)
            patch = patch_of(f32(back_x), f32(back_y), f32(back_z))
            out[6 + choice] = to_db(atlas.caught[patch, candidates[choice].rx]) / 15 + 1
