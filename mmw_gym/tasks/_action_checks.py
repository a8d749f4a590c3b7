"""Checks on actions, which run before any state changes."""

from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError


def shaped(name: str, value: Any, shape: tuple[int, ...], whole: bool) -> np.ndarray:
    """An action, or part of one, as an array of the shape and the kind of number that it needs."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.empty(0)
    if array.shape != shape or array.dtype.kind not in ("iub" if whole else "iubf"):
        numbers = "whole numbers" if whole else "numbers"
        raise InputError(f"The {name} {value!r} is not allowed: give {numbers} of shape {shape}.")
    return array


def clipped(name: str, values: np.ndarray, limit: float) -> np.ndarray:
    if np.isnan(values).any():
        raise InputError(f"The {name} holds NaN: give numbers from {-limit:g} to {limit:g}.")
    return np.clip(values.astype(np.float64), -limit, limit)


def require_range(name: str, values: np.ndarray, lowest: int, highest: int) -> None:
    outside = (values < lowest) | (values > highest)
    if outside.any():
        raise InputError(
            f"The {name} is {values[outside].flat[0]}: it must be from {lowest} to {highest}."
        )
