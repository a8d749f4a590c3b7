"""Any vector of antenna weights: checking it, and finding its main lobe."""

import math
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError

HALF_POWER = 0.886  # a steered beam of n antennas is this over n wide, in cycles per antenna
_OVERSAMPLING = 32
_UNIT_NORM = 1e-14  # a norm this near 1 is left alone, so that normalising twice changes nothing


def unit_weights(weights: Any, owner: str) -> np.ndarray:
    """One beam's weights, with unit norm. `owner` names them in an error."""
    try:
        vector = np.array(weights, complex)
    except (TypeError, ValueError):
        raise InputError(f"{owner} must be numbers: give one weight for each antenna.") from None
    if vector.ndim != 1 or len(vector) < 2:
        raise InputError(
            f"{owner} have the shape {vector.shape}: give one weight for each antenna."
        )
    if not np.isfinite(vector).all():
        raise InputError(f"{owner} hold NaN or an infinity: give finite numbers.")
    if not vector.any():
        raise InputError(f"{owner} are all zero, which sends nothing: switch an antenna on.")
    parts = vector.view(np.float64)
    norm = math.hypot(*parts)
    return vector if abs(norm - 1) < _UNIT_NORM else (parts / norm).view(complex)


def main_lobe(weights: np.ndarray) -> tuple[int, float]:
    """The size of the steered beam whose main lobe is as wide, and where that lobe peaks.

    The peak is the phase step between antennas, in cycles: the direction times the spacing.
    """
    points = _OVERSAMPLING * len(weights)
    pattern = np.abs(np.fft.fft(weights, points)) ** 2
    peak = int(pattern.round(9).argmax())  # rounding, so that a tie falls alike on any machine
    around = np.roll(pattern, -peak) / pattern[peak]
    width = sum(_half_power_point(side) for side in (around, np.roll(around[::-1], 1))) / points
    antennas = min(max(round(HALF_POWER / width), 2), len(weights))
    cycles = round(_refined_peak(weights, peak / points, 1 / points), 11)
    return antennas, cycles - math.floor(cycles + 0.5)


def _half_power_point(falling: np.ndarray) -> float:
    below = int((falling < 0.5).argmax())
    if below == 0:
        return len(falling) / 2
    return below - (0.5 - falling[below]) / (falling[below - 1] - falling[below])


def _refined_peak(weights: np.ndarray, cycles: float, limit: float) -> float:
    rates = -2j * np.pi * np.arange(len(weights))
    for _ in range(4):
        terms = weights * np.exp(rates * cycles)
        value, first, second = terms.sum(), (rates * terms).sum(), (rates**2 * terms).sum()
        curvature = abs(first) ** 2 + (value.conjugate() * second).real
        if curvature > -1e-9:  # one antenna has no peak
            break
        cycles += float(np.clip(-(value.conjugate() * first).real / curvature, -limit, limit))
    return cycles
