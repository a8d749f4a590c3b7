"""The figures of a table, each with its 95% interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from mmw_gym.tasks._metrics import Metric, Statistic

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


def _of_seeds(metric: Metric, outcomes: np.ndarray) -> Estimate:
    """The mean of the seeds' figures, from outcomes[seed, episode].

    The mean of their intervals stands for the episodes' part. That errs on the wide side, so the
    score has the interval of each episode's mean over the seeds instead.
    """
    figures = np.array([[value, *ends] for value, ends in (_of_one(metric, o) for o in outcomes)])
    centre, *ends = _mean_of_rows(figures).tolist()
    own = mean(_mean_of_rows(outcomes["score"])) if metric.name == "score" else (centre, ends)
    return _within(metric, _with_seeds(own, figures[:, 0]))


def _of_one(metric: Metric, outcomes: np.ndarray) -> Estimate:
    match metric.statistic:
        case Statistic.MEAN:
            weights = outcomes[metric.weight] if metric.weight else None
            return _within(metric, mean(metric.values(outcomes), weights))
        case Statistic.SHARE:
            return share(metric.values(outcomes))
        case Statistic.MEDIAN:
            return median(metric.values(outcomes))
        case Statistic.POOLED_MEDIAN:
            return pooled_median(metric.values(outcomes).tolist())
        case Statistic.ABSENT:
            return math.inf, [0.0, math.inf]


def _within(metric: Metric, estimate: Estimate) -> Estimate:
    return estimate[0], np.clip(estimate[1], *metric.limits).tolist()


def summarise(metrics: Sequence[Metric], outcomes: np.ndarray) -> dict[str, Any]:
    """Each metric and its interval, from outcomes[episode] or outcomes[seed, episode]."""
    summary: dict[str, Any] = {}
    for metric in metrics:
        value, interval = (_of_one if outcomes.ndim == 1 else _of_seeds)(metric, outcomes)
        summary[metric.name] = value
        summary[f"{metric.name}_ci95"] = interval
    return summary
