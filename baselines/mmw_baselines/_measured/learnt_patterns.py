"""What each measured beam receives from each direction, learnt from sweeps.

A direction is counted in beams here: 10.5 lies midway between beams 10 and 11.
"""

from typing import NamedTuple

import numpy as np

FLOOR = 0.02  # of the strongest beam's SNR: it keeps the depth of a null from mattering
_MOST_SWEEPS, _MOST_VALUES = 20_000, 2_000_000
_CELLS_A_WIDTH, _MOST_CELLS = 8, 512
_PRIOR_SWEEPS = 3.0  # the weight, in each cell, of the pattern that all beams have on average


class Patterns(NamedTuple):
    """Tables with a row for each beam and a column for each cell of direction."""

    width: float  # of a main lobe at half its power, in beams
    cells: np.ndarray
    level_db: np.ndarray  # the mean SNR, against the sweep's strongest
    variance_db2: np.ndarray
    rate_share: np.ndarray  # the mean rate, against that of the sweep's strongest


def lobe_width(snr: np.ndarray) -> float:
    """How many beams of a usual sweep are within 3 dB of its strongest."""
    counts = np.count_nonzero(snr > snr.max(axis=1, keepdims=True) / 2, axis=1)
    return float(np.minimum(counts, np.median(counts) + 1).mean())


def lobe_centres(snr: np.ndarray, width: float) -> np.ndarray:
    """The direction of each sweep's main lobe, which is steadier than its strongest beam."""
    beams = np.arange(snr.shape[1])
    weights = np.maximum(snr - 0.3 * snr.max(axis=1, keepdims=True), 0)
    weights *= np.abs(beams - snr.argmax(axis=1)[:, None]) <= width
    return weights @ beams / weights.sum(axis=1)


def learn_patterns(snr: np.ndarray, centre: np.ndarray, width: float) -> Patterns:
    """Average the sweeps whose lobes lie near each cell. Strong sweeps count for more."""
    every = 1 + max(len(snr) // _MOST_SWEEPS, snr.size // _MOST_VALUES)
    snr, centre, beams = snr[::every], centre[::every], np.arange(snr.shape[1])
    count = min(int(_CELLS_A_WIDTH * beams[-1] / width) + 2, _MOST_CELLS)
    cells, step = np.linspace(0, beams[-1], count, retstep=True)
    best = snr.max(axis=1, keepdims=True)
    weight = np.log1p(best[:, 0]) / np.log1p(best).mean()
    nearness = weight * np.exp(-0.5 * ((cells[:, None] - centre) / step) ** 2)

    offset = np.rint((beams - centre[:, None] + beams[-1]) / step).astype(int).ravel()
    weight_at = np.bincount(offset, np.repeat(weight, len(beams)))
    seen = np.flatnonzero(weight_at)

    def average(values: np.ndarray) -> np.ndarray:
        at_offset = np.bincount(offset, (weight[:, None] * values).ravel())[seen] / weight_at[seen]
        usual = np.interp(beams[:, None] - cells + beams[-1], seen * step, at_offset)
        total = (nearness @ values).T + _PRIOR_SWEEPS * usual
        return total / (nearness.sum(axis=1) + _PRIOR_SWEEPS)

    level_db = 10 * np.log10(snr / best + FLOOR)
    mean_db = average(level_db)
    variance_db2 = np.maximum(average(level_db**2) - mean_db**2, 0)
    return Patterns(width, cells, mean_db, variance_db2, average(np.log1p(snr) / np.log1p(best)))
