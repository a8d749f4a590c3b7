"""The figures of a table, each with its 95% interval.

An interval counts **units**: what was drawn independently. That is a stored link or route, however
often it is played, or else an episode.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from mmw_gym.tasks._metrics import SCORE, Metric, Statistic

FEWEST_UNITS = 10  # with fewer, an interval cannot be trusted
_MANY_UNITS = 500  # from here on Student's interval holds, whatever the skew of our outcomes
_UPPER = 0.975
_UNBOUNDED = (-math.inf, math.inf)
Estimate = tuple[float, list[float]]
Limits = tuple[float, float]


def mean(values: np.ndarray, weights: np.ndarray | None = None) -> Estimate:
    """With Student's interval, in which each value is one draw, whatever its weight.

    The sums are exact, so that no machine's order of adding shows.
    """
    centre, residuals = _residuals(values, weights)
    reach = _student(len(values)) * _standard_error(residuals) if len(values) > 1 else math.inf
    return centre, [centre - reach, centre + reach]


def mean_by_unit(
    values: np.ndarray,
    units: np.ndarray,
    limits: Limits = _UNBOUNDED,
    weights: np.ndarray | None = None,
) -> Estimate:
    """The mean of all values, with an interval in which all those of one unit are one draw.

    Where units are few, it allows for skew, and for a rare kind of unit that was not met. For that
    each reach adds, in squares, how far one more unit halfway to that limit would move the mean.
    """
    values = np.asarray(values, float)
    centre, each = _residuals(values, weights)
    groups = _grouped(each, units)
    count = len(groups)
    limits = _unpassed(limits, values)
    if count < 2:
        return centre, list(limits)
    residuals = np.array([math.fsum(group) for group in groups]) * (count / len(values))
    error = _standard_error(residuals)
    below, above = _reaches(residuals)
    reaches = [below * error, above * error]
    # A figure that never varies is so by design, unless it is held at a limit.
    if count < _MANY_UNITS and (np.ptp(values) > 1e-9 or values[0] in limits):
        for side, limit in enumerate(limits):
            if math.isfinite(limit):
                reaches[side] = math.hypot(reaches[side], (limit - centre) / (2 * count + 2))
    return centre, np.clip([centre - reaches[0], centre + reaches[1]], *limits).tolist()


def _residuals(values: np.ndarray, weights: np.ndarray | None) -> tuple[float, np.ndarray]:
    relative = 1.0 if weights is None else weights / (math.fsum(weights) / len(values))
    centre = math.fsum(relative * values) / len(values)
    return centre, relative * (values - centre)


def _standard_error(residuals: np.ndarray) -> float:
    return math.sqrt(math.fsum(residuals**2) / (len(residuals) - 1) / len(residuals))


def _student(count: int) -> float:
    return float(special.stdtrit(count - 1, _UPPER))


def _reaches(residuals: np.ndarray) -> tuple[float, float]:
    """In standard errors, below and above: Student's, or Hall's where that goes further.

    Hall (1992) gives a cubic of the t statistic that takes away its skew, and has an inverse.
    """
    count = len(residuals)
    student = _student(count)
    deviation = _standard_error(residuals) * math.sqrt(count)
    if not 2 < count < _MANY_UNITS or not deviation > 0:
        return student, student
    skew = math.fsum((residuals / deviation) ** 3) * count / ((count - 1) * (count - 2))
    bend = skew / (6 * math.sqrt(count))
    if abs(bend) < 1e-9:
        return student, student
    below, above = (
        (math.cbrt(1 + 6 * bend * (t - bend)) - 1) / (2 * bend) for t in (student, -student)
    )
    return max(student, below), max(student, -above)


def _grouped(values: np.ndarray, units: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(units, kind="stable")
    _, firsts = np.unique(np.asarray(units)[order], return_index=True)
    return np.split(values[order], firsts[1:])


def _unpassed(limits: Limits, values: np.ndarray) -> Limits:
    """A limit that some value passes is none, as when a user's weights beat the best beam."""
    low, high = limits
    return (
        -math.inf if (values < low).any() else low,
        math.inf if (values > high).any() else high,
    )


