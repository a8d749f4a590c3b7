"""A metric's figures as the cells of a table, or as a point of a figure."""

import math
from collections.abc import Mapping
from typing import Any

from mmw_gym.support._errors import require_known
from mmw_gym.support._tables import number
from mmw_gym.tasks._kind import Kind, TaskSettings
from mmw_gym.tasks._metrics import Column, Metric

Summary = Mapping[str, Any]


def find_metric(name: str, kind: Kind, settings: TaskSettings) -> Metric:
    metrics = kind.metrics_of(settings)
    require_known("metric for this task", name, metrics)
    return metrics[name]


def estimate(summary: Summary, name: str, scale: float = 1) -> list[float]:
    """The value and its interval's ends."""
    return [scale * x for x in (summary[name], *summary[f"{name}_ci95"])]


def half_width(summary: Summary, name: str = "score") -> float:
    low, high = summary[f"{name}_ci95"]
    return (high - low) / 2


def is_centred(summary: Summary, name: str = "score") -> bool:
    """Whether a half-width tells the whole interval."""
    value, low, high = estimate(summary, name)
    return not math.isfinite(low) or math.isclose(value - low, high - value, abs_tol=1e-9)


def cell(summary: Summary, metric: Metric, column: Column | None = None) -> str:
    """The value with its interval: as a half-width, or else by its ends."""
    _, style, scale = column or metric.shown
    value, low, high = estimate(summary, metric.name, scale)
    if not math.isfinite(value + low):
        return number(value, style)
    if metric.symmetric and is_centred(summary, metric.name):
        return f"{value:{style}} ±{(high - low) / 2:{style.lstrip('+')}}"
    return f"{value:{style}} ({low:{style}}, {number(high, style)})"
