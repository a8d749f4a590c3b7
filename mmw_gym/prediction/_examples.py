"""From sweeps to examples: what a predictor is shown, and which sweep it is asked about."""

from typing import NamedTuple

import numpy as np

from mmw_gym.data.sweeps._recording import first_sweeps
from mmw_gym.data.sweeps._sweeps import Sweeps


class Inputs(NamedTuple):
    """All that a predictor sees of some sweeps."""

    heard_db: np.ndarray  # [example, sweep from the latest back, measured beam]; may be -inf
    position_m: np.ndarray  # [example, x or y], or no columns if it is not asked for; may be NaN


def later_sweeps(sweeps: Sweeps, ahead: int) -> tuple[np.ndarray, np.ndarray]:
    """The sweeps whose route has another `ahead` steps later, and those later ones."""
    step = _steps(sweeps)
    longest = int(step.max()) + 1
    # On one clock for all routes, with a pause between them that no horizon can cross.
    clock = sweeps.route * (2 * longest) + step
    wanted = clock + min(ahead, longest)
    later = np.searchsorted(clock, wanted).clip(max=len(clock) - 1)
    now = np.flatnonzero(clock[later] == wanted)
    return now, later[now]


def recent_sweeps(sweeps: Sweeps, now: np.ndarray, history: int) -> np.ndarray:
    """Each of these sweeps and those before it. A route's first stands in for any that it lacks."""
    first = first_sweeps(sweeps.route)[sweeps.route[now]]
    return np.maximum(now[:, None] - np.arange(history + 1), first[:, None])


def _steps(sweeps: Sweeps) -> np.ndarray:
    """Skipped sweeps count, unless the rows had to be sorted by time, which loses their places."""
    step = sweeps._original.step
    in_order = (np.diff(step)[np.diff(sweeps.route) == 0] > 0).all()
    return step if in_order else np.arange(len(step))
