"""How a path's AOD shows in the beams, and the coherent sum over beams that looks for it."""

import math

import numpy as np
import scipy.fft

from mmw_gym.numerics._jit import inlined
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._grid import IMAGINARY, REAL

_DIRECTIONS_PER_ANTENNA = 4
_NULL = 1e-20  # of the strongest direction's energy: what is left there is rounding


def search_signatures(weights: np.ndarray) -> np.ndarray:
    """The beams' unit-norm responses, [beam, part, direction], at even steps over one period.

    They are as fine as the widest aperture among the beams needs, and zero where no beam is heard.
    """
    active = np.flatnonzero(weights.any(axis=0))
    aperture = weights[:, active[0] : active[-1] + 1]
    responses = scipy.fft.fft(aperture, _DIRECTIONS_PER_ANTENNA * max(aperture.shape[1], 4))
    energy = total_energy(responses)
    energy[energy < _NULL * energy.max()] = math.inf
    responses /= np.sqrt(energy)
    signatures = aligned_zeros((len(responses), 2, responses.shape[1]))
    signatures[:, REAL], signatures[:, IMAGINARY] = responses.real, responses.imag
    return signatures


def total_energy(responses: np.ndarray) -> np.ndarray:
    """Of `responses[beam, direction]`, over the beams."""
    return (responses.real**2 + responses.imag**2).sum(axis=0)


@inlined
def add_match(responses: np.ndarray, output: complex, match: np.ndarray) -> None:
    """Add conj(b) z to `match[part, direction]`, for one beam's `responses[part, direction]`."""
    z_real, z_imaginary = np.float32(output.real), np.float32(output.imag)
    b_real, b_imaginary = responses[REAL], responses[IMAGINARY]
    real, imaginary = match[REAL], match[IMAGINARY]
    for direction in range(len(real)):
        real[direction] += b_real[direction] * z_real + b_imaginary[direction] * z_imaginary
    for direction in range(len(real)):
        imaginary[direction] += b_real[direction] * z_imaginary - b_imaginary[direction] * z_real


@inlined
def square(match: np.ndarray) -> None:
    """Write |match|^2 over its real part."""
    real, imaginary = match[REAL], match[IMAGINARY]
    for direction in range(len(real)):
        x, y = real[direction], imaginary[direction]
        real[direction] = x * x + y * y


@inlined
def clear(match: np.ndarray) -> None:
    for part in range(2):
        match[part][:] = 0
