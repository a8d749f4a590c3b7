"""A Gaussian belief about the pose, how time widens it, and how one number narrows it."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._records import DeviceRecord
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._rotations import phasor

# The unknowns. The place is polar, from the base station, since the reports are nearly linear in
# that. HEADING turns the sensor's frame into the site's, and TILT is the first of three small turns
# about the handset's own x, y and z. GAIN is the path's amplitude, and FIX the fix's error.
AZIMUTH, ELEVATION, RANGE, VELOCITY_X, VELOCITY_Y, HEADING, RATE, GAIN, TILT = range(9)
FIX = TILT + 3
UNKNOWNS = FIX + 2

NEAREST_M = 0.5
_CLIMB_M2_S = 0.002  # how fast the height's variance grows
_GAIN_WANDER = 0.35  # the share of itself by which the gain wanders in a second
_RATE_MEMORY_S = 1.0


class Model(NamedTuple):
    """What the filter takes as given. All spreads are standard deviations."""

    base_station: DeviceRecord
    handset: DeviceRecord
    height_m: float  # of the base station
    noise: float  # the power of a measurement's noise, as an SNR
    range_information: float  # that an SNR of 1 has of a path's length
    speed_m_s: float  # along each axis
    wander_m_s: float  # the change of velocity in a second
    heading_rad: float  # before any report
    turning_rad_s: float  # of the turning that no sensor reads
    tilts_rad: tuple[float, float, float]
    fix_m: float  # along each axis; NaN with no fix
    error_memory_s: float  # of the tilts and the fix


class Belief(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    slopes: np.ndarray  # room for a measurement's derivatives
    shared: np.ndarray  # room for its covariance with each unknown


def empty_belief() -> Belief:
    vectors = np.zeros((3, UNKNOWNS))
    return Belief(vectors[0], np.zeros((UNKNOWNS, UNKNOWNS)), vectors[1], vectors[2])


@inlined
def unit_vector(azimuth_rad: float, elevation_rad: float) -> tuple[float, float, float]:
    across = phasor(azimuth_rad)
    upward = phasor(elevation_rad)
    return upward.real * across.real, upward.real * across.imag, upward.imag


@jitable
def assume(belief: Belief, unknown: int, value: float, spread: float) -> None:
    """Forget all that was known of an unknown, and believe this."""
    belief.covariance[unknown, :] = 0
    belief.covariance[:, unknown] = 0
    belief.covariance[unknown, unknown] = spread * spread
    belief.mean[unknown] = value


@jitable
def place_at(belief: Belief, x: float, y: float, z: float) -> None:
    """Move the mean to this far from the base station."""
    level = math.sqrt(x * x + y * y)
    belief.mean[AZIMUTH] = math.atan2(y, x)
    belief.mean[ELEVATION] = math.atan2(z, level)
    belief.mean[RANGE] = max(math.sqrt(level * level + z * z), NEAREST_M)


@jitable
def copy_belief(source: Belief, target: Belief) -> None:
    for row in range(UNKNOWNS):
        target.mean[row] = source.mean[row]
        for column in range(UNKNOWNS):
            target.covariance[row, column] = source.covariance[row, column]


@jitable
def advance(model: Model, belief: Belief, step_s: float) -> None:
    """The handset moves in the level plane at a velocity that wanders, and turns likewise."""
    mean = belief.mean
    covariance = belief.covariance
    range_m = mean[RANGE]
    x, y, z = unit_vector(mean[AZIMUTH], mean[ELEVATION])
    level = max(math.sqrt(x * x + y * y), 0.05)
    for velocity, along, across in (VELOCITY_X, x, -y), (VELOCITY_Y, y, x):
        covariance[velocity, velocity] += model.wander_m_s**2 * step_s
        _shear(covariance, RANGE, velocity, step_s * along)
        _shear(covariance, AZIMUTH, velocity, step_s * across / (range_m * level * level))
        _shear(covariance, ELEVATION, velocity, -step_s * along * z / (range_m * level))
    x_m = range_m * x + step_s * mean[VELOCITY_X]
    y_m = range_m * y + step_s * mean[VELOCITY_Y]
    place_at(belief, x_m, y_m, range_m * z)
    covariance[ELEVATION, ELEVATION] += _CLIMB_M2_S * step_s / range_m**2
    covariance[GAIN, GAIN] += (_GAIN_WANDER * mean[GAIN]) ** 2 * step_s
    _fade(belief, RATE, math.exp(-step_s / _RATE_MEMORY_S), model.turning_rad_s)
    _shear(covariance, HEADING, RATE, step_s)
    mean[HEADING] += step_s * mean[RATE]
    kept = math.exp(-step_s / model.error_memory_s)
    for axis in range(3):
        _fade(belief, TILT + axis, kept, model.tilts_rad[axis])
    if not math.isnan(model.fix_m):
        for axis in range(2):
            _fade(belief, FIX + axis, kept, model.fix_m)


@inlined
def _shear(covariance: np.ndarray, target: int, source: int, share: float) -> None:
    """The covariance once a share of one unknown has been added to another."""
    for other in range(UNKNOWNS):
        covariance[target, other] += share * covariance[source, other]
    for other in range(UNKNOWNS):
        covariance[other, target] += share * covariance[other, source]


@inlined
def _fade(belief: Belief, unknown: int, kept: float, spread: float) -> None:
    """An unknown keeps a share of itself, and gets the noise that holds its spread steady."""
    belief.mean[unknown] *= kept
    for other in range(UNKNOWNS):
        belief.covariance[unknown, other] *= kept
        belief.covariance[other, unknown] *= kept
    belief.covariance[unknown, unknown] += spread * spread * (1 - kept * kept)


@jitable
def variance_along(belief: Belief, slopes: np.ndarray) -> float:
    """Of the sum of the unknowns times `slopes`. It readies `belief.shared` for `correct`."""
    belief.shared[:] = 0
    for row in range(UNKNOWNS):
        if slopes[row] != 0:
            for column in range(UNKNOWNS):
                belief.shared[column] += slopes[row] * belief.covariance[row, column]
    variance = 0.0
    for row in range(UNKNOWNS):
        variance += slopes[row] * belief.shared[row]
    return max(variance, 0.0)


@jitable
def correct(belief: Belief, surprise: float, variance: float) -> None:
    """Kalman's update, for a measurement that is `surprise` above what was expected."""
    weight = 1 / variance
    shared = belief.shared
    for row in range(UNKNOWNS):
        belief.mean[row] += shared[row] * weight * surprise
        for column in range(UNKNOWNS):
            belief.covariance[row, column] -= shared[row] * shared[column] * weight
    belief.mean[RANGE] = max(belief.mean[RANGE], NEAREST_M)
