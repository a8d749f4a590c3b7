"""Turning the handset as a recording says."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.data.motion._motion import Motion
from mmw_gym.numerics._elementary import cispi, power, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.numerics._random import Key, uniform
from mmw_gym.physics._rotations import (
    phasor,
    to_device,
    turn_about_vertical,
    write_attitude,
    write_attitude_of_quaternion,
    write_product,
)
from mmw_gym.scenarios.spatial._interface import Routes, frame_time_s
from mmw_gym.scenarios.spatial._turning import EXCERPT

_ROUNDING_S = 1e-6  # a span that is short of a route by less than this still holds it
_LEAST_ARC_RAD = 1e-6  # spares a division of 0 by 0, where the handset lies still


class _Recording(NamedTuple):
    time_s: np.ndarray
    quaternions: np.ndarray  # [row, xyzw]
    arcs_rad: np.ndarray  # from each quaternion to the next
    starts_s: np.ndarray  # of the unbroken spans that may be played, the longest first
    lengths_s: np.ndarray
    summed_s: np.ndarray  # the lengths up to and with each span's


class RecordedTurning:
    """Each route plays a stretch of one part of a recording, turned about the vertical.

    Every stretch with no gap in it is as likely as any other. A fixed first attitude sets that
    turn, and the rest of it is a change of grip, so that what was level stays level.

    Args:
        motion: the recording.
        split: "train", "test" or "all".
        route_s: how long a route may last. A recording that cannot hold one is refused.
    """

    def __init__(self, motion: Motion, split: str, route_s: float) -> None:
        spans_s = motion._spans_of(split)
        lengths_s = spans_s[:, 1] - spans_s[:, 0] + _ROUNDING_S
        if lengths_s.max() < route_s:
            raise motion._too_short(split, route_s)
        order = np.argsort(-lengths_s, kind="stable")
        self._motion = motion
        self._split = split
        self._recording = _Recording(
            motion.time_s.copy(),
            motion._quaternions.copy(),
            np.maximum(motion._arcs_rad, _LEAST_ARC_RAD),
            spans_s[order, 0],
            lengths_s[order],
            np.cumsum(lengths_s[order]),
        )

    def fill(
        self, routes: Routes, fixed_attitudes: np.ndarray, attitudes: np.ndarray, rows: np.ndarray
    ) -> None:
        room = np.empty((2, 3, 3))
        if unfit_s := _fill(self._recording, routes, fixed_attitudes, attitudes, room, rows):
            raise self._motion._too_short(self._split, unfit_s)


@stage
def _fill(
    recording: _Recording,
    routes: Routes,
    fixed_attitudes: np.ndarray,
    attitudes: np.ndarray,
    room: np.ndarray,
    rows: np.ndarray,
) -> float:
    """Return 0, or the duration of a route that no span holds."""
    for row in rows:
        route = routes.routes[row]
        route_s = frame_time_s(route, routes.frames, route.frames)
        if route_s > recording.lengths_s[0]:
            return route_s
        played = attitudes[row, : route.frames + 1]
        _replay(
            recording, route, routes.frames, _draw_start_s(recording, route.key, route_s), played
        )
        if math.isnan(fixed_attitudes[row, 0]):
            turn = cispi(2 * uniform(route.key, EXCERPT, 1))
            for frame in range(len(played)):
                turn_about_vertical(turn, played[frame])
        else:
            _start_at(fixed_attitudes[row], played, room)
    return 0.0


@jitable
def _draw_start_s(recording: _Recording, key: Key, route_s: float) -> float:
    """Uniform over all the times at which a route this long can start."""
    spans = 1
    while spans < len(recording.lengths_s) and recording.lengths_s[spans] >= route_s:
        spans += 1
    drawn_s = (recording.summed_s[spans - 1] - spans * route_s) * uniform(key, EXCERPT, 0)
    span = 0
    while span < spans - 1 and drawn_s >= recording.summed_s[span] - (span + 1) * route_s:
        span += 1
    before_s = recording.summed_s[span] - recording.lengths_s[span] - span * route_s
    return recording.starts_s[span] + (drawn_s - before_s)


@jitable
def _replay(
    recording: _Recording, route: Record, frames: np.ndarray, start_s: float, played: np.ndarray
) -> None:
    """Interpolate the recording to each frame, at a steady rate along the shorter arc."""
    time_s = recording.time_s
    row = 0
    for frame in range(len(played)):
        now_s = start_s + frame_time_s(route, frames, frame)
        row = _row_before(time_s, now_s, row)
        share = (now_s - time_s[row]) / (time_s[row + 1] - time_s[row])
        earlier = phasor((1 - share) * recording.arcs_rad[row]).imag
        later = phasor(share * recording.arcs_rad[row]).imag
        first = recording.quaternions[row]
        second = recording.quaternions[row + 1]
        write_attitude_of_quaternion(
            earlier * first[0] + later * second[0],
            earlier * first[1] + later * second[1],
            earlier * first[2] + later * second[2],
            earlier * first[3] + later * second[3],
            played[frame],
        )


@inlined
def _row_before(time_s: np.ndarray, now_s: float, row: int) -> int:
    """The last row from `row` on that is not after `now_s`, and not the very last.

    The stride doubles and then halves, so a near row and a far one are both found quickly.
    """
    stride = 1
    while row + stride < len(time_s) - 1 and time_s[row + stride] <= now_s:
        row += stride
        stride *= 2
    while stride > 1:
        stride //= 2
        if row + stride < len(time_s) - 1 and time_s[row + stride] <= now_s:
            row += stride
    return row


@jitable
def _start_at(angles_rad: np.ndarray, played: np.ndarray, room: np.ndarray) -> None:
    """Turn a stretch about the vertical, and change the grip, so that it starts at these angles."""
    grip = room[0]
    product = room[1]
    top_edge = complex(played[0, 0, 0], played[0, 1, 0])
    turn = phasor(angles_rad[0])
    if power(top_edge) > 0:
        turn *= scaled(top_edge.conjugate(), 1 / math.sqrt(power(top_edge)))
    for frame in range(len(played)):
        turn_about_vertical(turn, played[frame])
    write_attitude(angles_rad[0], angles_rad[1], angles_rad[2], grip)
    for column in range(3):
        seen = to_device(played[0], grip[0, column], grip[1, column], grip[2, column])
        for axis in range(3):
            grip[axis, column] = seen[axis]
    for frame in range(len(played)):
        write_product(played[frame], grip, product)
        for axis in range(3):
            for column in range(3):
                played[frame, axis, column] = product[axis, column]
