"""The search of all cells and AODs: for the strongest peak, or for the evidence in all of them.

A cell's energy is that of its peak, if it has one, plus that of the noise in the other
dimensions. So most cells are too quiet to hold a peak, and need no sum over beams.
"""

import math

import numpy as np
import scipy.special

from mmw_gym._elementary import exp32
from mmw_gym._jit import inlined, jitable, stage
from mmw_gym.physics._grid import REAL
from mmw_gym.receivers._belief import GAIN_VARIANCE, total_mass
from mmw_gym.receivers.waveform._cells import Cells, cell_steps, left_in
from mmw_gym.receivers.waveform._signatures import (
    add_match,
    add_two_matches,
    clear,
    split,
    square,
    total_energy,
)

# The chance that a cell counts as quiet although it holds a peak that only just matters
_SKIPPED_PEAKS, _POOLED_PEAKS = 0.02, 0.1
_HEADROOM = 40.0  # taken off each exponent: a peak with this much energy is detected long before
_NO_CELL = -1


def strongest_peak(cells: Cells, signatures: np.ndarray, least: float) -> np.ndarray | None:
    """The steps of the grid point that explains the most energy, if that is above `least`."""
    slack = _noise_energy(len(signatures) - 1, _SKIPPED_PEAKS)
    loudest, match = int(cells.energy.argmax()), np.empty_like(signatures[0])
    cell, direction = _strongest(cells, signatures, loudest, least, slack, match)
    if cell == _NO_CELL:
        return None
    delay_step, rx_step = cell_steps(cells, cell)
    return np.array([delay_step, direction / signatures.shape[2], rx_step])


def pooled_evidence(cells: Cells, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likelihood of one path in each direction, summed over all cells that it may be in.

    Each loud cell counts with the coherent receiver's posterior. Of the others we use only that
    they are quiet, whose likelihood has a closed form.

    Args:
        cells: in which no path was detected.
        responses: [beam, direction], b = sqrt(N) a(u)^H f.

    Returns:
        The evidence against noise alone, and the beams' outputs in the cell that adds most to it.
    """
    beams, energy = len(responses), cells.energy.ravel()
    snr = GAIN_VARIANCE * total_energy(responses)
    matters = math.log(len(energy) * (1 + snr.mean()))  # such a peak weighs as much as all the rest
    cut = min(matters + _noise_energy(beams - 1, _POOLED_PEAKS), float(energy.max()))
    loud = np.flatnonzero(energy >= cut)
    filters = split(responses, np.sqrt(GAIN_VARIANCE / (1 + snr)))
    penalty, evidence = (np.log1p(snr) + _HEADROOM).astype(np.float32), np.zeros(len(snr))
    likeliest = _pool(cells, loud, filters, penalty, evidence, np.empty_like(filters[0]))
    evidence *= math.exp(_HEADROOM)
    evidence += (len(energy) - len(loud)) * _quiet_likelihood(cut, beams, snr)
    return evidence / len(energy), cells.outputs.reshape(beams, -1)[:, likeliest].astype(complex)


def _quiet_likelihood(cut: float, beams: int, snr: np.ndarray) -> np.ndarray:
    """How much likelier a cell's energy is to stay below `cut` with a path in it than without.

    The path raises the variance of one of the `beams` dimensions from 1 to 1 + snr. Both chances
    are incomplete gamma functions, written here as 1F1 so that their prefactors cancel.
    """
    share = snr / (1 + snr)
    with_path = scipy.special.hyp1f1(1, beams + 1, cut * share)
    return 1 - share * with_path / scipy.special.hyp1f1(1, beams + 1, cut)


def _noise_energy(dimensions: int, chance: float) -> float:
    """The energy that noise in so many dimensions stays below, with this chance."""
    return float(scipy.special.gammaincinv(dimensions, chance)) if dimensions else 0.0


@jitable
def _explain(cells: Cells, cell: int, filters: np.ndarray, match: np.ndarray) -> None:
    """Write one cell's |sum conj(b) z|^2 to `match[REAL, direction]`."""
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
    cells: Cells, signatures: np.ndarray, loudest: int, best: float, slack: float, match: np.ndarray
) -> tuple[int, int]:
    energy, found = cells.energy.reshape(cells.energy.size), (_NO_CELL, 0)
    explained = match[REAL]
    for turn in range(-1, len(energy)):
        cell = loudest if turn < 0 else turn  # the loudest goes first, to raise the bar
        if turn < 0 or energy[cell] > best + slack:
            _explain(cells, cell, signatures, match)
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


@stage
def _pool(
    cells: Cells,
    loud: np.ndarray,
    filters: np.ndarray,
    penalty: np.ndarray,
    evidence: np.ndarray,
    match: np.ndarray,
) -> int:
    likeliest, most, ratios = loud[0], np.float32(0), match[REAL]
    for cell in loud:
        _explain(cells, cell, filters, match)
        for direction in range(len(ratios)):
            ratios[direction] = exp32(ratios[direction] - penalty[direction])
        for direction in range(len(ratios)):
            evidence[direction] += ratios[direction]
        share = total_mass(ratios)
        if share > most:
            likeliest, most = cell, share
    return likeliest
