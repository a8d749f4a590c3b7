"""The energy that noise alone exceeds, somewhere in the search, at a stated rate.

The search maximises over a continuum of delays, AOAs and AODs, so counting cells would not do.
The chance that a smooth chi-squared field exceeds a high level is its expected Euler
characteristic there (Worsley, 1994): the size of the search space, measured in correlation
lengths, times a density that depends on the level and the dimension alone.
"""

import math

import numpy as np

from mmw_gym.numerics._elementary import power
from mmw_gym.numerics._jit import inlined, kernel
from mmw_gym.physics._grid import IMAGINARY, REAL
from mmw_gym.receivers.waveform._signatures import add_match, clear, square

_LOWEST = 2.0  # below it the densities no longer fall with the level
_ITERATIONS = 4
_SAMPLED_POINTS = 96  # of the AODs, at which the passes of the curve are counted


def detection_threshold(
    false_alarm_rate: float, signatures: np.ndarray, rx_antennas: int, symbols: int
) -> float:
    """The threshold on a path's energy, in units of the noise's variance.

    Args:
        false_alarm_rate: the chance that noise alone gives a detection.
        signatures: the beams' `search_signatures`.
        rx_antennas: Nr.
        symbols: N.
    """
    lengths = [_tone_length(count) for count in (rx_antennas, symbols) if count > 1]
    peaks = -math.log1p(-false_alarm_rate)  # their number is Poisson
    log_size, dimensions = math.log(math.prod(lengths) / peaks), len(lengths)

    def solve(sweep: float) -> float:
        level = _LOWEST
        for _ in range(_ITERATIONS):
            density = max(_density(dimensions, level), sweep * _density(dimensions + 1, level))
            level = max(_LOWEST, log_size + math.log(density))
        return level

    rough_level = solve(math.pi * len(signatures))
    scratch, arcs = np.empty_like(signatures[0]), np.empty(signatures.shape[2])
    return solve(_curve_length(signatures, rough_level, scratch, arcs))


def _density(dimensions: int, level: float) -> float:
    """Peaks of |CN(0, 1)|^2 above `level` in a unit volume, without their factor exp(-level)."""
    return (
        1.0,
        math.sqrt(level / math.pi),
        (level - 0.5) / math.pi,
        math.sqrt(level) * (level - 1.5) / math.pi**1.5,
    )[dimensions]


def _tone_length(elements: int) -> float:
    """The angle through which a unit-norm tone turns as its step goes round one cycle."""
    return 2 * math.pi * math.sqrt((elements**2 - 1) / 12)


@kernel
def _curve_length(
    signatures: np.ndarray, level: float, scratch: np.ndarray, arcs: np.ndarray
) -> float:
    """The same angle for the beams' signature, not counting a phase common to all beams.

    A few narrow beams have nearly one signature in all their sidelobes. A stretch of the curve
    that is passed several times, within the width of a peak at `level`, counts once.
    """
    _measure_arcs(signatures, arcs)
    stride = len(arcs) // _SAMPLED_POINTS | 1  # odd, so as not to keep step with the lobes
    length, per_width = 0.0, math.sqrt(level / math.pi)
    for point in range(0, len(arcs), stride):
        clear(scratch)
        for beam in range(len(signatures)):
            add_match(signatures[beam], _entry(signatures, beam, point), scratch)
        square(scratch)
        passes = 0.0
        for other, nearness in enumerate(scratch[REAL]):
            if nearness > 0.5:
                passes += nearness**level * min(arcs[other] * per_width, 1.0)
        length += stride * arcs[point] / max(passes, 1.0)
    return length


@inlined
def _measure_arcs(signatures: np.ndarray, arcs: np.ndarray) -> None:
    """Give each direction half of the angle to each of its neighbours in which a beam is heard."""
    arcs[:] = 0
    for point in range(len(arcs)):
        product, norm = 0j, 0.0
        for beam in range(len(signatures)):
            here, before = _entry(signatures, beam, point), _entry(signatures, beam, point - 1)
            product += here.conjugate() * before
            norm += power(here) + power(before)
        if norm > 1.5:
            half = math.acos(min(2 * math.sqrt(power(product)) / norm, 1.0)) / 2
            arcs[point] += half
            arcs[point - 1] += half


@inlined
def _entry(signatures: np.ndarray, beam: int, point: int) -> complex:
    return complex(float(signatures[beam, REAL, point]), float(signatures[beam, IMAGINARY, point]))
