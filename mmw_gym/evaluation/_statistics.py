"""The figures of a table, each with its 95% interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from mmw_gym.tasks._outcomes import MISALIGNED_DB

_UPPER = 0.975
_RANGES = dict.fromkeys(("misaligned", "within_1db", "top1"), (0.0, 1.0))
_RANGES |= dict.fromkeys(("peb_m", "reb_rad", "position_error_m"), (0.0, math.inf))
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


def mean_difference(first: np.ndarray, second: np.ndarray) -> Estimate:
    """Episode by episode. Either may be [seed, episode], and their seeds are independent."""
    first, second = np.atleast_2d(first, second)
    estimate = mean(_mean_of_rows(first) - _mean_of_rows(second))
    for side in first, second:
        estimate = _with_seeds(estimate, _mean_of_rows(side.T))
    return estimate


def _mean_of_rows(values: np.ndarray) -> np.ndarray:
    if len(values) == 1:
        return values[0]
    return np.array([math.fsum(column) for column in values.T]) / len(values)


def _with_seeds(over_episodes: Estimate, of_each_seed: np.ndarray) -> Estimate:
    """Widen an interval by Student's over the seeds. The two reaches add in squares.

    That is Banerjee's interval, which holds its level with as few as two seeds.
    """
    if len(of_each_seed) == 1:
        return over_episodes
    centre, (low, high) = over_episodes
    if not np.isfinite(of_each_seed).all():
        return centre, [0.0, math.inf] if math.isinf(centre) else [low, high]
    middle, (_, upper) = mean(of_each_seed)
    below, above = (math.hypot(end - centre, upper - middle) for end in (low, high))
    return centre, [centre - below, centre + above]


def _of_seeds(outcomes: np.ndarray) -> dict[str, Estimate]:
    """The mean of the seeds' figures, from outcomes[seed, episode].

    The mean of their intervals stands for the episodes' part. That errs on the wide side, so the
    score has the interval of each episode's mean over the seeds instead.
    """
    each, estimates = [_estimates(own) for own in outcomes], {}
    for key in each[0]:
        figures = np.array([[own[key][0], *own[key][1]] for own in each])
        centre, *ends = _mean_of_rows(figures).tolist()
        own = mean(_mean_of_rows(outcomes[key])) if key == "score" else (centre, ends)
        centre, ends = _with_seeds(own, figures[:, 0])
        estimates[key] = centre, np.clip(ends, *_RANGES.get(key, (-math.inf, math.inf))).tolist()
    return estimates


def _estimates(outcomes: np.ndarray) -> dict[str, Estimate]:
    return (_of_routes if "frames" in (outcomes.dtype.names or ()) else _of_links)(outcomes)


def summarise(outcomes: np.ndarray, codebook: str = "steered") -> dict[str, Any]:
    estimates = _estimates(outcomes) if outcomes.ndim == 1 else _of_seeds(outcomes)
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
