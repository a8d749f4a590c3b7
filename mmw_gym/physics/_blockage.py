"""Knife-edge diffraction round a tall screen: model B of 3GPP TR 38.901 (7.6.4.2)."""

import math

from mmw_gym.numerics._jit import inlined, jitable


@inlined
def _edge_term(beside_m: float, before_m: float, after_m: float, wavelength_m: float) -> float:
    """(pi / 2) sqrt(pi e / wavelength), where the way round the edge is longer by e."""
    square = beside_m * beside_m
    round_m = math.sqrt(before_m * before_m + square) + math.sqrt(after_m * after_m + square)
    return math.sqrt(max(round_m - (before_m + after_m), 0.0) * (math.pi**3 / 4 / wavelength_m))


@jitable
def screen_amplitude(
    width_m: float, beside_m: float, before_m: float, after_m: float, wavelength_m: float
) -> float:
    """The share of a ray's amplitude that gets past a screen which faces it: 1 - (F1 + F2).

    The screen's centre is `beside_m` from the ray, at a point that is `before_m` from the ray's
    start and `after_m` from its end. A screen beyond either end has no effect.
    """
    if before_m <= 0 or after_m <= 0:
        return 1.0
    gap_m = abs(beside_m) - width_m / 2  # negative if the ray passes through the screen
    far = _edge_term(gap_m + width_m, before_m, after_m, wavelength_m)
    near = math.copysign(_edge_term(gap_m, before_m, after_m, wavelength_m), gap_m)
    # atan(far) - atan(near) with one arctangent, which is a half turn short where far near < -1
    product = 1 + far * near
    if product == 0:
        return 0.5
    return (1.0 if product > 0 else 0.0) - math.atan((far - near) / product) / math.pi
