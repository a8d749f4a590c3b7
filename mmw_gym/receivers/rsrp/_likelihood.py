"""The table of how likely each reported level is, for each energy that a path puts in a beam.

Energy is N times an SNR. With energy e, twice the measured |y|^2 is noncentral chi-square, with two
degrees of freedom and noncentrality 2 e.

The belief's gains double from one to the next. So the bits of a float32 energy say where to read
the table with no logarithm, and the entries of a direction's gains lie side by side.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mmw_gym.numerics._elementary import Float32
from mmw_gym.numerics._jit import inlined
from mmw_gym.numerics._lanes import LANES
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.receivers.rsrp._rounding import STEP_DB

# What a row says of a beam's power: that it rounds to the row's level, is in the step up from it,
# or is under it. The last kind is the chance for each dB that a weaker path gives the level
# instead, by the energy that this path would give at the beam's peak.
NEAREST, STEPPED, UNDER, OTHER_PATH = range(4)
LEAST_LIKELIHOOD = 1e-8

# The levels, in dB of energy. Below them every level says the same; above, noise plays no part.
_LOWEST_DB, LEVELS = -15, 66
_PART_BITS = 3  # each doubling of energy has 2^3 entries
_FIRST_OCTAVE, _OCTAVES = -24, 64
ROW = _OCTAVES << _PART_BITS
_LEAST_ENERGY = np.float32(2.0**_FIRST_OCTAVE)
_MOST_ENERGY = np.float32(2.0 ** (_FIRST_OCTAVE + _OCTAVES - LANES))
_GAIN_CELL_DB = 10 * math.log10(2)
_STRAY_DB = 20  # the span over which a power that the path does not explain may fall


class Allowance(NamedTuple):
    """How far a beam's power may depart from that of one path on the grid."""

    pattern_std_db: float  # the error of the modelled pattern
    stronger: float  # the chance that another path, weaker than this one, outshines it in a beam
    weaker: float  # the chance that the power is any amount too low, as in a null between two cells


def lowest_level_db(symbols: int) -> int:
    """The reported power, in dB of SNR, that the table's first row is for."""
    return _LOWEST_DB - round(10 * math.log10(symbols))


@inlined
def row_start(kind: int, level: int) -> int:
    return (kind * LEVELS + level) * ROW


@inlined
def place_in_row(energy: Float32) -> np.int32:
    """Where a row has the entries for this energy, twice it, four times it, and so on."""
    bits = np.float32(min(max(energy, _LEAST_ENERGY), _MOST_ENERGY)).view(np.int32)
    part = bits >> (23 - _PART_BITS) & (1 << _PART_BITS) - 1
    return np.int32(part * _OCTAVES + (bits >> 23) - (127 + _FIRST_OCTAVE))


@functools.lru_cache(maxsize=8)
def likelihood_table(symbols: int, allowance: Allowance) -> np.ndarray:
    """Flat, over [kind, level, part, octave]."""
    first_db = lowest_level_db(symbols) + 10 * math.log10(symbols)
    under = _chance_under(first_db + np.arange(-1, 2 * (LEVELS + STEP_DB)) / 2, allowance)

    def under_level(plus_db: float) -> np.ndarray:
        return under[round(1 + 2 * plus_db) :: 2][:LEVELS]

    def between(low_db: float, high_db: float) -> np.ndarray:
        own = (1 - allowance.stronger) * (under_level(high_db) - under_level(low_db))
        return own + allowance.weaker * (1 - under_level(high_db)) * (high_db - low_db) / _STRAY_DB

    unreported = under_level(0) + allowance.weaker / 2
    other_path = allowance.stronger * (1 - under_level(0.5)) / _STRAY_DB
    rows = np.stack([between(-0.5, 0.5), between(0, STEP_DB), unreported, other_path])
    table = aligned_zeros((rows.size,))
    # Rounding drops the last digits, which differ between machines.
    table[:] = rows.ravel().clip(LEAST_LIKELIHOOD, 1).round(9)
    return table


def _chance_under(edges_db: np.ndarray, allowance: Allowance) -> np.ndarray:
    """[edge, place in a row]: the chance that |y|^2 is under the edge, over a gain's cell."""
    per_cell = 9
    step_db = _GAIN_CELL_DB / per_cell
    energies_db = np.arange(-40, 70, step_db)
    edge, energy = np.broadcast_arrays(10 ** (edges_db[:, None] / 10), 10 ** (energies_db / 10))
    # Far above the noise the amplitude is Gaussian, and the series for the exact law is slow.
    chance = special.ndtr(math.sqrt(2) * (np.sqrt(edge) - np.sqrt(energy + 0.5)))
    weak = (energy < 300) & (edge < 1000)
    chance[weak] = special.chndtr(2 * edge[weak], 2, 2 * energy[weak])

    error = np.exp(-0.5 * (np.arange(-24, 25) * step_db / allowance.pattern_std_db) ** 2)
    blur = np.convolve(np.ones(per_cell), error)
    padded = np.pad(chance, ((0, 0), (len(blur) // 2,) * 2), mode="edge")
    parts = 1 + (np.arange(1 << _PART_BITS) + 0.5) / (1 << _PART_BITS)
    places_db = 10 * np.log10(np.outer(parts, 2.0 ** (_FIRST_OCTAVE + np.arange(_OCTAVES))))
    blurred = (np.convolve(row, blur / blur.sum(), "valid") for row in padded)
    return np.array([np.interp(places_db.ravel(), energies_db, row) for row in blurred])
