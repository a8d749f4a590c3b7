"""Which measured beam serves each direction best, learnt from a site's training routes.

Real beams differ in gain, so the nearest one is often not the best to commit. A script can learn
that in `fit`. A choice from the menu could not express it, so the menu does.
"""

from typing import Any

import numpy as np

from mmw_gym.numerics._elementary import clip
from mmw_gym.numerics._jit import inlined

_DIRECTIONS = 257  # the table's points, from u = -1 to 1
_AIM_STD_LOBES = 0.2  # how far an aim is taken to be from the best beam, in widths of a main lobe


def learn_serving(sweeps: Any) -> np.ndarray:
    """For each direction, that of the beam to commit. It is empty without training sweeps."""
    if sweeps is None or not sweeps.describe()["train_routes"]:
        return np.empty(0)
    rates = np.log1p(sweeps.part("train").snr)
    by_best_beam = np.zeros((rates.shape[1], rates.shape[1]))
    np.add.at(by_best_beam, rates.argmax(axis=1), rates)
    apart = np.linspace(-1, 1, _DIRECTIONS)[:, None] - sweeps.directions
    lobes = apart * sweeps._settings.antennas / 2
    pooled = np.exp(-0.5 * (lobes / _AIM_STD_LOBES) ** 2) @ by_best_beam
    # Where less than one sweep's worth was seen, the nearest beam stays.
    known = pooled.max(axis=1) > rates.max(axis=1).mean()
    return sweeps.directions[np.where(known, pooled.argmax(axis=1), np.abs(apart).argmin(axis=1))]


@inlined
def serving_direction(serving: np.ndarray, direction: float) -> float:
    if len(serving) == 0:
        return direction
    return serving[int(clip((direction + 1) / 2, 0.0, 1.0) * (_DIRECTIONS - 1) + 0.5)]
