"""The posterior of a path's direction, from its matched filter's outputs z.

With b(u) = sqrt(N) a(u)^H f and a gain drawn from CN(0, v), the log-posterior is

    |sum conj(b) z|^2 / (sum |b|^2 + 1/v) - log(1 + v sum |b|^2).

It is also the log-likelihood ratio of a path at u against noise alone. Both sums run on a grid
in float32, and the peak is refined off the grid in float64.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import (
    Float32,
    clip,
    exp32,
    log32,
    over_j,
    power,
    scaled,
    uphill_step,
)
from mmw_gym.numerics._jit import Record, inlined, jitable, reordered
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._grid import (
    cell_direction,
    cell_width,
    response_parts,
)
from mmw_gym.physics._patterns import beam_response, look_toward, resized
from mmw_gym.receivers._sums import ENERGY, FIRST_PATH

GAIN_VARIANCE = 2.0  # v
# The log prior odds that the earliest path is stronger than a given later one, as it mostly is.
# Without them, the best of several noisy peaks often outshines a LOS that is barely heard yet.
EARLIEST_LOG_ODDS = 2.0

# Rows of the workspace, once the beams have been added
_WEIGHT, _PENALTY, SPARE = range(3)


class Peak(NamedTuple):
    """What the posterior says of one path."""

    direction: float
    std: float
    gain: complex
    energy: float  # of the matched filter at the peak, as measured
    log_evidence: float  # of a path in any direction, against noise alone


@jitable
def prepare(sums: np.ndarray, scratch: np.ndarray) -> None:
    """Work out the terms that all paths share. Call it before `highest_cell` and `posterior`."""
    prefer_wide_vectors()
    energy, weight, penalty = sums[ENERGY], scratch[_WEIGHT], scratch[_PENALTY]
    variance = np.float32(GAIN_VARIANCE)
    for cell in range(len(energy)):
        spread = np.float32(1) + variance * energy[cell]
        weight[cell], penalty[cell] = variance / spread, log32(spread)


@inlined
def _log_posterior(real: Float32, imaginary: Float32, weight: Float32, penalty: Float32) -> Float32:
    return real * weight * real + imaginary * weight * imaginary - penalty


@jitable
def highest_cell(sums: np.ndarray, slot: int, scratch: np.ndarray) -> tuple[int, Float32]:
    """Where a path's log-posterior is highest, and its value there."""
    prefer_wide_vectors()
    real, imaginary = sums[FIRST_PATH + 2 * slot], sums[FIRST_PATH + 2 * slot + 1]
    weight, penalty = scratch[_WEIGHT], scratch[_PENALTY]
    best: Any = -(2**63)
    for cell in range(len(real)):
        # An argmax of floats does not vectorise. A maximum of their ordered bits and the cell does.
        value = _log_posterior(real[cell], imaginary[cell], weight[cell], penalty[cell])
        bits = np.float32(value).view(np.int32)
        best = max(best, np.int64(np.int32(bits ^ (bits >> 31 & 0x7FFFFFFF))) << 32 | cell)
    cell = best & 0xFFFFFFFF
    return cell, _log_posterior(real[cell], imaginary[cell], weight[cell], penalty[cell])


@jitable
def strongest_path(
    sums: np.ndarray, paths: int, scratch: np.ndarray
) -> tuple[int, tuple[int, Float32]]:
    """The slot of the path that looks strongest, by its peak, and its `highest_cell`."""
    strongest, on_strongest = 0, highest_cell(sums, 0, scratch)
    to_beat = on_strongest[1] + np.float32(EARLIEST_LOG_ODDS)
    for slot in range(1, paths):
        highest = highest_cell(sums, slot, scratch)
        if highest[1] > to_beat:
            strongest, on_strongest, to_beat = slot, highest, highest[1]
    return strongest, on_strongest


@jitable
def posterior(
    radio: Record,
    beams: np.ndarray,
    outputs: np.ndarray,
    sums: np.ndarray,
    slot: int,
    highest: tuple[int, Float32],
    scratch: np.ndarray,
    belief: np.ndarray,
) -> Peak:
    """Write a path's posterior to `belief`, and refine its peak on all `beams` so far."""
    prefer_wide_vectors()
    real, imaginary = sums[FIRST_PATH + 2 * slot], sums[FIRST_PATH + 2 * slot + 1]
    weight, penalty, (peak_cell, top) = scratch[_WEIGHT], scratch[_PENALTY], highest
    for cell in range(len(belief)):
        belief[cell] = (
            _log_posterior(real[cell], imaginary[cell], weight[cell], penalty[cell]) - top
        )
    vertex = vertex_cells(belief[peak_cell - 1], belief[(peak_cell + 1) % len(belief)])
    total = normalise_logarithms(belief)
    centre = cell_direction(radio, peak_cell)
    start = centre + vertex * cell_width(radio)
    direction, curvature, gain, energy = _refine(radio, beams, outputs[:, slot], start)
    std = _deviation(radio, belief, peak_cell, direction - centre, curvature)
    evidence = top + math.log(total / len(belief))
    return Peak(visible_direction(radio, direction), std, gain, energy, evidence)


