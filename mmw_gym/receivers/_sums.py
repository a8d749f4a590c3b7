"""The running sums over beams that a belief is made from, on the grid and in float32."""

import math

import numpy as np

from mmw_gym.numerics._elementary import Float32, over_j
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import (
    IMAGINARY,
    REAL,
    Grid,
    grid_response,
    response_parts,
)

# Rows of an episode's sums: sum |b|^2, then both parts of sum conj(b) z for each path
ENERGY, FIRST_PATH = 0, 1
# The workspace holds a block of responses while beams are added, and the posterior's terms after.
WORKSPACE_ROWS = _BLOCK = 4


def empty_sums(episodes: int, paths: int, cells: int) -> np.ndarray:
    return aligned_zeros((episodes, FIRST_PATH + 2 * paths, cells))


@jitable
def clear_sums(sums: np.ndarray, paths: int) -> None:
    for row in range(FIRST_PATH + 2 * paths):
        sums[row][:] = 0


@jitable
def add_to_sums(
    radio: Record,
    grid: Grid,
    beams: np.ndarray,
    outputs: np.ndarray,
    paths: int,
    sums: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add these beams, whose `outputs[beam, slot]` hold z, for the first `paths` slots.

    Memory traffic is what costs, so each pass over a sum adds four rows of responses at once.
    """
    prefer_wide_vectors()
    first = 0
    while first < len(beams):
        parts, count = response_parts(radio, beams[first]), 0
        for beam in beams[first : first + _BLOCK // parts]:
            if response_parts(radio, beam) != parts:
                break
            grid_response(radio, grid, beam, scratch[count * parts :])
            count += 1
        for row in range(count * parts, _BLOCK):
            scratch[row][:] = 0
        _add_block(radio, outputs[first : first + count], parts, paths, sums, scratch)
        first += count


@inlined
def _add_block(
    radio: Record,
    outputs: np.ndarray,
    parts: int,
    paths: int,
    sums: np.ndarray,
    scratch: np.ndarray,
) -> None:
    a, b, c, d = scratch[0], scratch[1], scratch[2], scratch[3]
    energy, symbols = sums[ENERGY], np.float32(radio.symbols)
    for i in range(len(energy)):
        energy[i] += symbols * ((a[i] * a[i] + b[i] * b[i]) + (c[i] * c[i] + d[i] * d[i]))
    root = math.sqrt(radio.symbols)
    for row in range(2 * paths):
        total, z = sums[FIRST_PATH + row], outputs[:, row >> 1]
        on_a, on_b = _factor(z, parts, 0, row & 1, root), _factor(z, parts, 1, row & 1, root)
        on_c, on_d = _factor(z, parts, 2, row & 1, root), _factor(z, parts, 3, row & 1, root)
        for i in range(len(total)):
            total[i] += (on_a * a[i] + on_b * b[i]) + (on_c * c[i] + on_d * d[i])


@inlined
def _factor(outputs: np.ndarray, parts: int, row: int, part: int, root: float) -> Float32:
    """One part of what a row of responses is multiplied by: conj(b) z = Re(b) z - j Im(b) z."""
    beam = row >> (parts - 1)
    if beam >= len(outputs):
        return np.float32(0)
    z = outputs[beam]
    if row & (parts - 1) == IMAGINARY:
        z = over_j(z)
    return np.float32(root * (z.real if part == REAL else z.imag))
