"""Maximum likelihood for a given number of paths, over all beams at once.

A path's signal is an outer product of three vectors: over beams, receive antennas and symbols. So
is its derivative by each step. The inner products of those 4K *columns* are therefore products of
three short sums, and only their correlation with the samples touches the samples.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import scaled
from mmw_gym.numerics._jit import inlined, jitable, stage
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._fisher import LENGTH, U_RX, U_TX
from mmw_gym.receivers.waveform._signal import add_multiple, fill_tone, half_turns

# A step is at worst uniform over its cycle, with a variance of 1/12. That much information
# keeps every variance finite: one beam has none on the AOD, and one antenna none on the AOA.
_UNIFORM_INFORMATION = 12.0
_RIDGE = 1 + 1e-12  # on a diagonal, so that two paths at one point leave a matrix invertible
_CONVERGED = 0.2**2  # a move of a fifth of a standard deviation
_MOST_TRIALS = 30
_PLAIN, _DERIVED = range(2)
_NO_AXIS = -1


class Fit(NamedTuple):
    """K paths with given steps, and the gains that then explain the samples best."""

    steps: np.ndarray  # [path, axis], in cycles
    gains: np.ndarray  # [path]
    energies: np.ndarray  # [path]: what each adds to the energy explained by those before it
    gradient: np.ndarray  # [3K], of the energy explained, which is the log-likelihood ratio
    information: np.ndarray  # [3K, 3K], Fisher's, on the steps when the gains are unknown
    responses: np.ndarray  # [beam, path]: b = sqrt(N) a(u)^H f
    outputs: np.ndarray  # [beam, path]: z of the matched filter, with the other paths cancelled


class _Workspace(NamedTuple):
    by_symbol: np.ndarray  # these four: [path, plain or derived, element]
    by_tx_antenna: np.ndarray
    by_rx_antenna: np.ndarray
    by_beam: np.ndarray
    combined: np.ndarray  # [plain, derived or spare, symbol]: a beam's sums over antennas
    gram: np.ndarray  # [column, column]; one more column holds the correlations with the samples


def refine(samples: np.ndarray, weights: np.ndarray, steps: np.ndarray) -> Fit:
    """Climb from `steps` to the nearest peak of the likelihood, by damped Gauss-Newton moves."""
    fit, damping = fit_gains(samples, weights, steps), 0.0
    for _ in range(_MOST_TRIALS):
        damped = fit.information.copy()
        damped.flat[:: len(damped) + 1] *= 1 + damping
        move = np.linalg.solve(damped, fit.gradient)
        if move @ fit.gradient < _CONVERGED:
            break
        trial = fit_gains(samples, weights, fit.steps + move.reshape(-1, 3))
        if trial.energies.sum() > fit.energies.sum():
            fit, damping = trial, damping / 4
        else:
            damping = max(4 * damping, 0.5)
    return fit


def fit_gains(samples: np.ndarray, weights: np.ndarray, steps: np.ndarray) -> Fit:
    """Solve for the gains, which are linear, and differentiate what is left by the steps."""
    paths, (beams, rx_antennas, symbols) = len(steps), samples.shape
    scratch = _Workspace(
        np.empty((paths, 2, symbols), complex),
        np.empty((paths, 2, weights.shape[1]), complex),
        np.empty((paths, 2, rx_antennas), complex),
        np.empty((paths, 2, beams), complex),
        np.empty((3, symbols), complex),
        np.zeros((4 * paths, 4 * paths + 1), complex),
    )
    fit = Fit(
        steps,
        np.empty(paths, complex),
        np.empty(paths),
        np.empty(3 * paths),
        np.empty((3 * paths, 3 * paths)),
        np.empty((beams, paths), complex),
        np.empty((beams, paths), complex),
    )
    _fit(samples, weights, scratch, fit)
    return fit


@stage
def _fit(samples: np.ndarray, weights: np.ndarray, scratch: _Workspace, fit: Fit) -> None:
    for path in range(len(fit.steps)):
        _fill_factors(weights, scratch, fit, path)
        _correlate(samples, scratch, fit, path)
    _fill_gram(scratch)
    _solve_gains(scratch.gram, fit)
    _differentiate(scratch.gram, fit)
    _cancel_others(scratch, fit)


@inlined
def _dot(left: np.ndarray, right: np.ndarray) -> complex:
    total = 0j
    for index in range(len(left)):
        total += left[index].conjugate() * right[index]
    return total


@jitable
def _fill_tone_and_derivative(axis: int, step: float, pair: np.ndarray) -> None:
    fill_tone(axis, step, pair[_PLAIN])
    for element in range(pair.shape[1]):
        slope = complex(0, math.pi * half_turns(axis, element, pair.shape[1]))
        pair[_DERIVED, element] = slope * pair[_PLAIN, element]


@inlined
def _fill_factors(weights: np.ndarray, scratch: _Workspace, fit: Fit, path: int) -> None:
    tones = scratch.by_symbol, scratch.by_tx_antenna, scratch.by_rx_antenna
    for axis in range(3):
        _fill_tone_and_derivative(axis, fit.steps[path, axis], tones[axis][path])
    for beam in range(len(weights)):
        for order in range(2):
            total = 0j
            for antenna in range(weights.shape[1]):
                total += scratch.by_tx_antenna[path, order, antenna] * weights[beam, antenna]
            scratch.by_beam[path, order, beam] = scaled(
                total, math.sqrt(scratch.by_symbol.shape[2])
            )
        fit.responses[beam, path] = scratch.by_beam[path, _PLAIN, beam]


@inlined
def _correlate(samples: np.ndarray, scratch: _Workspace, fit: Fit, path: int) -> None:
    """Each of a path's four columns with the samples, and its matched filter for each beam."""
    by_symbol, by_antenna = scratch.by_symbol[path], scratch.by_rx_antenna[path]
    plain, derived, spare = (
        scratch.combined[_PLAIN],
        scratch.combined[_DERIVED],
        scratch.combined[-1],
    )
    correlations, first = scratch.gram[:, -1], len(fit.steps) + 3 * path
    for beam in range(len(samples)):
        _combine_antennas(by_antenna[_PLAIN], samples[beam], plain, spare)
        _combine_antennas(by_antenna[_DERIVED], samples[beam], derived, spare)
        output = fit.outputs[beam, path] = _dot(by_symbol[_PLAIN], plain)
        response = scratch.by_beam[path, _PLAIN, beam].conjugate()
        correlations[path] += response * output
        correlations[first + LENGTH] += response * _dot(by_symbol[_DERIVED], plain)
        correlations[first + U_TX] += scratch.by_beam[path, _DERIVED, beam].conjugate() * output
        correlations[first + U_RX] += response * _dot(by_symbol[_PLAIN], derived)


