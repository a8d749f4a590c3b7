"""A beam's response on the whole grid of directions, from tables, in single precision."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import Float32
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._beams import TwoBitCodebook
from mmw_gym.physics._patterns import STEERED, WEIGHTED
from mmw_gym.physics._radio import CELLS_PER_ANTENNA, Radio

# Real and imaginary parts are separate rows, so that loops over cells vectorise.
REAL, IMAGINARY = 0, 1
_DIGITS = 10  # rounding drops the last ones, which differ between machines


class Grid(NamedTuple):
    """Tables over the cells of `Radio.belief_directions`, each [row, part, cell]."""

    phasors: np.ndarray  # row n: exp(j pi n d u / lambda)
    two_bit: np.ndarray  # row n + m: a(u)^H f of two-bit beam m on n antennas


@functools.lru_cache(maxsize=8)
def grid_of(radio: Radio) -> Grid:
    half_phases = np.pi * radio.spacing_wavelengths * radio.belief_directions
    phasors = np.exp(1j * np.outer(np.arange(radio.tx_antennas + 1), half_phases))
    codebook = TwoBitCodebook(radio)
    weights = np.zeros((2 * codebook.antennas, radio.tx_antennas), complex)
    for level in range(1, codebook.antennas.bit_length()):
        weights[1 << level : 2 << level] = [b.weights(radio) for b in codebook.level(1 << level)]
    return Grid(_split(phasors), _split(grid_patterns(radio, weights)))


def grid_patterns(radio: Radio, weights: np.ndarray) -> np.ndarray:
    """a(u)^H f as [beam, cell], rounded as every table of the grid is."""
    return (weights @ _cell_responses(radio).T).round(_DIGITS)


@functools.lru_cache(maxsize=2)
def _cell_responses(radio: Radio) -> np.ndarray:
    cells = radio.belief_directions
    return array_response(radio.tx_antennas, radio.spacing_wavelengths, cells).conj()


def array_response(antennas: int, spacing_wavelengths: float, directions: np.ndarray) -> np.ndarray:
    """a(u), one row a direction: unit norm, and zero phase at the array's centre."""
    from_centre = np.arange(antennas) - (antennas - 1) / 2
    phases = 2 * np.pi * spacing_wavelengths * np.multiply.outer(directions, from_centre)
    return np.exp(1j * phases) / math.sqrt(antennas)


def _split(table: np.ndarray) -> np.ndarray:
    parts = aligned_zeros((len(table), 2, table.shape[1]))
    parts[:] = np.stack([table.real, table.imag], axis=1).round(_DIGITS)
    return parts


@inlined
def cell_width(radio: Record) -> float:
    return 2 / (CELLS_PER_ANTENNA * radio.tx_antennas)


@inlined
def cell_direction(radio: Record, cell: int) -> float:
    return cell * cell_width(radio) - 1


@inlined
def response_parts(radio: Record, beam: Record) -> int:
    """1 if a beam's response is real, as a steered one's about the array's centre is; else 2."""
    centred = (radio.tx_antennas - beam.antennas) & 1 == 0
    return 1 if centred and beam.pattern == STEERED else 2


@jitable
def grid_response(radio: Record, grid: Grid, beam: Record, out: np.ndarray) -> None:
    """Write a(u)^H f for every cell to `out[part, cell]`, for each of its `response_parts`."""
    prefer_wide_vectors()
    if beam.pattern == WEIGHTED:
        pattern = radio.table[beam.row, radio.tx_antennas :]
        for cell in range(len(pattern)):
            out[REAL, cell], out[IMAGINARY, cell] = pattern[cell].real, pattern[cell].imag
        return
    if beam.pattern != STEERED:
        for part in range(2):
            source, target = grid.two_bit[beam.antennas + beam.pattern, part], out[part]
            for cell in range(len(target)):
                target[cell] = source[cell]
        return
    real = out[REAL]
    centred_response(radio, grid, beam.antennas, beam.step, beam.edge, real)
    if response_parts(radio, beam) == 2:  # half a spacing off the centre, which turns the phase
        imaginary, cosines, sines = (
            out[IMAGINARY],
            grid.phasors[1, REAL],
            grid.phasors[1, IMAGINARY],
        )
        for cell in range(len(real)):
            cosine, sine = _turned_back(beam.step, cosines[cell], sines[cell])
            real[cell], imaginary[cell] = real[cell] * cosine, -real[cell] * sine


@inlined
def _turned_back(phasor: complex, cosine: Float32, sine: Float32) -> tuple[Float32, Float32]:
    real, imaginary = np.float32(phasor.real), np.float32(phasor.imag)
    return real * cosine + imaginary * sine, imaginary * cosine - real * sine


@jitable
def centred_response(
    radio: Record, grid: Grid, antennas: int, step: complex, edge: complex, out: np.ndarray
) -> None:
    """The value that `dirichlet` gives, scaled to a^H f, for every cell and without branches."""
    prefer_wide_vectors()
    cos_1, sin_1 = grid.phasors[1, REAL], grid.phasors[1, IMAGINARY]
    cos_n, sin_n = grid.phasors[antennas, REAL], grid.phasors[antennas, IMAGINARY]
    norm = np.float32(1 / math.sqrt(radio.tx_antennas * antennas))
    peak, bend = np.float32(antennas), np.float32((antennas * antennas - 1) / 6)
    grating_peak = peak if antennas & 1 else -peak
    near = np.float32(0.05 / antennas)
    for cell in range(len(out)):
        cosine, sine = _turned_back(step, cos_1[cell], sin_1[cell])
        ratio = _turned_back(edge, cos_n[cell], sin_n[cell])[1] / sine
        series = (peak if cosine > 0 else grating_peak) * (np.float32(1) - bend * sine * sine)
        out[cell] = norm * (series if abs(sine) < near else ratio)