@inlined
def report_aim(peak: Peak, estimate: Record) -> None:
    estimate.aim, estimate.aim_std, estimate.aim_snr = peak.direction, peak.std, power(peak.gain)


@inlined
def vertex_cells(left: float, right: float) -> float:
    """Where a parabola through a peak cell tops out, from its neighbours' values less its own."""
    return uphill_step((right - left) / 2, left + right - 1e-30, 0.5)


@jitable
def normalise_logarithms(belief: np.ndarray) -> Float32:
    """Turn logarithms of at most 0 into probabilities, and return the sum that was divided by."""
    prefer_wide_vectors()
    for cell in range(len(belief)):
        belief[cell] = exp32(belief[cell])
    total = total_mass(belief)
    inverse = np.float32(1) / total
    for cell in range(len(belief)):
        belief[cell] *= inverse
    return total


@reordered
def total_mass(belief: np.ndarray) -> Float32:
    total = 0.0
    for cell in range(len(belief)):
        total += belief[cell]
    return np.float32(total)


@jitable
def visible_direction(radio: Record, direction: float) -> float:
    """The sine of an angle, for a direction cosine that an error has carried past endfire."""
    if abs(direction) > 1:
        wrapped = wrap_direction(direction, radio.spacing_wavelengths)
        return wrapped if abs(wrapped) <= 1 else clip(direction, -1.0, 1.0)
    return direction


@jitable
def correlate(
    radio: Record, beams: np.ndarray, outputs: np.ndarray, direction: float
) -> tuple[float, float, complex, float]:
    """The log-posterior's slope and curvature in u, and the path's gain and energy there."""
    match = match_1 = match_2 = 0j
    energy = energy_1 = energy_2 = 0.0
    look = look_toward(radio, direction)
    for index in range(len(beams)):
        look = resized(radio, look, beams[index].antennas)
        b, b_1, b_2 = beam_response(radio, beams[index], look)
        z = outputs[index]
        # conj(b) z = Re(b) z - j Im(b) z, and most beams have no imaginary part.
        for _ in range(response_parts(radio, beams[index])):
            match += scaled(z, b.real)
            match_1 += scaled(z, b_1.real)
            match_2 += scaled(z, b_2.real)
            energy += b.real * b.real
            energy_1 += 2 * b.real * b_1.real
            energy_2 += 2 * (b_1.real * b_1.real + b.real * b_2.real)
            b, b_1, b_2, z = over_j(b), over_j(b_1), over_j(b_2), over_j(z)
    weight = 1 / (energy + 1 / (GAIN_VARIANCE * radio.symbols))
    fit = power(match) * weight
    fit_1 = (2 * (match.conjugate() * match_1).real - fit * energy_1) * weight
    power_2 = 2 * (power(match_1) + (match.conjugate() * match_2).real)
    fit_2 = (power_2 - 2 * fit_1 * energy_1 - fit * energy_2) * weight
    slope = fit_1 - energy_1 * weight
    curvature = fit_2 - energy_2 * weight + (energy_1 * weight) ** 2
    return slope, curvature, scaled(match, weight / math.sqrt(radio.symbols)), fit


@inlined
def _refine(
    radio: Record, beams: np.ndarray, outputs: np.ndarray, direction: float
) -> tuple[float, float, complex, float]:
    for _ in range(8):
        slope, curvature, gain, energy = correlate(radio, beams, outputs, direction)
        step = uphill_step(slope, curvature, cell_width(radio) / 2)
        direction += step
        # Newton's step leaves about step^2 / cell: stop once that is a tenth of a deviation.
        if abs(step * slope) * (step / cell_width(radio)) ** 2 < 0.1**2:
            break
    return direction, curvature, gain, energy


@inlined
def _deviation(
    radio: Record, belief: np.ndarray, peak_cell: int, offset: float, curvature: float
) -> float:
    """The root of the posterior's second moment about its refined peak."""
    width = cell_width(radio)
    period = np.float32(1 / (radio.spacing_wavelengths * width))
    centre = np.float32(peak_cell + offset / width)
    if -curvature * width * width < 2:
        return width * math.sqrt(second_moment(belief, centre, period, np.float32(0)))
    # A main lobe that is narrower than a cell shows in the curvature, and not on the grid.
    tails = second_moment(belief, centre, period, np.float32(1.5))
    return math.sqrt(tails * width * width - 1 / curvature)


@inlined
def wrapped_cells(cells: Float32, period: Float32) -> Float32:
    """`wrap_direction` in units of cells, for the loops over them."""
    return cells - period * np.floor(cells * (np.float32(1) / period) + np.float32(0.5))


@inlined
def _moment_term(mass: Float32, apart: Float32, period: Float32, beyond: Float32) -> Float32:
    apart = wrapped_cells(apart, period)
    return mass * apart * apart if abs(apart) > beyond else np.float32(0)


@reordered
def second_moment(belief: np.ndarray, centre: Float32, period: Float32, beyond: Float32) -> Float32:
    prefer_wide_vectors()
    total = 0.0
    for cell in range(len(belief)):
        total += _moment_term(belief[cell], np.float32(np.int32(cell)) - centre, period, beyond)
    return np.float32(total)
