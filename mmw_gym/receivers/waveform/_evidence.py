"""The likelihood of one path in each direction, summed over all cells that it may be in.

Each loud cell counts with the coherent receiver's posterior. Of the others we use only that they
are quiet, whose likelihood has a closed form.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import exp32, log32, power
from mmw_gym.numerics._jit import inlined, stage
from mmw_gym.numerics._prefetch import row_after
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import IMAGINARY, REAL
from mmw_gym.receivers._belief import GAIN_VARIANCE, total_mass
from mmw_gym.receivers.waveform._cells import Cells, prefetch_cell
from mmw_gym.receivers.waveform._search import explain, noise_energy

_POOLED_PEAKS = 0.1  # the chance that a cell is quiet although its peak only just matters
_HEADROOM = 40.0  # taken off each exponent: a peak with this much energy is detected long before


class _Workspace(NamedTuple):
    snr: np.ndarray  # [direction]: v sum |b|^2
    share: np.ndarray  # snr / (1 + snr)
    penalty: np.ndarray  # log(1 + snr), and the headroom
    filters: np.ndarray  # [beam, part, direction]: b sqrt(v / (1 + snr))
    match: np.ndarray  # [part, direction]


def pooled_evidence(cells: Cells, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The evidence against noise alone, and the beams' outputs in the cell that adds most to it.

    Args:
        cells: in which no path was detected.
        responses: [beam, direction], b = sqrt(N) a(u)^H f.
    """
    beams, directions = responses.shape
    scratch = _Workspace(
        np.zeros(directions),
        np.empty(directions),
        np.empty(directions, np.float32),
        aligned_zeros((beams, 2, directions)),
        aligned_zeros((2, directions)),
    )
    # A peak with this energy weighs as much as all other cells together.
    matters = math.log(cells.energy.size * (1 + _prepare(responses, scratch)))
    cut = min(matters + noise_energy(beams - 1, _POOLED_PEAKS), float(cells.energy.max()))
    evidence = np.zeros(directions)
    likeliest = _pool(cells, np.flatnonzero(cells.energy >= cut), cut, scratch, evidence)
    return evidence, cells.outputs.reshape(beams, -1)[:, likeliest].astype(complex)


@stage
def _prepare(responses: np.ndarray, scratch: _Workspace) -> float:
    """Fill in the workspace, and return the mean of its `snr`."""
    snr, scale = scratch.snr, scratch.match[REAL]
    for response in responses:
        for direction in range(len(snr)):
            snr[direction] += GAIN_VARIANCE * power(response[direction])
    for direction in range(len(snr)):
        scratch.share[direction] = snr[direction] / (1 + snr[direction])
        scratch.penalty[direction] = log32(np.float32(1 + snr[direction])) + _HEADROOM
        scale[direction] = math.sqrt(GAIN_VARIANCE / (1 + snr[direction]))
    for beam in range(len(responses)):
        real, imaginary = scratch.filters[beam, REAL], scratch.filters[beam, IMAGINARY]
        for direction, response in enumerate(responses[beam]):
            real[direction] = response.real * scale[direction]
            imaginary[direction] = response.imag * scale[direction]
    return snr.sum() / len(snr)


@stage
def _pool(
    cells: Cells, loud: np.ndarray, cut: float, scratch: _Workspace, evidence: np.ndarray
) -> int:
    prefer_wide_vectors()
    _quiet_likelihood(cut, len(scratch.filters), scratch.share, evidence)
    for direction in range(len(evidence)):
        evidence[direction] *= (cells.energy.size - len(loud)) * math.exp(-_HEADROOM)
    likeliest, most, ratios = loud[0], np.float32(0), scratch.match[REAL]
    for index, cell in enumerate(loud):
        prefetch_cell(cells, row_after(loud, index))
        explain(cells, cell, scratch.filters, scratch.match)
        for direction in range(len(ratios)):
            ratios[direction] = exp32(ratios[direction] - scratch.penalty[direction])
        for direction in range(len(ratios)):
            evidence[direction] += ratios[direction]
        added = total_mass(ratios)
        if added > most:
            likeliest, most = cell, added
    for direction in range(len(evidence)):
        evidence[direction] *= math.exp(_HEADROOM) / cells.energy.size
    return likeliest


@inlined
def _quiet_likelihood(cut: float, beams: int, share: np.ndarray, ratio: np.ndarray) -> None:
    """Write how much likelier a cell's energy is to stay below `cut` with a path than without.

    The path raises the variance of one of the `beams` dimensions from 1 to 1 + snr. Both chances
    are incomplete gamma functions, and their ratio is 1 - share S(share cut) / S(cut), with
    S(x) = 1F1(1; beams + 1; x) = 1 + x / (beams + 1) (1 + x / (beams + 2) (1 + ...)).
    """
    ratio[:], whole = 0, 0.0
    for term in range(int(max(cut - beams, 0) + 8 * math.sqrt(cut)) + 8, 0, -1):
        step = cut / (beams + term)
        whole = step * (1 + whole)
        for direction in range(len(ratio)):
            ratio[direction] = step * share[direction] * (1 + ratio[direction])
    for direction in range(len(ratio)):
        ratio[direction] = 1 - share[direction] * (1 + ratio[direction]) / (1 + whole)
