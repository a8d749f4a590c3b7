"""The delay-AOA cells: every beam's matched filter in each, by FFT, less the paths found so far.

Single precision is enough to pick a cell, and twice as fast.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from mmw_gym.numerics._elementary import power, scaled
from mmw_gym.numerics._jit import inlined, kernel, stage
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._fisher import LENGTH, U_RX
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.waveform._fit import Fit
from mmw_gym.receivers.waveform._signal import add_multiple, fill_tone

_OVERSAMPLING = 2
# Between grid points a peak nearly always keeps this share of its energy.
GRID_SHARE = 0.75


class Cells(NamedTuple):
    """The outputs as they are, and what to subtract from them for each cancelled path."""

    outputs: np.ndarray  # [beam, AOA, delay], but for a phase of each cell
    amplitudes: np.ndarray  # [beam, path]
    by_aoa: np.ndarray  # [path, AOA]
    by_delay: np.ndarray  # [path, delay]
    energy: np.ndarray  # [AOA, delay]: what is left, summed over beams
    unexplained: np.ndarray  # [cell]: how much of that is known to fit no searched direction
    searched: np.ndarray  # [1]: the number of those directions, or 0 if nothing is known


def empty_outputs(beams: int, radio: Radio) -> np.ndarray:
    """Room for so many beams' `transform`."""
    lengths = radio.rx_antennas, radio.symbols
    points = [1 if n == 1 else scipy.fft.next_fast_len(_OVERSAMPLING * n) for n in lengths]
    return np.empty((beams, *points), np.complex64)


def transform(samples: np.ndarray, outputs: np.ndarray) -> None:
    """Write one beam's `outputs[AOA, delay]`. White noise keeps its variance."""
    _pad(samples, outputs)
    for axis, filled in enumerate([outputs[:, : samples.shape[1]], outputs]):
        spectrum = scipy.fft.fft(filled, axis=axis, overwrite_x=True)
        if not np.may_share_memory(spectrum, filled):  # working in place is not promised
            filled[:] = spectrum


def cells_without(outputs: np.ndarray, fit: Fit | None, radio: Radio) -> Cells:
    """The cells, with the paths of a fit cancelled."""
    beams, aoas, delays = outputs.shape
    if fit is None:
        shapes = (beams, 0), (0, aoas), (0, delays)
        amplitudes, by_aoa, by_delay = (np.empty(shape, np.complex64) for shape in shapes)
    else:
        amplitudes = (fit.responses * fit.gains).astype(np.complex64)
        by_aoa = _leakage(fit, U_RX, radio.rx_antennas, aoas)
        by_delay = _leakage(fit, LENGTH, radio.symbols, delays)
    energy, unexplained = np.zeros((aoas, delays), np.float32), np.empty(aoas * delays, np.float32)
    cells = Cells(outputs, amplitudes, by_aoa, by_delay, energy, unexplained, np.zeros(1, int))
    _add_energy(cells, np.empty(delays, np.complex64))
    return cells


def cells_extended(before: Cells, outputs: np.ndarray) -> Cells:
    """Add the beams of `outputs` that `before` lacks, whose energy is updated in place."""
    new = before._replace(outputs=outputs[len(before.outputs) :])
    _add_energy(new, np.empty(outputs.shape[2], np.complex64))
    return before._replace(outputs=outputs)


def cell_steps(cells: Cells, cell: int) -> tuple[float, float]:
    """The steps of a cell's delay and of its AOA."""
    aoas, delays = cells.energy.shape
    aoa, delay = divmod(cell, delays)
    return -delay / delays, aoa / aoas


@inlined
def gather(cells: Cells, block: np.ndarray, left: np.ndarray) -> None:
    """Write `left[row, beam]`: the outputs in each cell of `block`, less the cancelled paths."""
    # A beam at a time: a cell's outputs lie far apart, and would evict each other from the cache.
    for beam in range(len(cells.outputs)):
        outputs = cells.outputs[beam].reshape(cells.energy.size)
        for row in range(len(block)):
            left[row, beam] = outputs[block[row]]
    for path in range(len(cells.by_aoa)):
        for row in range(len(block)):
            aoa, delay = divmod(block[row], cells.energy.shape[1])
            for beam in range(len(cells.outputs)):
                amplitude = cells.amplitudes[beam, path] * cells.by_aoa[path, aoa]
                left[row, beam] -= amplitude * cells.by_delay[path, delay]


def _leakage(fit: Fit, axis: int, length: int, points: int) -> np.ndarray:
    """What `transform` makes of each path along one axis."""
    tones = np.zeros((len(fit.steps), points), complex)
    _fill_tones(axis, fit.steps, length, tones)
    return (scipy.fft.fft(tones, overwrite_x=True) / math.sqrt(length)).astype(np.complex64)


@kernel
def _pad(samples: np.ndarray, padded: np.ndarray) -> None:
    norm = 1 / math.sqrt(samples.size)
    padded.reshape(padded.size)[:] = 0
    for antenna in range(len(samples)):
        source, target = samples[antenna], padded[antenna]
        for symbol in range(len(source)):
            target[symbol] = scaled(source[symbol], norm)


@kernel
def _fill_tones(axis: int, steps: np.ndarray, length: int, tones: np.ndarray) -> None:
    for path in range(len(steps)):
        fill_tone(axis, steps[path, axis], tones[path][:length])


@stage
def _add_energy(cells: Cells, scratch: np.ndarray) -> None:
    prefer_wide_vectors()
    for beam in range(len(cells.outputs)):
        for aoa in range(len(cells.energy)):
            left, energy = cells.outputs[beam, aoa], cells.energy[aoa]
            if len(cells.by_aoa):
                for delay in range(len(left)):
                    scratch[delay] = left[delay]
                left = scratch
                for path in range(len(cells.by_aoa)):
                    amplitude = cells.amplitudes[beam, path] * cells.by_aoa[path, aoa]
                    add_multiple(left, -amplitude, cells.by_delay[path])
            for delay in range(len(left)):
                energy[delay] += power(left[delay])
