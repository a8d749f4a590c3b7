"""Successive cancellation: how many paths there are, and where."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.waveform._cells import GRID_SHARE, Cells, cells_without
from mmw_gym.receivers.waveform._fit import Fit, fit_gains, refine
from mmw_gym.receivers.waveform._search import strongest_peak
from mmw_gym.receivers.waveform._signal import wrap_steps
from mmw_gym.receivers.waveform._signatures import search_signatures
from mmw_gym.receivers.waveform._threshold import detection_threshold
from mmw_gym.support._errors import InputError

FALSE_ALARM_RATE = 1e-3
_DYNAMIC_RANGE = 1e-10  # below it, what cancellation leaves of a path is rounding
_BEYOND_DOUBT = math.log(1000)  # above the threshold: about a thousand times rarer in noise


class Detections(NamedTuple):
    """The paths found, and whether each is firm enough to pass for the line of sight.

    A false alarm that came before the line of sight would ruin a good position. So all but the
    path with the most energy need a margin over the threshold for that.
    """

    fit: Fit
    firm: np.ndarray


def require_symbols(radio: Radio) -> None:
    if radio.symbols < 2:
        raise InputError(
            "symbols=1 is not allowed for an estimate from samples: a delay takes at least 2."
        )


def find_paths(
    samples: np.ndarray, weights: np.ndarray, cells: Cells, radio: Radio, false_alarm_rate: float
) -> Detections | None:
    """Add the strongest path that is left and refit all, while that explains more than noise would.

    Args:
        samples: [beam, Nr, N], with noise of unit variance.
        weights: [beam, Nt].
        cells: of those samples, with nothing cancelled.
        radio: the search stops at twice its `followed_paths`, since a weak one may be the earliest.
        false_alarm_rate: the chance of finding a path that is not there.
    """
    signatures, threshold = _plan(weights.tobytes(), radio, false_alarm_rate)
    symbols = radio.symbols
    fit, steps, explained = None, np.empty((0, 3)), 0.0
    while len(steps) < 2 * radio.followed_paths:
        left = cells if fit is None else cells_without(cells.outputs, fit, radio)
        needed = max(threshold, _DYNAMIC_RANGE * explained)
        peak = strongest_peak(left, signatures, GRID_SHARE * needed)
        if peak is None:
            break
        trial = refine(samples, weights, np.vstack([steps, wrap_steps(peak, symbols)]))
        if not trial.energies.sum() >= explained + needed:
            break
        fit, steps, explained = trial, trial.steps, float(trial.energies.sum())
    if fit is None:
        return None
    if ((wrapped := wrap_steps(steps, symbols)) != steps).any():
        fit = fit_gains(samples, weights, wrapped)  # a whole cycle can flip a gain's sign
    return Detections(fit, fit.energies >= min(threshold + _BEYOND_DOUBT, fit.energies.max()))


@functools.lru_cache(maxsize=128)
def _plan(weights: bytes, radio: Radio, false_alarm_rate: float) -> tuple[np.ndarray, float]:
    """The signatures to search and the threshold. Most protocols open with the same few beams."""
    signatures = search_signatures(np.frombuffer(weights, complex).reshape(-1, radio.tx_antennas))
    rx_antennas, symbols = radio.rx_antennas, radio.symbols
    return signatures, detection_threshold(false_alarm_rate, signatures, rx_antennas, symbols)
