"""The figures of a table, each with its 95% interval."""

import math
from typing import Any

import numpy as np
from scipy import special

MISALIGNED_DB = 3.0
_UPPER = 0.975
Estimate = tuple[float, list[float]]


def mean(values: np.ndarray) -> Estimate:
    """With Student's interval. The sums are exact, so that no machine's order of adding shows."""
    count, centre = len(values), math.fsum(values) / len(values)
    if count < 2:
        return centre, [-math.inf, math.inf]
    variance = math.fsum((values - centre) ** 2) / (count - 1)
    reach = float(special.stdtrit(count - 1, _UPPER)) * math.sqrt(variance / count)
    return centre, [centre - reach, centre + reach]


def share(events: np.ndarray) -> Estimate:
    """With Wilson's interval, which holds near 0 and 1."""
    count, z = len(events), float(special.ndtri(_UPPER))
    seen = int(events.sum()) / count
    centre = (seen + z * z / (2 * count)) / (1 + z * z / count)
    reach = z * math.sqrt(seen * (1 - seen) / count + (z / (2 * count)) ** 2) / (1 + z * z / count)
    return seen, [max(centre - reach, 0.0), min(centre + reach, 1.0)]


def median(values: np.ndarray) -> Estimate:
    """With the interval between two order statistics, which infinite values do not upset."""
    ordered, count = np.sort(values), len(values)
    centre = float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    outside = int((special.bdtr(np.arange(count // 2), count, 0.5) <= 1 - _UPPER).sum())
    if outside == 0:
        return centre, [0.0, math.inf]
    return centre, [float(ordered[outside - 1]), float(ordered[-outside])]


def summarise(outcomes: np.ndarray) -> dict[str, Any]:
    loss_db = outcomes["best_snr_db"] - outcomes["snr_db"]
    estimates = {key: mean(outcomes[key]) for key in ("score", "transactions", "snr_db")}
    estimates |= {"snr_loss_db": mean(loss_db), "misaligned": share(loss_db > MISALIGNED_DB)}
    estimates |= {key: median(outcomes[key]) for key in ("peb_m", "reb_rad", "position_error_m")}
    summary: dict[str, Any] = {"codebook": "two-bit" if outcomes["two_bit"].all() else "steered"}
    for key, (value, interval) in estimates.items():
        summary[key], summary[f"{key}_ci95"] = value, interval
    return summary
