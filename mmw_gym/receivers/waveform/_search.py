"""The search of all cells and AODs for the strongest peak.

A cell's energy is that of its peak, if it has one, plus that of the noise in the other
dimensions. So most cells are too quiet to hold a peak, and need no sum over beams.
"""

import numpy as np
import scipy.special

from mmw_gym.numerics._jit import inlined, jitable, stage
from mmw_gym.numerics._prefetch import row_after
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import REAL
from mmw_gym.receivers.waveform._cells import Cells, cell_steps, left_in, prefetch_cell
from mmw_gym.receivers.waveform._signatures import (
    add_match,
    add_two_matches,
    clear,
    square,
)

_SKIPPED_PEAKS = 0.02  # the chance that a cell is skipped although its peak only just passes
_NO_CELL = -1


def strongest_peak(cells: Cells, signatures: np.ndarray, least: float) -> np.ndarray | None:
    """The steps of the grid point that explains the most energy, if that is above `least`."""
    slack = noise_energy(len(signatures) - 1, _SKIPPED_PEAKS)
    loudest, match = int(cells.energy.argmax()), aligned_zeros(signatures.shape[1:])
    # The loudest goes first, to raise the bar.
    loud = np.concatenate([[loudest], np.flatnonzero(cells.energy >= least + slack)])
    cell, direction = _strongest(cells, signatures, loud, least, slack, match)
    if cell == _NO_CELL:
        return None
    delay_step, rx_step = cell_steps(cells, cell)
    return np.array([delay_step, direction / signatures.shape[2], rx_step])


def noise_energy(dimensions: int, chance: float) -> float:
    """The energy that noise in so many dimensions stays below, with this chance."""
    return float(scipy.special.gammaincinv(dimensions, chance)) if dimensions else 0.0


@jitable
def explain(cells: Cells, cell: int, filters: np.ndarray, match: np.ndarray) -> None:
    """Write one cell's |sum conj(b) z|^2 to `match[REAL, direction]`."""
    prefer_wide_vectors()
    clear(match)
    place = divmod(cell, cells.energy.shape[1])
    for beam in range(0, len(filters) - 1, 2):
        outputs = left_in(cells, beam, place), left_in(cells, beam + 1, place)
        add_two_matches(filters[beam : beam + 2], outputs, match)
    if len(filters) & 1:
        add_match(filters[-1], left_in(cells, len(filters) - 1, place), match)
    square(match)


@stage
def _strongest(
    cells: Cells,
    signatures: np.ndarray,
    loud: np.ndarray,
    best: float,
    slack: float,
    match: np.ndarray,
) -> tuple[int, int]:
    prefer_wide_vectors()
    energy, found = cells.energy.reshape(cells.energy.size), (_NO_CELL, 0)
    explained = match[REAL]
    for turn, cell in enumerate(loud):
        if turn == 0 or energy[cell] > best + slack:
            prefetch_cell(cells, row_after(loud, turn))
            explain(cells, cell, signatures, match)
            if _any_above(explained, best):
                for direction in range(len(explained)):
                    if explained[direction] > best:
                        best, found = explained[direction], (cell, direction)
    return found


@inlined
def _any_above(values: np.ndarray, level: float) -> bool:
    above, bar = False, np.float32(level)
    for index in range(len(values)):  # unlike a search for the maximum, this vectorises
        above |= values[index] >= bar
    return above
