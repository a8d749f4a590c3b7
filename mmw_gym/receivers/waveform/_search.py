"""The search of all cells and AODs for the strongest peak.

A cell's energy is that of its peak, if it has one, plus that of the noise in the other
dimensions. So most cells are too quiet to hold a peak, and need no sum over beams.

After many beams that no longer holds, but earlier probes help. The energy that a cell's best
direction leaves unexplained is a least-squares residual, so more beams cannot lower it. A cell
needs another look only once the energy that it has gained since could make up a peak.
"""

import numpy as np
import scipy.special

from mmw_gym.numerics._jit import inlined, stage
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.receivers.waveform._cells import Cells, cell_steps
from mmw_gym.receivers.waveform._matching import (
    BLOCK_CELLS,
    Matcher,
    largest,
    match_block,
    matcher_for,
)

_SKIPPED_PEAKS = 0.02  # the chance that a cell is skipped although its peak only just passes
_ROUNDING = 1.001  # far more than single precision loses of a cell's energy
_NO_CELL = -1


def strongest_peak(cells: Cells, signatures: np.ndarray, least: float) -> np.ndarray | None:
    """The steps of the grid point that explains the most energy, if that is above `least`."""
    slack, directions = noise_energy(len(signatures) - 1, _SKIPPED_PEAKS), signatures.shape[2]
    if cells.searched[0] != directions:
        cells.unexplained.fill(0)
    # The loudest goes first, to raise the bar.
    loud = np.concatenate([[cells.energy.argmax()], np.flatnonzero(cells.energy >= least + slack)])
    block = np.empty(BLOCK_CELLS, np.intp)
    cell, direction = _strongest(cells, matcher_for(signatures), loud, least, slack, block)
    # A direction in which no beam is heard has not been searched.
    cells.searched[0] = directions if signatures.any(axis=(0, 1)).all() else 0
    if cell == _NO_CELL:
        return None
    delay_step, rx_step = cell_steps(cells, cell)
    return np.array([delay_step, direction / directions, rx_step])


def noise_energy(dimensions: int, chance: float) -> float:
    """The energy that noise in so many dimensions stays below, with this chance."""
    return float(scipy.special.gammaincinv(dimensions, chance)) if dimensions else 0.0


@stage
def _strongest(
    cells: Cells, matcher: Matcher, loud: np.ndarray, best: float, slack: float, block: np.ndarray
) -> tuple[int, int]:
    prefer_wide_vectors()
    energy, found = cells.energy.reshape(cells.energy.size), (_NO_CELL, 0)
    block[0], count, turn = loud[0], 1, 1
    while count:
        match_block(cells, block[:count], matcher)
        for row in range(count):
            cell, explained = block[row], matcher.matches[row]
            peak = largest(explained)
            cells.unexplained[cell] = energy[cell] - peak
            if peak > best and (turn == 1 or energy[cell] > best + slack):
                best, found = peak, (cell, _first_at(explained, peak))
        count = 0
        while turn < len(loud) and count < len(block):
            cell, turn = loud[turn], turn + 1
            ceiling = _ROUNDING * energy[cell] - cells.unexplained[cell]
            if energy[cell] > best + slack and ceiling > best:
                block[count], count = cell, count + 1
    return found


@inlined
def _first_at(values: np.ndarray, level: float) -> int:
    index = 0
    while values[index] < level:
        index += 1
    return index
