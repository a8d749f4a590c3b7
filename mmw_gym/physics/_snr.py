"""The SNR of a beam, and of the best steered full-array beam. Both count every path."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi, power, uphill_step
from mmw_gym.numerics._jit import Record, inlined, jitable, kernel
from mmw_gym.physics._grid import (
    Grid,
    cell_direction,
    cell_width,
    centred_response,
    grid_of,
)
from mmw_gym.physics._paths import PATH, LinkBatch
from mmw_gym.physics._patterns import beam_response, dirichlet, look_toward, resized
from mmw_gym.physics._radio import CELLS_PER_ANTENNA, Radio, radio_record

_FLOOR = 1e-30  # -300 dB: an exact null must not turn a mean of dB values into -inf


@jitable
def decibels(snr: float) -> float:
    return 10 * math.log10(max(snr, _FLOOR))


@jitable
def beam_snr(radio: Record, beam: Record, paths: np.ndarray) -> float:
    """sum_k |g_k|^2 |a(u_k)^H f|^2."""
    snr = 0.0
    for path in paths:
        look = resized(radio, look_toward(radio, path.u_tx), beam.antennas)
        snr += power(path.gain) * power(beam_response(radio, beam, look)[0])
    return snr


@jitable
def link_snr(radio: Record, links: LinkBatch, row: int, beam: Record) -> float:
    """A beam's SNR in an episode's current frame, from its paths or as it was measured."""
    if links.measured_snr.shape[1]:
        return links.measured_snr[row, beam.row]
    return beam_snr(radio, beam, links.paths[row, : links.summary[row].paths])


def search_workspace(tx_antennas: int) -> np.ndarray:
    """Room for `best_snr`: a pattern, and the SNR of each cell."""
    return np.empty((2, CELLS_PER_ANTENNA * tx_antennas), np.float32)


@jitable
def best_snr(radio: Record, grid: Grid, paths: np.ndarray, workspace: np.ndarray) -> float:
    """Scan the grid, then climb from each peak that might hide the maximum."""
    if len(paths) == 1:
        return power(paths[0].gain)
    _scan(radio, grid, paths, workspace)
    snr = workspace[1]
    highest = np.float32(0)
    for cell in range(len(snr)):
        highest = snr[cell] if snr[cell] > highest else highest
    # By Bernstein's inequality, a cell's width from the maximum loses no more than this.
    enough = highest * cispi(radio.spacing_wavelengths / 2).real ** 2
    best, last = 0.0, len(snr) - 1
    for cell in range(len(snr)):
        if snr[cell] >= enough and snr[cell] >= max(
            snr[max(cell - 1, 0)], snr[min(cell + 1, last)]
        ):
            best = max(best, climb(radio, paths, cell_direction(radio, cell)))
    return best


@inlined
def _scan(radio: Record, grid: Grid, paths: np.ndarray, workspace: np.ndarray) -> None:
    pattern, snr = workspace[0], workspace[1]
    total = 0.0
    for path in paths:
        total += power(path.gain)
    snr[:] = 0
    for path in paths:
        look = resized(radio, look_toward(radio, path.u_tx), radio.tx_antennas)
        centred_response(radio, grid, radio.tx_antennas, look.step, look.edge, pattern)
        share = np.float32(power(path.gain) / total)
        for cell in range(len(snr)):
            snr[cell] += share * pattern[cell] * pattern[cell]


@inlined
def climb(radio: Record, paths: np.ndarray, direction: float) -> float:
    n, spacing = radio.tx_antennas, radio.spacing_wavelengths
    best, limit = 0.0, cell_width(radio) / 2
    for _ in range(30):
        snr = slope = curvature = 0.0
        for path in paths:
            x = spacing * (direction - path.u_tx)
            value, first, second = dirichlet(n, cispi(x), cispi(n * x))
            weight = power(path.gain) / (n * n)
            snr += weight * value * value
            slope += weight * 2 * value * first
            curvature += weight * 2 * (first * first + value * second)
        if snr < best:
            limit /= 2
        best = max(best, snr)
        step = uphill_step(slope, curvature * math.pi * spacing, limit)
        if abs(step) < 1e-6 * cell_width(radio):
            break
        direction += step
    return best


def best_snr_of_links(
    radio: Radio, first_path: np.ndarray, paths: np.ndarray, u_tx: np.ndarray, power: np.ndarray
) -> np.ndarray:
    """`best_snr` of each link, which owns a run of `paths` entries from `first_path` on."""
    runs = np.column_stack([first_path, paths]).astype(np.int64)
    rays = np.column_stack([u_tx, np.sqrt(power)]).astype(np.float64)
    scratch = np.zeros(paths.max(initial=0), PATH), search_workspace(radio.tx_antennas)
    best = np.empty(len(runs))
    _best_snr_of_links(radio_record(radio), grid_of(radio), runs, rays, scratch, best)
    return best


@kernel
def _best_snr_of_links(
    radio: Record,
    grid: Grid,
    runs: np.ndarray,
    rays: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    best: np.ndarray,
) -> None:
    paths, workspace = scratch
    for link in range(len(runs)):
        first, count = runs[link, 0], runs[link, 1]
        for index in range(count):
            paths[index].u_tx, paths[index].gain = rays[first + index, 0], rays[first + index, 1]
        best[link] = best_snr(radio, grid, paths[:count], workspace)
