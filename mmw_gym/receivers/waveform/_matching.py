"""The coherent sum over beams, |sum conj(b) z|^2, in every direction of a block of cells.

It is a product of matrices, done here in a fixed order, two beams at a time, because a BLAS's last
digits depend on the processor.
"""

from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import Float32
from mmw_gym.numerics._jit import inlined, jitable, stage
from mmw_gym.numerics._lanes import LANES, Lanes, load, repeated, store
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import IMAGINARY, REAL
from mmw_gym.receivers.waveform._cells import Cells, gather

BLOCK_CELLS = 64
_ROUNDING = 1e-13  # of a beam's peak: an imaginary part this small is lost in any float32 sum


class Matcher(NamedTuple):
    """The beams' filters, and room for one block of cells."""

    tiles: np.ndarray  # [tile of directions, pair, beam of the pair, part, lane]
    runs: np.ndarray  # [run, 3]: where pairs of real beams start and end, and complex ones end
    outputs: np.ndarray  # [cell, pair, beam of the pair]
    matches: np.ndarray  # [cell, direction], padded to whole tiles


def matcher_for(filters: np.ndarray) -> Matcher:
    """From `filters[beam, part, direction]`. A silent beam makes an odd number of them even."""
    pairs, tiles = -(-len(filters) // 2), -(-filters.shape[2] // LANES)
    matcher = Matcher(
        aligned_zeros((tiles, pairs, 2, 2, LANES)),
        np.empty((pairs, 3), np.uintp),
        np.zeros((BLOCK_CELLS, pairs, 2), np.complex64),
        np.empty((BLOCK_CELLS, tiles * LANES), np.float32),
    )
    _fill_tiles(filters, matcher.tiles)
    return matcher._replace(runs=matcher.runs[: _find_runs(filters, matcher.runs)])


@jitable
def match_block(cells: Cells, block: np.ndarray, matcher: Matcher) -> None:
    """Write a row of `matcher.matches` for each cell of `block`."""
    prefer_wide_vectors()
    gather(cells, block, matcher.outputs.reshape(len(matcher.outputs), 2 * matcher.tiles.shape[1]))
    for tile in range(len(matcher.tiles)):
        for row in range(len(block)):
            match = _match(matcher.tiles[tile], matcher.runs, matcher.outputs[row])
            store(matcher.matches[row], tile * LANES, match)


@inlined
def _match(filters: np.ndarray, runs: np.ndarray, outputs: np.ndarray) -> Lanes:
    real = imaginary = repeated(np.float32(0))
    for run in range(len(runs)):
        for pair in range(runs[run, 0], runs[run, 1]):
            a, b = _real_term(filters[pair, 0], outputs[pair, 0])
            c, d = _real_term(filters[pair, 1], outputs[pair, 1])
            real, imaginary = real + (a + c), imaginary + (b + d)
        for pair in range(runs[run, 1], runs[run, 2]):
            a, b = _term(filters[pair, 0], outputs[pair, 0])
            c, d = _term(filters[pair, 1], outputs[pair, 1])
            real, imaginary = real + (a + c), imaginary + (b + d)
    return real * real + imaginary * imaginary


@inlined
def _term(response: np.ndarray, output: Any) -> tuple[Lanes, Lanes]:
    """The parts of conj(b) z."""
    a, b = load(response[REAL], 0), load(response[IMAGINARY], 0)
    x, y = repeated(output.real), repeated(output.imag)
    return x * a + y * b, y * a - x * b


@inlined
def _real_term(response: np.ndarray, output: Any) -> tuple[Lanes, Lanes]:
    a = load(response[REAL], 0)
    return repeated(output.real) * a, repeated(output.imag) * a


@inlined
def largest(values: np.ndarray) -> Float32:
    """Of float32 magnitudes. Their bits are in the same order, and integers' maximum vectorises."""
    most = np.int32(0)
    for index in range(len(values)):
        most = np.int32(max(most, np.int32(np.float32(values[index]).view(np.int32) & 0x7FFFFFFF)))
    return np.int32(most).view(np.float32)


@stage
def _fill_tiles(filters: np.ndarray, tiles: np.ndarray) -> None:
    for beam in range(len(filters)):
        for tile in range(len(tiles)):
            for part in range(2):
                source = filters[beam, part][tile * LANES : (tile + 1) * LANES]
                target = tiles[tile, beam // 2, beam % 2, part]
                for lane in range(len(source)):
                    target[lane] = source[lane]


@stage
def _find_runs(filters: np.ndarray, runs: np.ndarray) -> int:
    """Returns their number. A steered beam about the array's centre is real: half the work."""
    count = pair = 0
    while pair < len(runs):
        runs[count, 0] = pair
        for kind, real in enumerate((True, False)):
            while pair < len(runs) and _are_real(filters[2 * pair : 2 * pair + 2]) == real:
                pair += 1
            runs[count, kind + 1] = pair
        count += 1
    return count


@inlined
def _are_real(filters: np.ndarray) -> bool:
    for beam in range(len(filters)):
        if largest(filters[beam, IMAGINARY]) > _ROUNDING * largest(filters[beam, REAL]):
            return False
    return True
