"""What the handset senses of its own pose: its attitude, and an out-of-band fix."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi
from mmw_gym.numerics._jit import Record, inlined
from mmw_gym.numerics._random import complex_normal, uniform
from mmw_gym.physics._rotations import phasor, to_site, turn_about_vertical, write_attitude
from mmw_gym.tasks.pairs._records import (
    COMPASS,
    FIX_NOISE,
    NO_SENSOR,
    SENSOR_HEADING,
    SENSOR_NOISE,
    Setup,
)

SENSOR_ERROR_RAD = math.radians(2)
COMPASS_ERROR_RAD = math.radians(10)
MEMORY_S = 5.0  # of both errors
_ROOT_2 = math.sqrt(2)


@inlined
def start_sensors(setup: Setup, link: Record) -> None:
    """Draw the turn about the vertical that the sensor keeps for the whole route."""
    if setup.sensor == COMPASS:
        deviations = _ROOT_2 * complex_normal(link.key, SENSOR_HEADING, 0).real
        link.sensor_heading = phasor(COMPASS_ERROR_RAD * deviations)
    else:
        link.sensor_heading = cispi(2 * uniform(link.key, SENSOR_HEADING, 0))


@inlined
def _wander(errors: np.ndarray, link: Record, stream: int, kept: float) -> None:
    """Errors of unit deviation keep a share of themselves, and get noise that holds that steady."""
    fresh = _ROOT_2 * math.sqrt(1 - kept * kept)
    for axis in range(0, len(errors), 2):
        noise = complex_normal(link.key, stream, axis)
        errors[axis] = kept * errors[axis] + fresh * noise.real
        if axis + 1 < len(errors):
            errors[axis + 1] = kept * errors[axis + 1] + fresh * noise.imag


@inlined
def sense(
    setup: Setup, link: Record, attitude: np.ndarray, position_m: np.ndarray, sensed: Record
) -> None:
    """Write the readings of the frame about to be played, once `sensed` has its `elapsed_s`."""
    kept = math.exp(-sensed.elapsed_s / MEMORY_S) if link.frame else 0.0
    sensed.has_attitude = setup.sensor != NO_SENSOR
    if sensed.has_attitude:
        _wander(link.sensor_errors, link, SENSOR_NOISE, kept)
        _read_attitude(link, attitude, sensed.attitude)
    # A fix that came and went with the line of sight would give that away, a frame early.
    sensed.has_fix = link.placed and not math.isnan(setup.fix_error_m)
    if sensed.has_fix:
        _wander(link.fix_errors, link, FIX_NOISE, kept)
        for axis in range(2):
            error_m = link.fix_errors[axis] * setup.fix_error_m / _ROOT_2
            sensed.fix_m[axis] = position_m[axis] + error_m
        sensed.fix_m[2] = position_m[2]


@inlined
def _read_attitude(link: Record, attitude: np.ndarray, reading: np.ndarray) -> None:
    """The true attitude, after small turns about its own axes, and one about the vertical."""
    errors = link.sensor_errors
    write_attitude(
        SENSOR_ERROR_RAD * errors[0],
        SENSOR_ERROR_RAD * errors[1],
        SENSOR_ERROR_RAD * errors[2],
        reading,
    )
    for column in range(3):
        x, y, z = to_site(attitude, reading[0, column], reading[1, column], reading[2, column])
        reading[0, column] = x
        reading[1, column] = y
        reading[2, column] = z
    turn_about_vertical(link.sensor_heading, reading)
