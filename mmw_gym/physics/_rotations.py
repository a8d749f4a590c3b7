"""Attitudes: matrices that take a device's own axes to the site's.

An attitude is Rz(bearing) Ry(downtilt) Rx(slant), as in 3GPP TR 38.901 (7.1-4). Its columns are
the device's x, y and z, seen from the site. Kernels give an angle as its phasor, cos + j sin.
"""

import math
from typing import Any

import numpy as np

from mmw_gym.numerics._elementary import cispi
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.support._errors import InputError

Vector = tuple[float, float, float]

_TOLERANCE = 1e-3  # lets through a matrix that was typed with four digits


def attitude_matrix(bearing_rad: float, downtilt_rad: float, slant_rad: float) -> np.ndarray:
    """The 3 x 3 attitude of these angles. A positive downtilt lowers the device's +x."""
    bearing, downtilt, slant = (
        complex(math.cos(angle), math.sin(angle))
        for angle in (bearing_rad, downtilt_rad, slant_rad)
    )
    attitude = np.empty((3, 3))
    write_attitude_of_phasors(bearing, downtilt, slant, attitude)
    return attitude


def attitude_angles(attitude: np.ndarray) -> Vector:
    """The bearing, downtilt and slant of an attitude, in radians.

    When +x points straight up or down, bearing and slant turn about one axis: the slant is then 0.
    """
    level = math.hypot(attitude[0, 0], attitude[1, 0])
    downtilt_rad = math.atan2(-attitude[2, 0], level)
    if level < 1e-9:
        return math.atan2(-attitude[0, 1], attitude[1, 1]), downtilt_rad, 0.0
    bearing_rad = math.atan2(attitude[1, 0], attitude[0, 0])
    return bearing_rad, downtilt_rad, math.atan2(attitude[2, 1], attitude[2, 2])


def checked_attitude(name: str, value: Any) -> np.ndarray:
    """The attitude that a user gave, as (bearing, downtilt, slant) in radians or as a matrix."""
    forms = "(bearing, downtilt, slant) in radians, or a 3 x 3 rotation matrix"
    try:
        given = np.asarray(value)
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.shape not in ((3,), (3, 3)):
        raise InputError(f"{name} must be {forms}, not {value!r}.")
    given = given.astype(np.float64)
    if not np.isfinite(given).all():
        raise InputError(f"{name} has a number that is not finite. Give {forms}.")
    if given.ndim == 2:
        return _checked_rotation(name, given, forms)
    if np.abs(given).max() > 2 * math.pi + _TOLERANCE:
        raise InputError(
            f"{name}={tuple(given.tolist())} has an angle of over a full turn, so it looks like "
            "degrees. Give (bearing, downtilt, slant) in radians."
        )
    return attitude_matrix(*given)


def _checked_rotation(name: str, matrix: np.ndarray, forms: str) -> np.ndarray:
    """The rotation nearest to a matrix that is one but for rounding."""
    if np.abs(matrix).max() > 2 or np.abs(matrix.T @ matrix - np.eye(3)).max() > _TOLERANCE:
        raise InputError(
            f"{name} is no rotation: its columns must be of unit length and at right angles. "
            f"Give {forms}."
        )
    if np.linalg.det(matrix) < 0:
        raise InputError(
            f"{name} is no rotation but a mirror image: its determinant is -1. Its columns must be "
            "the device's x, y and z, in a right-handed frame."
        )
    return attitude_matrix(*attitude_angles(matrix))


@inlined
def write_attitude_of_phasors(
    bearing: complex, downtilt: complex, slant: complex, out: np.ndarray
) -> None:
    """Write into `out` the attitude of three angles, each given as cos + j sin."""
    out[0, 0] = bearing.real * downtilt.real
    out[1, 0] = bearing.imag * downtilt.real
    out[2, 0] = -downtilt.imag
    out[0, 1] = bearing.real * downtilt.imag * slant.imag - bearing.imag * slant.real
    out[1, 1] = bearing.imag * downtilt.imag * slant.imag + bearing.real * slant.real
    out[2, 1] = downtilt.real * slant.imag
    out[0, 2] = bearing.real * downtilt.imag * slant.real + bearing.imag * slant.imag
    out[1, 2] = bearing.imag * downtilt.imag * slant.real - bearing.real * slant.imag
    out[2, 2] = downtilt.real * slant.real


@inlined
def phasor(angle_rad: float) -> complex:
    """cos + j sin, with the same bits on every machine."""
    return cispi(angle_rad * (1 / math.pi))


@jitable
def write_attitude(
    bearing_rad: float, downtilt_rad: float, slant_rad: float, out: np.ndarray
) -> None:
    """`attitude_matrix` for kernels."""
    write_attitude_of_phasors(phasor(bearing_rad), phasor(downtilt_rad), phasor(slant_rad), out)


@inlined
def write_attitude_of_quaternion(x: float, y: float, z: float, w: float, out: np.ndarray) -> None:
    """Write into `out` the attitude of a quaternion of any length, whose scalar is `w`."""
    scale = 2 / (x * x + y * y + z * z + w * w)
    out[0, 0] = 1 - scale * (y * y + z * z)
    out[0, 1] = scale * (x * y - z * w)
    out[0, 2] = scale * (x * z + y * w)
    out[1, 0] = scale * (x * y + z * w)
    out[1, 1] = 1 - scale * (x * x + z * z)
    out[1, 2] = scale * (y * z - x * w)
    out[2, 0] = scale * (x * z - y * w)
    out[2, 1] = scale * (y * z + x * w)
    out[2, 2] = 1 - scale * (x * x + y * y)


@inlined
def write_product(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    """Write `first @ second` into `out`, which may be `second` but not `first`."""
    for column in range(3):
        x, y, z = to_site(first, second[0, column], second[1, column], second[2, column])
        out[0, column] = x
        out[1, column] = y
        out[2, column] = z


@inlined
def turn_about_vertical(turn: complex, attitude: np.ndarray) -> None:
    """Add to an attitude's bearing, in place, the angle whose phasor is `turn`."""
    for column in range(3):
        level = complex(attitude[0, column], attitude[1, column]) * turn
        attitude[0, column] = level.real
        attitude[1, column] = level.imag


@inlined
def to_site(attitude: np.ndarray, x: float, y: float, z: float) -> Vector:
    """A direction in the device's own frame, as the site sees it."""
    return (
        attitude[0, 0] * x + attitude[0, 1] * y + attitude[0, 2] * z,
        attitude[1, 0] * x + attitude[1, 1] * y + attitude[1, 2] * z,
        attitude[2, 0] * x + attitude[2, 1] * y + attitude[2, 2] * z,
    )


@inlined
def to_device(attitude: np.ndarray, x: float, y: float, z: float) -> Vector:
    """A direction in the site's frame, as the device sees it."""
    return (
        attitude[0, 0] * x + attitude[1, 0] * y + attitude[2, 0] * z,
        attitude[0, 1] * x + attitude[1, 1] * y + attitude[2, 1] * z,
        attitude[0, 2] * x + attitude[1, 2] * y + attitude[2, 2] * z,
    )
