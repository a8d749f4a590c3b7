"""A recording's times: their unit, their order and their gaps."""

import numpy as np

from mmw_gym.data.motion._columns import SECONDS_IN
from mmw_gym.data.motion._rows import Rows

LONGEST_STEP_S = 0.25  # rows further apart than this have a gap between them
_ROUNDING_S = 1e-6  # of seconds since 1970
_SHORTEST_STEP_S = 5e-5
_SINCE_1970_S = (9e8, 4e9)  # the years 1998 to 2096
_GUESSED_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def times_s(rows: Rows, kept: np.ndarray, assumptions: list[str]) -> np.ndarray:
    """The times of the rows `kept`, from 0. Any assumption about them joins the list."""
    column = rows.layout.time
    time = rows.time[kept]
    if (missing := ~np.isfinite(time)).any():
        raise rows.refusal(kept[missing.argmax()], "the time is missing, or not finite.", column)
    steps = np.diff(time)
    if (wrong := steps <= 0).any():
        at = int(wrong.argmax())
        verb = "repeats that" if steps[at] == 0 else f"runs backward from {time[at]:.15g}, that"
        cause = (
            f"the time {time[at + 1]:.15g} {verb} of {rows.place(kept[at])}. Keep one row for each "
            "time, in order, and write times with all their digits."
        )
        raise rows.refusal(kept[at + 1], cause, column)
    step = float(np.median(steps))
    unit = column.removeprefix("time").lstrip("_")
    if not unit:
        unit = _guessed_unit(time[0], step)
        if unit != "s":
            assumptions.append(
                f"The times state no unit, and are taken as {_GUESSED_UNITS[unit]}, which makes "
                f"{1 / (step * SECONDS_IN[unit]):.4g} rows a second. To state it, name their "
                "column time_s, time_ms, time_us or time_ns."
            )
    step_s = step * SECONDS_IN[unit]
    if not _SHORTEST_STEP_S <= step_s <= LONGEST_STEP_S + _ROUNDING_S:
        cause = (
            f"the rows are typically {step_s:.3g} s apart, and must be from {_SHORTEST_STEP_S:g} "
            f"to {LONGEST_STEP_S:g} s. If the unit is wrong, name the column time_s, time_ms, "
            "time_us or time_ns."
        )
        raise rows.refusal(kept[1], cause, column)
    return (time - time[0]) * SECONDS_IN[unit]


def _guessed_unit(first: float, step: float) -> str:
    """The unit that makes it a date of our time, or else the largest that makes no gaps."""
    for unit in _GUESSED_UNITS:
        since_s = first * SECONDS_IN[unit]
        if _SINCE_1970_S[0] < since_s < _SINCE_1970_S[1] and step * SECONDS_IN[unit] < 100:
            return unit
    fitting = (unit for unit in _GUESSED_UNITS if step * SECONDS_IN[unit] < 2 * LONGEST_STEP_S)
    return next(fitting, "s")


def unbroken_spans_s(time_s: np.ndarray) -> np.ndarray:
    """[span, start or end]: the runs of rows with no gap between them."""
    gaps = np.flatnonzero(np.diff(time_s) > LONGEST_STEP_S + _ROUNDING_S)
    return np.column_stack([time_s[np.append(0, gaps + 1)], time_s[np.append(gaps, -1)]])
