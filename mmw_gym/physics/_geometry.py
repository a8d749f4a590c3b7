"""Checks on the places that users give for the receiver and the scatterers."""

import math
import numbers
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError

NEAREST_M = 1e-3  # the gains are singular where two places meet
FARTHEST_M = 1e6


def checked_point(name: str, value: Any) -> tuple[float, float]:
    """(x, y) of something that must be apart from the transmitter."""
    try:
        x_m, y_m = map(float, np.asarray(value, float).reshape(2))
    except (TypeError, ValueError):
        raise InputError(f"{name}={value!r} is not a place: give (x, y) in metres.") from None
    if not NEAREST_M <= math.hypot(x_m, y_m) <= FARTHEST_M:
        raise InputError(
            f"{name}=({x_m:g}, {y_m:g}) is not allowed: it must be from {NEAREST_M:g} to "
            f"{FARTHEST_M:g} m from the transmitter, which is at (0, 0)."
        )
    return x_m, y_m


def checked_scatterers(value: Any) -> list[tuple[float, float]]:
    if isinstance(value, str) or not np.iterable(value):
        raise InputError(f"scatterers={value!r} is not a list of places: give [(x, y), ...].")
    return [checked_point("scatterer", scatterer) for scatterer in value]


def require_apart(rx: tuple[float, float], scatterers: list[tuple[float, float]]) -> None:
    for scatterer in scatterers:
        if math.dist(rx, scatterer) < NEAREST_M:
            raise InputError(
                f"rx=({rx[0]:g}, {rx[1]:g}) is on top of a scatterer: "
                f"it must be at least {NEAREST_M:g} m from each."
            )


def checked_orientation(value: Any) -> float:
    """An orientation in radians, from -pi to pi."""
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"orientation={value!r} is not allowed: it must be a finite angle.")
    return math.remainder(value, math.tau)
