"""A detected path's AOD, judged over all directions and not only near the fit.

A few beams can look alike from several directions, which no local information shows. The
likelihood alone may even prefer a sidelobe, with a gain far beyond belief.
"""

import functools
import math

import numpy as np

from mmw_gym.physics._fisher import U_TX
from mmw_gym.physics._grid import array_response
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._belief import GAIN_VARIANCE
from mmw_gym.receivers.waveform._fit import Fit
from mmw_gym.receivers.waveform._signatures import total_energy

_CLEARLY_HIGHER = 0.5  # in log-posterior: what one deviation from a peak costs
_MAIN_LOBE = 4.0  # deviations


def grid_responses(weights: np.ndarray, radio: Radio) -> np.ndarray:
    """b = sqrt(N) a(u)^H f, with a row for each beam and a column for each cell of a belief."""
    return _times(weights, _grid(radio)[1])


def judge_departure(
    fit: Fit, path: int, responses: np.ndarray, radio: Radio
) -> tuple[int | None, float]:
    """A cell of the belief that is clearly more probable than the fit's AOD, if there is one.

    Also the second moment of the path's posterior about the better of the two, in direction cosine.
    """
    cells, spacing = _grid(radio)[0], radio.spacing_wavelengths
    direction = fit.steps[path, U_TX] / spacing
    candidates = np.column_stack([responses, fit.responses[:, path]])
    log_posterior = _log_posterior(candidates, fit.outputs[:, path])
    mass = np.exp(log_posterior - log_posterior.max())
    on_grid, at_fit = mass[:-1], mass[-1]
    variance = 1 / (fit.information[3 * path + U_TX, 3 * path + U_TX] * spacing**2)
    width = cells[1] - cells[0]
    if at_fit < math.exp(-_CLEARLY_HIGHER):
        cell = int(on_grid.argmax())
        return cell, max(second_moment(on_grid, cells[cell], radio), width**2 / 12)
    if variance >= width**2 and on_grid.max() >= math.exp(-_CLEARLY_HIGHER):
        return None, second_moment(on_grid, direction, radio)
    # A main lobe that is narrower than a cell shows in the curvature, and not on the grid.
    squares = _squared_distances(direction, radio)
    tails = on_grid * (squares > _MAIN_LOBE**2 * variance)
    lobe = at_fit * math.sqrt(2 * math.pi * variance) / width
    return None, (lobe * variance + tails @ squares) / (lobe + tails.sum())


def second_moment(mass: np.ndarray, direction: float, radio: Radio) -> float:
    """Of a distribution over the cells of a belief, about a direction."""
    return float(mass @ _squared_distances(direction, radio) / mass.sum())


def _log_posterior(responses: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """The coherent receiver's, with the prior widened to a strong path's gain, to leave no bias."""
    matches = np.abs(_times(outputs.conj(), responses)) ** 2
    energies = total_energy(responses)

    def under(variance: float) -> np.ndarray:
        return matches / (energies + 1 / variance) - np.log1p(variance * energies)

    usual = under(GAIN_VARIANCE)
    peak = usual.argmax()
    power = matches[peak] / (energies[peak] + 1 / GAIN_VARIANCE) ** 2
    return under(power) if power > GAIN_VARIANCE else usual


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """As `@`, whose BLAS would leave threads spinning on every other core."""
    return np.einsum("...i,ij->...j", rows, matrix)


def _squared_distances(direction: float, radio: Radio) -> np.ndarray:
    cycles = (_grid(radio)[0] - direction) * radio.spacing_wavelengths
    return ((cycles - cycles.round()) / radio.spacing_wavelengths) ** 2


@functools.lru_cache(maxsize=4)
def _grid(radio: Radio) -> tuple[np.ndarray, np.ndarray]:
    """The cells' directions, and sqrt(N) conj(a(u)) with a column for each."""
    cells = radio.belief_directions
    steering = array_response(radio.tx_antennas, radio.spacing_wavelengths, cells)
    return cells, np.ascontiguousarray(math.sqrt(radio.symbols) * steering.conj().T)
