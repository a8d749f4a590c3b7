"""The metrics as tables and figures show them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mmw_gym.support._errors import require_known
from mmw_gym.support._tables import number


class Metric(NamedTuple):
    label: str
    style: str
    scale: float = 1
    is_mean: bool = True  # so that its interval is symmetric


METRICS = {
    "score": Metric("Score", ".3f"),
    "transactions": Metric("Transactions", ".1f"),
    "snr_db": Metric("SNR (dB)", ".2f"),
    "snr_loss_db": Metric("SNR loss (dB)", ".2f"),
    "misaligned": Metric("Misaligned (%)", ".1f", 100, False),
    "within_1db": Metric("Within 1 dB (%)", ".1f", 100, False),
    "top1": Metric("Best beam chosen (%)", ".1f", 100, False),
    "peb_m": Metric("Position error bound (m)", ".3f", 1, False),
    "reb_rad": Metric("Rotation error bound (mrad)", ".1f", 1000, False),
    "position_error_m": Metric("Position error (m)", ".3f", 1, False),
}


def metrics_of(settings: Mapping[str, Any]) -> list[str]:
    """Those that a task with these settings has."""
    lacking = {"peb_m", "reb_rad"} if settings.get("track") else {"within_1db", "top1"}
    if settings["codebook"] == "steered":
        lacking.add("top1")
    return [name for name in METRICS if name not in lacking]


def require_metric(metric: str, settings: Mapping[str, Any]) -> None:
    require_known("metric for this task", metric, metrics_of(settings))


def estimate(summary: Mapping[str, Any], metric: str) -> list[float]:
    """The value and its interval's ends, in the unit of the metric's label."""
    return [METRICS[metric].scale * x for x in (summary[metric], *summary[f"{metric}_ci95"])]


def cell(summary: Mapping[str, Any], metric: str) -> str:
    (value, low, high), style = estimate(summary, metric), METRICS[metric].style
    if not math.isfinite(value + low):
        return number(value, style)
    if METRICS[metric].is_mean:
        return f"{value:{style}} ±{(high - low) / 2:{style}}"
    return f"{value:{style}} ({low:{style}}, {number(high, style)})"
