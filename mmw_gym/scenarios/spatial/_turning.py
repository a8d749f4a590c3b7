"""How the handset turns along a route, when no recording says so."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from mmw_gym.numerics._elementary import cispi
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.numerics._random import complex_normal, uniform
from mmw_gym.physics._rotations import phasor, write_attitude_of_phasors
from mmw_gym.scenarios.spatial._interface import Routes, frame_time_s

GRIP, FIRST_RATE, WANDER, EXCERPT = range(32, 36)  # streams of random numbers

DEFAULT_TURNING_RAD_S = 1.0
DEFAULT_SWAY_RAD = math.radians(3)
_MEMORY_S = 1.0  # of the rate of turn
_SWAY_HZ = 1.0
_LEAST_DOWNTILT_RAD = math.radians(-40)
_MOST_SLANT_RAD = math.radians(15)
_SAME_PACE = 1e-9  # steps that differ by less than this share do so by rounding


class Turning(Protocol):
    """Where attitudes come from. It never changes, and threads call it at once."""

    def fill(
        self, routes: Routes, fixed_attitudes: np.ndarray, attitudes: np.ndarray, rows: np.ndarray
    ) -> None:
        """Write `attitudes[row, frame, 3, 3]` for each row's frames, and for one more.

        They depend on the episode's key and the frames' times alone. `fixed_attitudes[row]` is the
        first frame's (bearing, downtilt, slant) in radians, or NaN where that is drawn.
        """


class SampledTurning(NamedTuple):
    """A bearing whose rate wanders, a downtilt that sways once a second, and a fixed slant.

    Attributes:
        turning_rad_s: the deviation of the bearing's rate.
        sway_rad: how far the downtilt swings to either side.
    """

    turning_rad_s: float = DEFAULT_TURNING_RAD_S
    sway_rad: float = DEFAULT_SWAY_RAD

    def fill(
        self, routes: Routes, fixed_attitudes: np.ndarray, attitudes: np.ndarray, rows: np.ndarray
    ) -> None:
        turning_rad_s, sway_rad = map(float, self)
        _fill(turning_rad_s, sway_rad, routes, fixed_attitudes, attitudes, rows)


class _Pace(NamedTuple):
    """One step of a rate that wanders with unit deviation, and of the angle that it adds up to.

    These are exact for any step, so the handset turns alike
    however far apart the frames are.
    """

    step_s: float
    kept: float  # the share of the rate that lasts the step
    rate_noise: float
    weight_s: float  # of the rates at both ends, in the angle's mean
    angle_noise_s: float


@jitable
def _pace_of(step_s: float) -> _Pace:
    kept = math.exp(-step_s / _MEMORY_S)
    weight_s = _MEMORY_S * (1 - kept) / (1 + kept)
    angle_noise_s = math.sqrt(2 * _MEMORY_S * max(step_s - 2 * weight_s, 0.0))
    return _Pace(step_s, kept, math.sqrt(1 - kept * kept), weight_s, angle_noise_s)


@stage
def _fill(
    turning_rad_s: float,
    sway_rad: float,
    routes: Routes,
    fixed_attitudes: np.ndarray,
    attitudes: np.ndarray,
    rows: np.ndarray,
) -> None:
    for row in rows:
        route = routes.routes[row]
        _turn(turning_rad_s, sway_rad, route, routes.frames, fixed_attitudes[row], attitudes[row])


@inlined
def _turn(
    turning_rad_s: float,
    sway_rad: float,
    route: Record,
    frames: np.ndarray,
    fixed: np.ndarray,
    attitudes: np.ndarray,
) -> None:
    phase = 2 * uniform(route.key, GRIP, 3)  # of the sway, in half turns
    if math.isnan(fixed[0]):
        bearing_rad = 2 * math.pi * uniform(route.key, GRIP, 0)
        middle_rad = _LEAST_DOWNTILT_RAD * uniform(route.key, GRIP, 1)
        slant = phasor(_MOST_SLANT_RAD * (2 * uniform(route.key, GRIP, 2) - 1))
    else:
        bearing_rad = fixed[0]
        middle_rad = fixed[1] - sway_rad * cispi(phase).imag
        slant = phasor(fixed[2])
    deviation = math.sqrt(2) * turning_rad_s  # each part of a complex normal has half its variance
    rate_rad_s = deviation * complex_normal(route.key, FIRST_RATE, 0).real
    pace = _Pace(0.0, 1.0, 0.0, 0.0, 0.0)
    time_s = 0.0
    for frame in range(route.frames + 1):
        step_s = frame_time_s(route, frames, frame) - time_s
        time_s += step_s
        if abs(step_s - pace.step_s) > _SAME_PACE * step_s:
            pace = _pace_of(step_s)
        noise = complex_normal(route.key, WANDER, frame)
        next_rad_s = pace.kept * rate_rad_s + deviation * pace.rate_noise * noise.real
        bearing_rad += pace.weight_s * (rate_rad_s + next_rad_s)
        bearing_rad += deviation * pace.angle_noise_s * noise.imag
        rate_rad_s = next_rad_s
        downtilt = phasor(middle_rad + sway_rad * cispi(phase + 2 * _SWAY_HZ * time_s).imag)
        write_attitude_of_phasors(phasor(bearing_rad), downtilt, slant, attitudes[frame])
