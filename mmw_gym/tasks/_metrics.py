"""The metrics of an evaluation. Each is declared once, with its format and its interval."""

import enum
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

MISALIGNED_DB = 3.0
ALIGNED_DB = 1.0


class Statistic(enum.Enum):
    """How episodes' values become a figure and its interval."""

    MEAN = enum.auto()
    SHARE = enum.auto()  # of episodes, each of which counts wholly or not at all
    MEDIAN = enum.auto()
    POOLED_MEDIAN = enum.auto()  # of all frames; each episode's value is an array
    ABSENT = enum.auto()  # infinite: stored results have the key, and this kind has no such figure


class Column(NamedTuple):
    """How one table shows a metric. A scale of 100 usually makes it a percentage."""

    header: str
    style: str
    scale: float = 1


class Metric(NamedTuple):
    """A figure of an evaluation.

    Attributes:
        shown: in figures and in tables for papers.
        limits: its range, which no interval leaves.
        console: its column in the table that `evaluate` prints, if it has one.
        detail: its column in the second of a benchmark's tables, if it has one.
        weight: the field of an outcome that says how much that episode counts.
        source: each episode's value, where that is not the outcome's field of the same name.
        applies: whether a task with these settings has it.
    """

    name: str
    shown: Column
    statistic: Statistic = Statistic.MEAN
    limits: tuple[float, float] = (-math.inf, math.inf)
    console: Column | None = None
    detail: Column | None = None
    weight: str | None = None
    source: Callable[[np.ndarray], np.ndarray] | None = None
    applies: Callable[[Mapping[str, Any]], bool] = lambda settings: True

    @property
    def symmetric(self) -> bool:
        """Whether a table may give its interval as a half-width."""
        return self.statistic is Statistic.MEAN and self.shown.scale == 1

    def values(self, outcomes: np.ndarray) -> np.ndarray:
        return outcomes[self.name] if self.source is None else self.source(outcomes)


SHARES = (0.0, 1.0)
_POSITIVE = (0.0, math.inf)


def _loss_db(outcomes: np.ndarray) -> np.ndarray:
    return outcomes["best_snr_db"] - outcomes["snr_db"]


def _never(settings: Mapping[str, Any]) -> bool:
    return False


SCORE = Metric("score", Column("Score", ".3f"), limits=SHARES, console=Column("score", ".3f"))
_TRANSACTIONS = Metric(
    "transactions",
    Column("Transactions", ".1f"),
    limits=_POSITIVE,
    console=Column("trans-\nactions", ".1f"),
)
_SNR = Metric("snr_db", Column("SNR (dB)", ".2f"), console=Column("SNR\n(dB)", ".2f"))
_LOSS = Metric("snr_loss_db", Column("SNR loss (dB)", ".2f"), limits=_POSITIVE)
_MISALIGNED = Metric(
    "misaligned",
    Column("Misaligned (%)", ".1f", 100),
    limits=SHARES,
    console=Column("mis-\naligned", ".1%"),
    detail=Column("misaligned (%)", ".1f", 100),
)
_PEB = Metric(
    "peb_m",
    Column("Position error bound (m)", ".3f"),
    Statistic.MEDIAN,
    _POSITIVE,
    console=Column("PEB\n(m)", ".3f"),
    detail=Column("PEB (cm)", ".1f", 100),
)
_REB = Metric(
    "reb_rad",
    Column("Rotation error bound (mrad)", ".1f", 1000),
    Statistic.MEDIAN,
    _POSITIVE,
    detail=Column("REB (mrad)", ".1f", 1000),
)
_POSITION_ERROR = Metric(
    "position_error_m",
    Column("Position error (m)", ".3f"),
    Statistic.MEDIAN,
    _POSITIVE,
    console=Column("error\n(m)", ".3f"),
    detail=Column("position error (cm)", ".1f", 100),
)

LINK_METRICS = (
    SCORE,
    _TRANSACTIONS,
    _SNR,
    _LOSS._replace(source=_loss_db),
    _MISALIGNED._replace(
        statistic=Statistic.SHARE, source=lambda outcomes: _loss_db(outcomes) > MISALIGNED_DB
    ),
    _PEB,
    _REB,
    _POSITION_ERROR,
)

# These are over the frames of all routes. A route's frames are alike, so the route is the unit.
ROUTE_METRICS = (
    SCORE,
    _TRANSACTIONS._replace(weight="frames"),
    _SNR._replace(weight="live_frames"),
    _LOSS._replace(weight="live_frames", detail=Column("SNR loss (dB)", ".2f")),
    _MISALIGNED._replace(weight="live_frames"),
    Metric(
        "within_1db",
        Column("Within 1 dB (%)", ".1f", 100),
        limits=SHARES,
        console=Column("within\n1 dB", ".1%"),
        detail=Column("within 1 dB (%)", ".1f", 100),
        weight="live_frames",
    ),
    Metric(
        "top1",
        Column("Best beam chosen (%)", ".1f", 100),
        limits=SHARES,
        detail=Column("best beam (%)", ".1f", 100),
        weight="live_frames",
        applies=lambda settings: settings.get("codebook") != "steered",
    ),
    _PEB._replace(statistic=Statistic.ABSENT, applies=_never),
    _REB._replace(statistic=Statistic.ABSENT, applies=_never),
    _POSITION_ERROR._replace(
        statistic=Statistic.POOLED_MEDIAN, source=lambda outcomes: outcomes["position_errors_m"]
    ),
)
