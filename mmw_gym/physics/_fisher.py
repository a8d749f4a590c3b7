"""The Fisher information of the paths' parameters, cross-path terms included.

Each column of the signal's Jacobian D is a scalar that depends on the beam, times a signal that
does not. So the FIM, 2 N Re(D^H D), needs only a 2K x 2K sum over beams of those scalars.
"""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._patterns import beam_response, dirichlet, look_toward, resized
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S

# A path's parameters, in the order of its rows
LENGTH, U_TX, U_RX, GAIN_REAL, GAIN_IMAGINARY = range(5)
PER_PATH = 5


@jitable
def add_beams(
    radio: Record, paths: np.ndarray, beams: np.ndarray, sums: np.ndarray, responses: np.ndarray
) -> None:
    """Add conj(b_i) b_j to the lower triangle of `sums`, for each beam.

    b holds each path's a^H f and its derivative in u. `responses[2K, any]` is room to work in.
    """
    for first in range(0, len(beams), responses.shape[1]):
        block = beams[first : first + responses.shape[1]]
        for index in range(len(paths)):
            look = look_toward(radio, paths[index].u_tx)
            for column in range(len(block)):
                look = resized(radio, look, block[column].antennas)
                value, slope, _ = beam_response(radio, block[column], look)
                responses[2 * index, column], responses[2 * index + 1, column] = value, slope
        for i in range(2 * len(paths)):
            for j in range(i + 1):
                total = sums[i, j]
                for column in range(len(block)):
                    total += responses[i, column].conjugate() * responses[j, column]
                sums[i, j] = total


@inlined
def _pulse_correlation(radio: Record, apart_m: float) -> tuple[float, float, float]:
    """The flat spectrum's sinc and its first two derivatives, per metre of path length."""
    rate = math.pi * radio.bandwidth_hz / SPEED_OF_LIGHT_M_S
    x = rate * apart_m
    if abs(x) < 0.02:  # the closed forms cancel here
        square = x * x
        value = 1 - square / 6 * (1 - square / 20)
        slope = -x / 3 * (1 - square / 10 * (1 - square / 28))
        curvature = -1 / 3 + square / 10 * (1 - square * 5 / 84)
    else:
        phasor = cispi(x / math.pi)
        value = phasor.imag / x
        slope = (phasor.real - value) / x
        curvature = -value - 2 * slope / x
    return value, rate * slope, rate * rate * curvature


@inlined
def _array_correlation(radio: Record, apart: float) -> tuple[float, float, float]:
    """a(u)^H a(u + apart) of the receive array, and its first two derivatives."""
    n, x = radio.rx_antennas, radio.spacing_wavelengths * apart
    value, slope, curvature = dirichlet(n, cispi(x), cispi(n * x))
    rate = math.pi * radio.spacing_wavelengths
    return value / n, rate * slope / n, rate * rate * curvature / n


@jitable
def information_per_energy(radio: Record) -> tuple[float, float]:
    """What a lone path's energy N |g a^H f|^2 of 1 tells of its length and of its u_rx."""
    return -2 * _pulse_correlation(radio, 0.0)[2], -2 * _array_correlation(radio, 0.0)[2]


@inlined
def _gram(correlation: tuple[float, float, float], left: bool, right: bool) -> float:
    """The inner product of two shifted signals, either of which may be differentiated."""
    value, slope, curvature = correlation
    if left:
        return -curvature if right else -slope
    return slope if right else value


@inlined
def _factor(path: Record, parameter: int) -> complex:
    if parameter == GAIN_REAL:
        return 1 + 0j
    return 1j if parameter == GAIN_IMAGINARY else path.gain


@jitable
def path_information(radio: Record, paths: np.ndarray, sums: np.ndarray, out: np.ndarray) -> None:
    """Write the 5K x 5K FIM to the top left of `out`."""
    for left in range(len(paths)):
        for right in range(left + 1):
            pulse = _pulse_correlation(radio, paths[right].length_m - paths[left].length_m)
            array = _array_correlation(radio, paths[right].u_rx - paths[left].u_rx)
            for i in range(PER_PATH):
                for j in range(PER_PATH):
                    row, column = 2 * left + (i == U_TX), 2 * right + (j == U_TX)
                    beams = sums[row, column] if row >= column else sums[column, row].conjugate()
                    gains = _factor(paths[left], i).conjugate() * _factor(paths[right], j)
                    gram = _gram(pulse, i == LENGTH, j == LENGTH)
                    gram *= _gram(array, i == U_RX, j == U_RX)
                    entry = 2 * radio.symbols * gram * (gains * beams).real
                    out[PER_PATH * left + i, PER_PATH * right + j] = entry
                    out[PER_PATH * right + j, PER_PATH * left + i] = entry
