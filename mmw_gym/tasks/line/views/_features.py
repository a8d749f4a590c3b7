"""Features that both flat observations share. Each is a float32 of order one."""

import math

import numpy as np

from mmw_gym.numerics._elementary import Float32, clip, log32
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._grid import cell_width
from mmw_gym.receivers._belief import total_mass
from mmw_gym.tasks._flat_view import LIMIT

_LIMIT_32 = np.float32(LIMIT)
_BINS_A_SIDE = 7
BELIEF_FEATURES = 2 * _BINS_A_SIDE + 1


@inlined
def log_feature(value: float) -> Float32:
    return log32(np.float32(clip(value, 1e-30, 1e30)))


@inlined
def clip_features(out: np.ndarray) -> None:
    for index in range(len(out)):
        out[index] = min(max(out[index], -_LIMIT_32), _LIMIT_32)


@inlined
def aim_features(radio: Record, estimate: Record, out: np.ndarray) -> None:
    out[0] = estimate.aim
    out[1] = log_feature(estimate.aim_std * radio.tx_antennas * radio.spacing_wavelengths) / 2
    out[2] = log_feature(0.01 + estimate.aim_snr) / 3


@inlined
def belief_from_aim(radio: Record, belief: np.ndarray, aim: float, out: np.ndarray) -> None:
    """Twice the root of the mass in the aim's cell, and in bins that double in width each side."""
    cells = len(belief)
    peak = math.floor((aim + 1) / cell_width(radio) + 0.5)
    near = 0
    for ring in range(_BINS_A_SIDE + 1):
        far = max(1, (cells // 2) >> (_BINS_A_SIDE - ring))
        if ring == 0:
            out[_BINS_A_SIDE] = 2 * math.sqrt(belief_mass(belief, peak - far + 1, peak + far))
        else:
            opposite = ring == _BINS_A_SIDE  # the cell opposite the aim joins the last bin
            right = belief_mass(belief, peak + near, peak + far + opposite)
            out[_BINS_A_SIDE + ring] = 2 * math.sqrt(right)
            out[_BINS_A_SIDE - ring] = 2 * math.sqrt(
                belief_mass(belief, peak - far + 1, peak - near + 1)
            )
        near = far


@jitable
def belief_mass(belief: np.ndarray, start: int, stop: int) -> Float32:
    """The mass from cell `start` up to `stop`, around the circle."""
    cells = len(belief)
    turn = cells if start < 0 else -cells if start >= cells else 0
    start, stop = start + turn, stop + turn
    if stop <= cells:
        return total_mass(belief[start:stop])
    return total_mass(belief[start:]) + total_mass(belief[: stop - cells])
