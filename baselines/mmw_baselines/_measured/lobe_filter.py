"""A Kalman filter for the main lobe's direction, its rate, and the bias of the GPS.

Directions are counted in beams, and time in the site's usual frames.
"""

import math
from typing import NamedTuple

import numpy as np

_LAG = 5  # frames: long enough for a drift to show through the jitter
_OUTLIER = 10  # times the median square: beyond that, the lobe has leapt to another path
_LEARNING = 0.2
_MOST_BIAS = 2.0  # deviations
_JUMP = np.outer([1.0, 0.0, -1.0], [1.0, 0.0, -1.0])  # the lobe moves, and the fix does not
_EITHER = np.diag([0.5, 0.0, 0.5])
_FIX = np.array([1.0, 0.0, 1.0])


class Dynamics(NamedTuple):
    """The variances of a site."""

    jitter: float  # of the lobe about its track
    rate: float
    acceleration: float  # the growth of the rate's variance in a frame
    fix_noise: float  # of the map's direction, from one frame to the next
    bias_drift: float  # the growth of the bias's variance in a frame
    gain_db2: float  # of the strongest beam's SNR, from one frame to the next


def learn_dynamics(
    route: np.ndarray, direction: np.ndarray, mapped: np.ndarray, gain_db: np.ndarray, width: float
) -> Dynamics:
    """Measure them from differences along routes. NaN stands for a direction that is unknown."""

    def mean_square(values: np.ndarray, lag: int, order: int, default: float) -> float:
        within = route[lag * order :] == route[: max(len(route) - lag * order, 0)]
        for _ in range(order):
            values = values[lag:] - values[: max(len(values) - lag, 0)]
        squares = values[within & np.isfinite(values)] ** 2
        if len(squares) < 10:
            return default
        return float(np.minimum(squares, _OUTLIER * np.median(squares)).mean())

    least = (width / 200) ** 2
    jitter = mean_square(direction, 1, 2, 0.06 * width**2) / 6
    bent = mean_square(direction, _LAG, 2, width**2) - 6 * jitter
    bias = mapped - direction
    drifted = mean_square(bias, _LAG, 1, width**2) - mean_square(bias, 1, 1, 0.0)
    return Dynamics(
        jitter + least,
        mean_square(direction, 1, 1, width**2 / 4) + least,
        max(bent / (2 / 3 * _LAG**3), least),
        mean_square(mapped, 1, 2, 0.06 * width**2) / 6 + least,
        max(drifted / (_LAG - 1), least),
        mean_square(gain_db, 1, 1, 4.0) + 0.1,
    )


class LobeFilter:
    """The state is the direction, its rate, and what the map adds to the direction."""

    def __init__(self, dynamics: Dynamics, beams: int) -> None:
        self._dynamics, self._last_beam = dynamics, beams - 1
        self._mean = np.array([self._last_beam / 2, 0.0, 0.0])
        self._covariance = np.diag([float(beams) ** 2, dynamics.rate, 0.0])
        self._bias_variance: float | None = None
        self._fix_noise = dynamics.fix_noise
        self._distrust = 1.0  # how much worse this route's GPS is than it was in training

    @property
    def direction(self) -> tuple[float, float]:
        """The mean and the variance of this frame's lobe."""
        return self._mean[0], self._covariance[0, 0] + self._dynamics.jitter

    def advance(self, frames: float) -> None:
        """Let time pass. The bias returns toward zero as fast as its drift allows."""
        drift = self._distrust * self._dynamics.bias_drift
        variance = max(self._distrust * (self._bias_variance or 0.0), self._mean[2] ** 2, drift)
        kept = math.exp(-0.5 * frames * drift / variance) if self._bias_variance else 1.0
        step = np.array([[1.0, frames, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, kept]])
        push = self._dynamics.acceleration * frames
        noise = np.array(
            [
                [push * frames**2 / 3, push * frames / 2, 0.0],
                [push * frames / 2, push, 0.0],
                [0.0, 0.0, variance * (1 - kept**2)],
            ]
        )
        self._mean = step @ self._mean
        self._mean[0] = min(max(self._mean[0], 0.0), self._last_beam)
        self._covariance = step @ self._covariance @ step.T + noise

    def take_fix(self, mapped: float, variance: float) -> None:
        """Take in the map's direction. Fixes that jump about are trusted less from then on."""
        if self._bias_variance is None:
            self._covariance[2, 2] = variance
        self._bias_variance = variance
        surprise, expected = mapped - _FIX @ self._mean, _FIX @ self._covariance @ _FIX
        # Either the receiver or the GPS has leapt, and only a probe can tell which.
        leap = max(surprise**2 - 9 * (expected + self._fix_noise), 0.0)
        self._covariance += _EITHER * leap
        shared = self._covariance @ _FIX
        gain = shared / (_FIX @ shared + self._fix_noise)
        shown = min(surprise**2 - expected, 10 * (expected + self._fix_noise))
        self._fix_noise += 0.2 * (max(shown, self._dynamics.fix_noise) - self._fix_noise)
        self._mean += gain * surprise
        self._covariance -= np.outer(gain, shared)

    def hold_to_map(self) -> None:
        """Where probes cannot check it, the bias would grow until it hid the receiver's motion."""
        self._distrust = 1.0
        if self._bias_variance is not None:
            most = _MOST_BIAS * math.sqrt(self._bias_variance)
            excess = self._mean[2] - min(max(self._mean[2], -most), most)
            self._mean[0] += excess
            self._mean[2] -= excess

    def take_posterior(self, mean: float, variance: float) -> None:
        """Move to what the frame's measurements have shown of the lobe."""
        surprise = mean - self._mean[0]
        excess = (
            surprise**2 + variance - self.direction[1]
        )  # zero on average, if the model is right
        shown = min(excess / self.direction[1], 8.0)
        self._distrust = min(max(self._distrust * math.exp(_LEARNING * shown), 1.0), 1000.0)
        # A leap means that the track was wrong, not that the lobe has sped up.
        self._covariance += _JUMP * max(surprise**2 - 9 * self.direction[1], 0.0)
        before = self.direction[1]
        gain = self._covariance[0] / before
        self._mean += gain * surprise
        self._covariance += np.outer(gain, gain) * (variance - before)
