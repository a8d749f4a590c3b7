"""The likelihood of one path in each direction, summed over all cells that it may be in.

Each loud cell counts with the coherent receiver's posterior. Of the others we use only that they
are quiet, whose likelihood has a closed form.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import exp32, log32, power
from mmw_gym.numerics._jit import inlined, stage
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import IMAGINARY, REAL
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._belief import GAIN_VARIANCE, total_mass
from mmw_gym.receivers.waveform._antenna_sums import (
    AntennaSums,
    Transform,
    has_transform,
    match_cell,
    transform_for,
)
from mmw_gym.receivers.waveform._cells import Cells
from mmw_gym.receivers.waveform._matching import (
    BLOCK_CELLS,
    Matcher,
    largest,
    match_block,
    matcher_for,
)
from mmw_gym.receivers.waveform._recording import Recording
from mmw_gym.receivers.waveform._search import noise_energy

_POOLED_PEAKS = 0.1  # the chance that a cell is quiet although its peak only just matters
_HEADROOM = 40.0  # taken off each exponent: a peak with this much energy is detected long before
_LEAST_SHARE = 1e-30  # keeps its inverse within single precision
_DEEPEST_NULL = 1e-6  # below this share of the best-lit direction, an FFT's rounding would show
_TRANSFORM_FROM = 10  # the FFT pays once the plain sum has this many terms for each cell


class _Workspace(NamedTuple):
    """Each is over directions: the first three in double precision, and the rest in single."""

    evidence: np.ndarray
    snr: np.ndarray  # v sum |b|^2
    share: np.ndarray  # snr / (1 + snr)
    penalty: np.ndarray  # log(1 + snr), and the headroom
    scale: np.ndarray  # sqrt(v / (1 + snr)), by which a filter is b
    to_energy: np.ndarray  # 1 / share: turns a match into the energy that it explains
    spare: np.ndarray


def pooled_evidence(
    cells: Cells, recording: Recording, radio: Radio, kept_sums: Callable[[], AntennaSums]
) -> tuple[np.ndarray, np.ndarray]:
    """The evidence against noise alone, and the beams' outputs in the cell that adds most to it.

    Args:
        cells: in which no path was detected.
        recording: of their beams.
        radio: at half-wavelength spacing a belief's directions include the search's. The sums made
            here then spare the next search its own.
        kept_sums: gives the episode's sums, which only a long episode needs.
    """
    responses = recording.responses
    beams, directions = responses.shape
    singles = np.empty((4, directions), np.float32)
    scratch = _Workspace(*np.zeros((3, directions)), *singles)
    # A peak with this energy weighs as much as all other cells together.
    matters = math.log(cells.energy.size * (1 + _prepare(responses, scratch)))
    cut = min(matters + noise_energy(beams - 1, _POOLED_PEAKS), float(cells.energy.max()))
    loud, searched = np.flatnonzero(cells.energy >= cut), int(cells.searched[0])
    shared = radio.spacing_wavelengths == 0.5 and searched > 0 and directions % searched == 0
    _pool_quiet(cut, beams, cells.energy.size - len(loud), scratch)
    if (
        len(loud) * beams > _TRANSFORM_FROM * cells.energy.size
        and has_transform(radio)
        and scratch.snr.min() > _DEEPEST_NULL * scratch.snr.max()
    ):
        transform, match = transform_for(recording.weights, radio), aligned_zeros((directions,))
        likeliest = _pool_by_antenna(cells, loud, kept_sums(), transform, match, scratch, shared)
    else:
        filters = aligned_zeros((beams, 2, directions))
        _fill_filters(responses, scratch.scale, filters)
        likeliest = _pool_by_beam(cells, loud, matcher_for(filters), scratch, shared)
    evidence = scratch.evidence * (math.exp(_HEADROOM) / cells.energy.size)
    return evidence, cells.outputs.reshape(beams, -1)[:, likeliest].astype(complex)


@stage
def _prepare(responses: np.ndarray, scratch: _Workspace) -> float:
    """Fill in the workspace, and return the mean of its `snr`."""
    snr = scratch.snr
    for response in responses:
        for direction in range(len(snr)):
            snr[direction] += GAIN_VARIANCE * power(response[direction])
    for direction in range(len(snr)):
        scratch.share[direction] = snr[direction] / (1 + snr[direction])
        scratch.to_energy[direction] = 1 / max(scratch.share[direction], _LEAST_SHARE)
        scratch.penalty[direction] = log32(np.float32(1 + snr[direction])) + _HEADROOM
        scratch.scale[direction] = math.sqrt(GAIN_VARIANCE / (1 + snr[direction]))
    return snr.sum() / len(snr)


@stage
def _fill_filters(responses: np.ndarray, scale: np.ndarray, filters: np.ndarray) -> None:
    for beam in range(len(responses)):
        response, real, imaginary = responses[beam], filters[beam, REAL], filters[beam, IMAGINARY]
        for direction in range(len(scale)):
            real[direction] = response[direction].real * scale[direction]
            imaginary[direction] = response[direction].imag * scale[direction]


@stage
def _pool_quiet(cut: float, beams: int, quiet_cells: int, scratch: _Workspace) -> None:
    prefer_wide_vectors()
    _quiet_likelihood(cut, beams, scratch.share, scratch.evidence)
    for direction in range(len(scratch.evidence)):
        scratch.evidence[direction] *= quiet_cells * math.exp(-_HEADROOM)


@stage
def _pool_by_beam(
    cells: Cells, loud: np.ndarray, matcher: Matcher, scratch: _Workspace, shared: bool
) -> int:
    prefer_wide_vectors()
    likeliest, most = loud[0], np.float32(0)
    for index, cell in enumerate(loud):
        if index % BLOCK_CELLS == 0:
            match_block(cells, loud[index : index + BLOCK_CELLS], matcher)
        added = _add_cell(cells, cell, matcher.matches[index % BLOCK_CELLS], scratch, shared)
        if added > most:
            likeliest, most = cell, added
    return likeliest


@stage
def _pool_by_antenna(
    cells: Cells,
    loud: np.ndarray,
    sums: AntennaSums,
    transform: Transform,
    match: np.ndarray,
    scratch: _Workspace,
    shared: bool,
) -> int:
    prefer_wide_vectors()
    likeliest, most = loud[0], np.float32(0)
    for cell in loud:
        match_cell(cells, cell, sums, transform, match)
        for direction in range(len(match)):
            match[direction] *= scratch.scale[direction] * scratch.scale[direction]
        added = _add_cell(cells, cell, match, scratch, shared)
        if added > most:
            likeliest, most = cell, added
    return likeliest


@inlined
def _add_cell(
    cells: Cells, cell: int, match: np.ndarray, scratch: _Workspace, shared: bool
) -> np.float32:
    """Add a cell's evidence, and return its sum over directions."""
    ratios = scratch.spare
    if shared:
        for direction in range(len(ratios)):
            ratios[direction] = match[direction] * scratch.to_energy[direction]
        cells.unexplained[cell] = cells.energy.reshape(cells.energy.size)[cell] - largest(ratios)
    for direction in range(len(ratios)):
        ratios[direction] = exp32(match[direction] - scratch.penalty[direction])
    for direction in range(len(ratios)):
        scratch.evidence[direction] += ratios[direction]
    return total_mass(ratios)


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
