"""From the posterior over direction and gain to the belief and the aim."""

import math
from typing import Any

import numpy as np

from mmw_gym.numerics._elementary import clip
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._lanes import LANES, load, repeated, store, total
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._grid import cell_direction, cell_width
from mmw_gym.receivers._belief import second_moment, vertex_cells, visible_direction
from mmw_gym.receivers._reporting import angle_std_rad
from mmw_gym.receivers.rsrp._assumptions import LEAST_GAIN, Assumptions
from mmw_gym.receivers.rsrp._posterior import Workspace

# The full array's gain one and two cells from where it points, at half-wavelength spacing
_NEXT, _SECOND = np.float32(0.81), np.float32(0.41)
_NEGLIGIBLE = 1e-30


@jitable
def report_belief(
    radio: Record,
    assumed: Assumptions,
    track: Record,
    posterior: np.ndarray,
    room: Workspace,
    belief: np.ndarray,
    estimate: Record,
) -> None:
    """Write the belief, and aim where the full array is expected to deliver the most."""
    prefer_wide_vectors()
    cells, worth, rates = len(belief), room.lines[0], load(assumed.worth, track.raised)
    for cell in range(cells):
        gains = load(posterior, cell * LANES)
        belief[cell], worth[cell] = total(gains), total(gains * rates)
    lowest, inverse = np.float32(_NEGLIGIBLE * track.mass), np.float32(1 / track.mass)
    for cell in range(cells):
        belief[cell] = max(belief[cell], lowest) * inverse

    peak, vertex = _best_cell(worth, room.lines[1])
    width = cell_width(radio)
    aim = visible_direction(radio, cell_direction(radio, peak) + vertex * width)
    period = np.float32(1 / (radio.spacing_wavelengths * width))
    moment = second_moment(belief, np.float32(peak + vertex), period, np.float32(0))
    estimate.aim, estimate.aim_std = aim, width * math.sqrt(moment + 1 / 12)
    estimate.aim_snr = _typical_gain(track, posterior, peak, cells) / radio.symbols
    estimate.aod_rad, estimate.aod_std_rad = math.asin(aim), angle_std_rad(aim, estimate.aim_std)


@inlined
def _under_lobe(far_left: Any, left: Any, middle: Any, right: Any, far_right: Any) -> Any:
    return middle + _NEXT * (left + right) + _SECOND * (far_left + far_right)


@inlined
def _best_cell(worth: np.ndarray, lobes: np.ndarray) -> tuple[int, float]:
    """The cell whose main lobe covers the most worth, and how far from it that tops out."""
    cells = len(worth)
    for cell in range(cells - 4):
        lobes[cell + 2] = _under_lobe(
            worth[cell], worth[cell + 1], worth[cell + 2], worth[cell + 3], worth[cell + 4]
        )
    for end in range(-2, 2):  # round the circle
        lobes[end] = _under_lobe(
            worth[end - 2], worth[end - 1], worth[end], worth[end + 1], worth[end + 2]
        )
    best: Any = 0
    for cell in range(cells):  # an argmax of floats does not vectorise; one of their bits does
        best = max(best, np.int64(np.float32(lobes[cell]).view(np.int32)) << 32 | cell)
    peak = int(best & 0xFFFFFFFF)
    left, right = lobes[peak - 1] / lobes[peak], lobes[(peak + 1) % cells] / lobes[peak]
    return peak, vertex_cells(left - 1.0, right - 1.0)


@inlined
def _typical_gain(track: Record, posterior: np.ndarray, peak: int, cells: int) -> float:
    """Note the gain's distribution about a cell, and return its geometric mean."""
    gains = repeated(0.0)
    for cell in range(peak - 2, peak + 3):
        gains = gains + load(posterior, cell % cells * LANES)
    store(track.gain_profile, 0, gains)
    inverse, doublings = 1 / float(total(gains)), 0.0
    for gain in range(LANES):
        share = clip(track.gain_profile[gain] * inverse, 1e-12, 1.0)
        track.gain_profile[gain] = share
        doublings += gain * share
    return LEAST_GAIN * math.exp(math.log(2) * (doublings + track.raised))
