"""What every beam would make of the path, at the belief's mean and a step to each side of it."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._kernels import all_gains, body_gain
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._rotations import (
    phasor,
    to_device,
    turn_about_vertical,
    write_attitude,
    write_product,
)
from mmw_gym.tasks.pairs.pose._belief import (
    AZIMUTH,
    ELEVATION,
    HEADING,
    TILT,
    UNKNOWNS,
    Belief,
    Model,
    unit_vector,
    variance_along,
)

POINTS = 5  # the mean, two to its sides in azimuth, and two in elevation
DEVIATIONS = math.sqrt(3)  # in a step. Three such points have a Gaussian's first five moments.
_LEAST_STEP_RAD = 0.003
_MOST_STEP_RAD = 1.2


class End(NamedTuple):
    """The path as one device sees it."""

    gains: np.ndarray  # [point, beam], of power
    slopes: np.ndarray  # [azimuth or elevation, unknown]: of the path's direction
    steps_rad: np.ndarray  # [azimuth or elevation]


class Outlook(NamedTuple):
    sent: End
    caught: End
    body: np.ndarray  # [point]: its gain
    attitude: np.ndarray
    origin: np.ndarray  # the belief's mean when this was written
    scratch: np.ndarray  # for `all_gains`


def empty_outlook(model: Model, scratch: np.ndarray) -> Outlook:
    sent, caught = (
        End(np.zeros((POINTS, device.count)), np.zeros((2, UNKNOWNS)), np.zeros(2))
        for device in (model.base_station, model.handset)
    )
    return Outlook(sent, caught, np.ones(POINTS), np.eye(3), np.zeros(UNKNOWNS), scratch)


@jitable
def look(model: Model, belief: Belief, reading: np.ndarray, outlook: Outlook) -> None:
    """Write the outlook of a frame in which the sensor read the attitude `reading`."""
    mean = belief.mean
    for unknown in range(UNKNOWNS):
        outlook.origin[unknown] = mean[unknown]
    attitude = outlook.attitude
    write_attitude(mean[TILT + 2], mean[TILT + 1], mean[TILT], attitude)
    write_product(reading, attitude, attitude)
    turn_about_vertical(phasor(mean[HEADING]), attitude)
    _write_slopes(mean, outlook)
    for end in outlook.sent, outlook.caught:
        for axis in range(2):
            step_rad = DEVIATIONS * math.sqrt(variance_along(belief, end.slopes[axis]))
            end.steps_rad[axis] = min(max(step_rad, _LEAST_STEP_RAD), _MOST_STEP_RAD)
    for point in range(POINTS):
        x, y, z = _stepped(mean[AZIMUTH], mean[ELEVATION], outlook.sent, point)
        all_gains(model.base_station, x, y, z, outlook.scratch, outlook.sent.gains[point])
        x, y, z = _stepped(mean[AZIMUTH] + math.pi, -mean[ELEVATION], outlook.caught, point)
        x, y, z = to_device(attitude, x, y, z)
        all_gains(model.handset, x, y, z, outlook.scratch, outlook.caught.gains[point])
        outlook.body[point] = body_gain(x, y, z)


@inlined
def _write_slopes(mean: np.ndarray, outlook: Outlook) -> None:
    """Turning the handset one way is turning the arrival the other."""
    outlook.sent.slopes[0, AZIMUTH] = 1
    outlook.sent.slopes[1, ELEVATION] = 1
    slopes = outlook.caught.slopes
    slopes[0, AZIMUTH] = 1
    slopes[0, HEADING] = -1
    slopes[1, ELEVATION] = -1
    toward = phasor(mean[AZIMUTH] + math.pi)
    upward = phasor(-mean[ELEVATION])
    steepness = upward.imag / max(abs(upward.real), 0.05)
    for axis in range(3):
        x, y, z = outlook.attitude[0, axis], outlook.attitude[1, axis], outlook.attitude[2, axis]
        slopes[0, TILT + axis] = steepness * (x * toward.real + y * toward.imag) - z
        slopes[1, TILT + axis] = y * toward.real - x * toward.imag


@inlined
def _stepped(
    azimuth_rad: float, elevation_rad: float, end: End, point: int
) -> tuple[float, float, float]:
    side = 1 if point % 2 else -1
    if point > 2:
        elevation_rad += side * end.steps_rad[1]
    elif point > 0:
        azimuth_rad += side * end.steps_rad[0]
    return unit_vector(azimuth_rad, elevation_rad)


class Amplitude(NamedTuple):
    """A beam's, as a straight line in the path's direction."""

    middle: float
    per_azimuth: float
    per_elevation: float
    bend: float  # the variance of what that line leaves out


@jitable
def amplitude_of(end: End, beam: int) -> Amplitude:
    """By divided differences, so that a null or a table's kink within the spread does no harm."""
    middle = math.sqrt(end.gains[0, beam])
    left = math.sqrt(end.gains[1, beam])
    right = math.sqrt(end.gains[2, beam])
    above = math.sqrt(end.gains[3, beam])
    below = math.sqrt(end.gains[4, beam])
    across = (left + right - 2 * middle) / (2 * DEVIATIONS**2)
    upward = (above + below - 2 * middle) / (2 * DEVIATIONS**2)
    return Amplitude(
        middle + across + upward,
        (left - right) / (2 * end.steps_rad[0]),
        (above - below) / (2 * end.steps_rad[1]),
        2 * (across * across + upward * upward),
    )
