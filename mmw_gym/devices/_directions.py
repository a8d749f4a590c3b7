"""Unit directions: from angles, from a user, and spread over the sphere."""

import math
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError

_UNIT_WITHIN = 1e-2


def unit_vectors(azimuth_deg: Any, elevation_deg: Any) -> np.ndarray:
    """The angles broadcast together, and x, y and z make a last axis."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_deg(directions: Any) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and elevations of unit vectors."""
    x, y, z = np.moveaxis(np.asarray(directions), -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def even_directions(count: int) -> np.ndarray:
    """Directions that each stand for an equal part of the sphere: a Fibonacci spiral."""
    index = np.arange(count)
    elevation_deg = np.degrees(np.arcsin((2 * index + 1) / count - 1))
    return unit_vectors(index * 180 * (3 - math.sqrt(5)), elevation_deg)


def checked_directions(directions: Any) -> np.ndarray:
    """A user's unit vectors, made exactly so."""
    try:
        given = np.asarray(directions)
    except (TypeError, ValueError):
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.shape[-1:] != (3,):
        raise InputError(
            "directions must be unit vectors (x, y, z), in an array of real numbers whose last "
            f"axis has the length 3, not {given.dtype} of the shape {given.shape}."
        )
    given = np.ascontiguousarray(given, np.float64)
    lengths = np.sqrt((given * given).sum(axis=-1, keepdims=True))
    is_unit = np.abs(lengths - 1) <= _UNIT_WITHIN
    if not is_unit.all():
        raise InputError(
            f"directions must be unit vectors, but one has the length {lengths[~is_unit][0]:g}. "
            "Divide each by its length."
        )
    return given / lengths
