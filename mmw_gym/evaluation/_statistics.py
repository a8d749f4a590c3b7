"""The figures of a table, each with its 95% interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from mmw_gym.envs._outcomes import MISALIGNED_DB

_UPPER = 0.975
Estimate = tuple[float, list[float]]


def mean(values: np.ndarray, weights: np.ndarray | None = None) -> Estimate:
    """With Student's interval, in which each value is one draw, whatever its weight.

    The sums are exact, so that no machine's order of adding shows.
    """
    count = len(values)
    relative = 1.0 if weights is None else weights / (math.fsum(weights) / count)
    centre = math.fsum(relative * values) / count
    if count < 2:
        return centre, [-math.inf, math.inf]
    variance = math.fsum((relative * (values - centre)) ** 2) / (count - 1)
    reach = float(special.stdtrit(count - 1, _UPPER)) * math.sqrt(variance / count)
    return centre, [centre - reach, centre + reach]


def share(events: np.ndarray) -> Estimate:
    """With Wilson's interval, which holds near 0 and 1."""
    seen = int(events.sum())
    interval = stats.binomtest(seen, len(events)).proportion_ci(method="wilson")
    return seen / len(events), [float(interval.low), float(interval.high)]


def median(values: np.ndarray) -> Estimate:
    """With the interval between two order statistics, which infinite values do not upset."""
    ordered = np.sort(values)
    low, high = stats.quantile_test(np.arange(len(values))).confidence_interval()
    if math.isnan(low):
        return _middle(ordered), [0.0, math.inf]
    return _middle(ordered), [float(ordered[int(low)]), float(ordered[int(high)])]


def pooled_median(groups: Sequence[np.ndarray]) -> Estimate:
    """The median of all values, with Woodruff's interval, in which each group is one draw."""
    ordered = np.sort(np.concatenate(groups))
    centre, sizes = _middle(ordered), np.array([len(group) for group in groups])
    below, (_, upper) = mean(np.array([(group <= centre).mean() for group in groups]), sizes)
    if (reach := upper - below) >= 0.5:
        return centre, [0.0, math.inf]
    beyond = int((0.5 - reach) * (len(ordered) - 1))
    return centre, [float(ordered[beyond]), float(ordered[-1 - beyond])]


def _middle(ordered: np.ndarray) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def summarise(outcomes: np.ndarray, codebook: str = "steered") -> dict[str, Any]:
    estimates = (_of_routes if "frames" in outcomes.dtype.fields else _of_links)(outcomes)  # type: ignore[operator]
    summary: dict[str, Any] = {"codebook": "two-bit" if outcomes["two_bit"].all() else codebook}
    for key, (value, interval) in estimates.items():
        summary[key], summary[f"{key}_ci95"] = value, interval
    return summary


def _of_links(outcomes: np.ndarray) -> dict[str, Estimate]:
    loss_db = outcomes["best_snr_db"] - outcomes["snr_db"]
    estimates = {key: mean(outcomes[key]) for key in ("score", "transactions", "snr_db")}
    estimates |= {"snr_loss_db": mean(loss_db), "misaligned": share(loss_db > MISALIGNED_DB)}
    return estimates | {
        key: median(outcomes[key]) for key in ("peb_m", "reb_rad", "position_error_m")
    }


def _of_routes(outcomes: np.ndarray) -> dict[str, Estimate]:
    """Over the frames of all routes. A route's frames are alike, so the route is the unit."""
    live = outcomes["live_frames"]
    estimates = {
        "score": mean(outcomes["score"]),
        "transactions": mean(outcomes["transactions"], outcomes["frames"]),
        **{key: mean(outcomes[key], live) for key in ("snr_db", "snr_loss_db")},
    }
    for key in "misaligned", "within_1db", "top1":  # the last is NaN where any beam can be sent
        value, interval = mean(outcomes[key], live)
        estimates[key] = value, np.clip(interval, 0, 1).tolist()
    estimates |= {key: (math.inf, [0.0, math.inf]) for key in ("peb_m", "reb_rad")}
    return estimates | {"position_error_m": pooled_median(outcomes["position_errors_m"].tolist())}