def share(events: np.ndarray, draws: int | None = None) -> Estimate:
    """With Wilson's interval, which holds near 0 and 1, for fewer `draws` than events if given."""
    seen = int(events.sum())
    if draws is None or draws == len(events):
        interval = stats.binomtest(seen, len(events)).proportion_ci(method="wilson")
        return seen / len(events), [float(interval.low), float(interval.high)]
    centre = seen / len(events)
    pull = float(special.ndtri(_UPPER)) ** 2 / draws
    reach = math.sqrt(pull * centre * (1 - centre) + pull**2 / 4)
    ends = [(centre + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1)]
    return centre, np.clip(ends, 0, 1).tolist()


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


def mean_difference(
    first: np.ndarray, second: np.ndarray, units: np.ndarray | None = None
) -> Estimate:
    """Of scores, episode by episode. Either may be [seed, episode], with independent seeds."""
    first, second = np.atleast_2d(first, second)
    differences = _mean_of_rows(first) - _mean_of_rows(second)
    estimate = mean(differences) if units is None else mean_by_unit(differences, units)
    for side in first, second:
        estimate = _with_seeds(estimate, _mean_of_rows(side.T))
    if units is None:
        return estimate
    return estimate[0], np.clip(estimate[1], *_unpassed((-1, 1), differences)).tolist()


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


def _of_seeds(metric: Metric, outcomes: np.ndarray, units: np.ndarray | None) -> Estimate:
    """The mean of the seeds' figures, from outcomes[seed, episode].

    The mean of their intervals stands for the episodes' part. That errs on the wide side, so the
    score has the interval of each episode's mean over the seeds instead.
    """
    each = (_of_one(metric, own, units) for own in outcomes)
    figures = np.array([[value, *ends] for value, ends in each])
    centre, *ends = _mean_of_rows(figures).tolist()
    estimate = centre, ends
    if metric.name == SCORE.name:
        estimate = _mean(metric, _mean_of_rows(outcomes[SCORE.name]), units, None)
    centre, ends = _with_seeds(estimate, figures[:, 0])
    if metric.statistic is not Statistic.MEAN:
        return centre, np.clip(ends, *metric.limits).tolist()
    if units is None:
        return centre, ends
    return centre, np.clip(ends, *_unpassed(metric.limits, metric.values(outcomes))).tolist()


def _mean(
    metric: Metric, values: np.ndarray, units: np.ndarray | None, weights: np.ndarray | None
) -> Estimate:
    if units is None:
        return mean(values, weights)
    return mean_by_unit(values, units, metric.limits, weights)


def _of_one(metric: Metric, outcomes: np.ndarray, units: np.ndarray | None) -> Estimate:
    if metric.statistic is Statistic.ABSENT:
        return math.inf, [0.0, math.inf]
    values = metric.values(outcomes)
    if metric.statistic is Statistic.MEAN:
        return _mean(metric, values, units, outcomes[metric.weight] if metric.weight else None)
    groups = [] if units is None else _grouped(values, units)
    repeats = 0 < len(groups) < len(values)
    if metric.statistic is Statistic.SHARE:
        # A unit that is played more often than the others counts for more, and that costs draws.
        draws = int(len(values) ** 2 / sum(len(own) ** 2 for own in groups)) if repeats else None
        return share(values, draws)
    if metric.statistic is Statistic.MEDIAN:
        return pooled_median(groups) if repeats else median(values)
    return pooled_median([np.concatenate(own) for own in groups] if repeats else values.tolist())


def summarise(
    metrics: Sequence[Metric], outcomes: np.ndarray, units: np.ndarray | None = None
) -> dict[str, Any]:
    """Each metric and its interval, from outcomes[episode] or outcomes[seed, episode].

    `units` has each episode's. Sampled links need none: they are cheap, so they are many, and
    their means have Student's plain interval.
    """
    summary: dict[str, Any] = {}
    for metric in metrics:
        value, interval = (_of_one if outcomes.ndim == 1 else _of_seeds)(metric, outcomes, units)
        summary[metric.name] = value
        summary[f"{metric.name}_ci95"] = interval
    return summary