@jitable
def _combine_antennas(
    response: np.ndarray, samples: np.ndarray, out: np.ndarray, spare: np.ndarray
) -> None:
    """Write response^H samples, in real arithmetic, which vectorises better."""
    prefer_wide_vectors()
    by_real, by_imaginary = out.view(np.float64), spare.view(np.float64)
    by_real[:], by_imaginary[:] = 0, 0
    in_blocks = len(samples) & ~3  # four antennas a pass, to spare the loads and stores
    for first in range(0, in_blocks, 4):
        a, b = samples[first].view(np.float64), samples[first + 1].view(np.float64)
        c, d = samples[first + 2].view(np.float64), samples[first + 3].view(np.float64)
        p, q, r, s = response[first], response[first + 1], response[first + 2], response[first + 3]
        for i in range(len(a)):
            by_real[i] += (p.real * a[i] + q.real * b[i]) + (r.real * c[i] + s.real * d[i])
        for i in range(len(a)):
            by_imaginary[i] += (p.imag * a[i] + q.imag * b[i]) + (r.imag * c[i] + s.imag * d[i])
    for antenna in range(in_blocks, len(samples)):
        parts = samples[antenna].view(np.float64)
        add_multiple(by_real, response[antenna].real, parts)
        add_multiple(by_imaginary, response[antenna].imag, parts)
    add_multiple(out, -1j, spare)


@inlined
def _column(index: int, paths: int) -> tuple[int, int]:
    """A column's path, and the axis that it is differentiated by. The K signals come first."""
    return (index, _NO_AXIS) if index < paths else divmod(index - paths, 3)


@inlined
def _fill_gram(scratch: _Workspace) -> None:
    factors, paths = (
        (scratch.by_symbol, scratch.by_beam, scratch.by_rx_antenna),
        len(scratch.by_beam),
    )
    for row in range(4 * paths):
        for column in range(row + 1):
            (left, by_left), (right, by_right) = _column(row, paths), _column(column, paths)
            entry = 1 + 0j
            for axis in range(3):
                factor = factors[axis]
                entry *= _dot(
                    factor[left, int(axis == by_left)], factor[right, int(axis == by_right)]
                )
            scratch.gram[row, column], scratch.gram[column, row] = entry, entry.conjugate()
        scratch.gram[row, row] *= _RIDGE


@inlined
def _solve_gains(gram: np.ndarray, fit: Fit) -> None:
    """Eliminate the K signals, which leaves in `gram` what the gains cannot absorb of the rest."""
    paths = len(fit.gains)
    for pivot in range(paths):
        inverse = 1 / gram[pivot, pivot].real if gram[pivot, pivot].real > 0 else 0.0
        correlation = gram[pivot, -1]
        fit.energies[pivot] = (correlation.conjugate() * correlation).real * inverse
        for column in range(gram.shape[1]):
            gram[pivot, column] = scaled(gram[pivot, column], inverse)
        for row in range(len(gram)):
            if row != pivot:
                add_multiple(gram[row], -gram[row, pivot], gram[pivot])
    for path in range(paths):
        fit.gains[path] = gram[path, -1]


@inlined
def _differentiate(gram: np.ndarray, fit: Fit) -> None:
    paths = len(fit.gains)
    for row in range(3 * paths):
        left = fit.gains[row // 3].conjugate()
        fit.gradient[row] = 2 * (left * gram[paths + row, -1]).real
        for column in range(row + 1):
            entry = 2 * (left * gram[paths + row, paths + column] * fit.gains[column // 3]).real
            fit.information[row, column] = fit.information[column, row] = entry
        fit.information[row, row] += _UNIFORM_INFORMATION


@inlined
def _cancel_others(scratch: _Workspace, fit: Fit) -> None:
    for path in range(len(fit.gains)):
        for other in range(len(fit.gains)):
            if other != path:
                leak = _dot(scratch.by_symbol[path, _PLAIN], scratch.by_symbol[other, _PLAIN])
                leak *= _dot(
                    scratch.by_rx_antenna[path, _PLAIN], scratch.by_rx_antenna[other, _PLAIN]
                )
                add_multiple(
                    fit.outputs[:, path], -leak * fit.gains[other], fit.responses[:, other]
                )
