"""Elementary functions as polynomials.

The C library's cannot be inlined or vectorised, and their last digit differs between platforms.
"""

import math
from typing import Any

import numpy as np

from mmw_gym.numerics._jit import inlined

Float32 = Any

POWERS_OF_J = np.array([1, 1j, -1, -1j])
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(1, 9))
_SINE_32 = tuple(map(np.float32, _SINE[4::-1]))
_COSINE_32 = tuple(map(np.float32, (*_COSINE[3::-1], 1)))
_EXP = tuple(np.float32(1 / math.factorial(k)) for k in range(6, -1, -1))
_ATANH = tuple(np.float32(2 / k) for k in (9, 7, 5, 3, 1))
_LN_2 = np.float32(math.log(2))
_LOG2_E = np.float32(1 / math.log(2))
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))


@inlined
def _horner(coefficients: Any, x: Any) -> Any:
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@inlined
def _series(c: Any, x: float) -> float:
    """Eight terms, lowest first, by Estrin's scheme: half the latency of Horner's."""
    x_2 = x * x
    low, high = c[0] + c[1] * x + (c[2] + c[3] * x) * x_2, c[4] + c[5] * x + (c[6] + c[7] * x) * x_2
    return low + high * (x_2 * x_2)


@inlined
def cispi(half_turns: float) -> complex:
    """exp(j pi x), to double precision."""
    quarters = math.floor(2 * half_turns + 0.5)
    rest = math.pi * (half_turns - 0.5 * quarters)
    square = rest * rest
    sine, cosine = rest * _series(_SINE, square), 1 + square * _series(_COSINE, square)
    return complex(cosine, sine) * POWERS_OF_J[quarters & 3]


@inlined
def cispi32(half_turns: Float32) -> tuple[Float32, Float32]:
    """Both parts of `cispi` in float32. It looks nothing up, so a loop of them vectorises."""
    quarters = np.floor(half_turns + half_turns + np.float32(0.5))
    rest = np.float32(math.pi) * (half_turns - np.float32(0.5) * quarters)
    square, turn = rest * rest, np.int32(quarters)
    sine, cosine = rest * _horner(_SINE_32, square), _horner(_COSINE_32, square)
    real, imaginary = -sine if turn & 1 else cosine, cosine if turn & 1 else sine
    return -real if turn & 2 else real, -imaginary if turn & 2 else imaginary


@inlined
def power(amplitude: complex) -> float:
    """|z|^2."""
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@inlined
def scaled(amplitude: complex, factor: float) -> complex:
    """A complex times a real number, without promoting the second."""
    return complex(amplitude.real * factor, amplitude.imag * factor)


@inlined
def over_j(amplitude: complex) -> complex:
    return complex(amplitude.imag, -amplitude.real)


@inlined
def exp32(x: Float32) -> Float32:
    """exp(x) in float32, for x <= 0. It stops at exp(-60), short of the slow subnormals."""
    x = x if x > np.float32(-60) else np.float32(-60)
    exponent = np.floor(x * _LOG2_E + np.float32(0.5))
    two_to_exponent = np.int32((np.int32(exponent) + 127) << 23).view(np.float32)
    return _horner(_EXP, x - exponent * _LN_2) * two_to_exponent


@inlined
def log32(x: Float32) -> Float32:
    """log(x) in float32, for x > 0."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    return np.float32(exponent) * _LN_2 + ratio * _horner(_ATANH, ratio * ratio)


@inlined
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@inlined
def uphill_step(slope: float, curvature: float, limit: float) -> float:
    """Newton's step toward a maximum, held within the limit."""
    if curvature < 0:
        return clip(-slope / curvature, -limit, limit)
    return math.copysign(limit, slope)
