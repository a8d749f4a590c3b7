"""The sum over beams of `_matching`, at a cost that does not grow with their number.

With b(u) = sqrt(N) a(u)^H f, the sum of conj(b) z is sqrt(N) a(u)^T y, where y is the sum of
conj(f) z. So a cell need keep only y, one number an antenna, and a probe adds its own beams to
that. At half-wavelength spacing an FFT then gives all directions. The result is the plain sum's,
to single precision.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import inlined
from mmw_gym.numerics._lanes import LANES, Lanes, load, repeated, store
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._grid import IMAGINARY, REAL
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.waveform._cells import Cells

Pair = tuple[Lanes, Lanes]  # the real and the imaginary parts


class AntennaSums(NamedTuple):
    """Each cell's y. With room for one cell only, each starts afresh, and comes out the same."""

    values: np.ndarray  # [cell, part, antenna]
    beams: np.ndarray  # [cell]: how many are in its sum


class Transform(NamedTuple):
    """The FFT from antennas to directions, which it lays out in rows of `LANES`."""

    weights: np.ndarray  # [beam, part, antenna]: conj(f), scaled, and turned to start at u = -1
    in_row: np.ndarray  # [antenna, part, lane]: an antenna's phases along a row
    by_row: np.ndarray  # [k, part]: exp(2j pi k / rows)
    reversed_rows: np.ndarray  # each row's number, with its bits reversed
    spectrum: np.ndarray  # [row, part, lane]


def has_transform(radio: Radio) -> bool:
    antennas = radio.tx_antennas
    return radio.spacing_wavelengths == 0.5 and antennas >= LANES and antennas.bit_count() == 1


def empty_antenna_sums(cells: int, radio: Radio) -> AntennaSums:
    return AntennaSums(aligned_zeros((cells, 2, radio.tx_antennas)), np.zeros(cells, np.intp))


def transform_for(weights: np.ndarray, radio: Radio) -> Transform:
    """For `weights[beam, antenna]`, on a radio that `has_transform`."""
    antennas, directions = radio.tx_antennas, len(radio.belief_directions)
    turned = weights.conj() * math.sqrt(radio.symbols / antennas)
    turned[:, 1::2] *= -1
    spectrum = aligned_zeros((directions // LANES, 2, LANES))
    return Transform(_in_parts(turned), *_tables(antennas, directions), spectrum)


@functools.lru_cache(maxsize=4)
def _tables(antennas: int, directions: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = directions // LANES
    # Rounding drops the last digits, which differ between machines.
    roots = np.exp(2j * np.pi * np.arange(directions) / directions).round(10)
    in_row = roots[np.outer(range(antennas), range(LANES)) % directions]
    reversed_rows = np.arange(rows).reshape((2,) * (rows.bit_length() - 1)).T.flatten()
    return _in_parts(in_row), _in_parts(roots[::LANES]), reversed_rows


def _in_parts(values: np.ndarray) -> np.ndarray:
    parts = aligned_zeros((len(values), 2, *values.shape[1:]))
    parts[:, REAL], parts[:, IMAGINARY] = values.real, values.imag
    return parts


@inlined
def match_cell(
    cells: Cells, cell: int, sums: AntennaSums, transform: Transform, match: np.ndarray
) -> None:
    """Write |sum conj(b) z|^2 for each direction of a belief. No path may be cancelled."""
    slot = cell if len(sums.beams) > 1 else 0
    first = sums.beams[slot] if len(sums.beams) > 1 else 0
    _add_beams(cells, cell, first, transform.weights, sums.values[slot])
    sums.beams[slot] = len(cells.outputs)
    _fold(sums.values[slot], transform)
    _butterflies(transform.spectrum, transform.by_row)
    for row in range(len(transform.spectrum)):
        real, imaginary = _load(transform.spectrum[row], 0)
        store(match, row * LANES, real * real + imaginary * imaginary)


@inlined
def _add_beams(
    cells: Cells, cell: int, first: int, weights: np.ndarray, values: np.ndarray
) -> None:
    outputs = cells.outputs.reshape(len(cells.outputs), cells.energy.size)
    if first == 0:
        values.reshape(values.size)[:] = 0
    for beam in range(first, len(outputs)):
        output = outputs[beam, cell]
        for start in range(0, values.shape[1], LANES):
            term = _times(output.real, output.imag, _load(weights[beam], start))
            _store(values, start, _plus(_load(values, start), term))


@inlined
def _fold(values: np.ndarray, transform: Transform) -> None:
    """Antennas that are `rows` apart turn alike from row to row, so they are added first."""
    rows = len(transform.spectrum)
    for row in range(rows):
        total = repeated(0.0), repeated(0.0)
        for turn in range(values.shape[1] // rows):
            antenna = row + turn * rows
            phases = _load(transform.in_row[antenna], 0)
            total = _plus(total, _times(values[REAL, antenna], values[IMAGINARY, antenna], phases))
        _store(transform.spectrum[transform.reversed_rows[row]], 0, total)


@inlined
def _butterflies(spectrum: np.ndarray, roots: np.ndarray) -> None:
    """A radix-2 FFT over the rows, in place, from bit-reversed order."""
    half, stride = 1, len(spectrum) // 2
    while stride:
        for k in range(half):
            real, imaginary = roots[k * stride, REAL], roots[k * stride, IMAGINARY]
            for group in range(stride):
                low, high = spectrum[2 * half * group + k], spectrum[2 * half * group + k + half]
                even, odd = _load(low, 0), _load(high, 0)
                if k:
                    odd = _times(real, imaginary, odd)
                _store(low, 0, _plus(even, odd))
                _store(high, 0, (even[0] - odd[0], even[1] - odd[1]))
        half, stride = 2 * half, stride // 2


@inlined
def _load(parts: np.ndarray, start: int) -> Pair:
    return load(parts[REAL], start), load(parts[IMAGINARY], start)


@inlined
def _store(parts: np.ndarray, start: int, pair: Pair) -> None:
    store(parts[REAL], start, pair[0])
    store(parts[IMAGINARY], start, pair[1])


@inlined
def _plus(first: Pair, second: Pair) -> Pair:
    return first[0] + second[0], first[1] + second[1]


@inlined
def _times(real: float, imaginary: float, pair: Pair) -> Pair:
    x, y = repeated(real), repeated(imaginary)
    return x * pair[0] - y * pair[1], x * pair[1] + y * pair[0]
