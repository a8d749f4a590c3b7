"""From the columns `route` and `time_s` to the steps of routes."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from mmw_gym.data.rays._routes import NO_LINK, Steps, sorted_steps, step_label
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.tables._names import POSITIONS

_LONGEST_S = 1e12
_NO_TIME = "the time is missing. Every step of a route needs one, in seconds."
_NO_ROUTE = "the route is missing. Every link needs the label of its route."


def label_links_by_step(rows: Rows) -> None:
    """Where there is no column `link`, the rows of one route and time are a link."""
    route, time_s, names = rows.values["route"], rows.values["time_s"], rows.texts["route"]
    rows.refuse(~np.isfinite(time_s), "time_s", _NO_TIME)
    rows.refuse((names == "")[route], "route", _NO_ROUTE)
    first = rows.group_by(route + 1j * time_s)
    labels = map(step_label, names[route[first]].tolist(), time_s[first].tolist())
    rows.labels = np.array(list(labels), np.dtypes.StringDType())


def take_steps(rows: Rows, first_row: np.ndarray) -> tuple[Steps, list[str]]:
    """The routes' steps, from each link's first row and the labels with no path; and doubts."""
    route, time_s = rows.values.pop("route"), rows.values.pop("time_s").astype(np.float64)
    names = rows.texts["route"]
    link_of_label = np.full(len(rows.labels), NO_LINK)
    link_of_label[rows.link[first_row]] = np.arange(len(first_row))
    link, named = link_of_label[rows.link], (names != "")[route]

    empty = np.flatnonzero((link == NO_LINK) & named)
    keys = np.column_stack([rows.link[empty], route[empty], np.nan_to_num(time_s[empty])])
    row = np.concatenate([first_row, empty[np.unique(keys, axis=0, return_index=True)[1]]])
    ends_m = None
    if POSITIONS[0] in rows.values:
        ends_m = np.stack([rows.values[name][row] for name in POSITIONS], axis=1, dtype=np.float64)
        ends_m = np.where(np.isfinite(ends_m), ends_m, np.nan).reshape(-1, 2, 3)

    stated = np.flatnonzero((link != NO_LINK) & named & ~np.isnan(time_s))
    leader = first_row[link[stated]]
    strays = stated[(route[stated] != route[leader]) | (time_s[stated] != time_s[leader])]

    def faults() -> Iterator[tuple[int, str, str]]:
        for at in first_row[~named[first_row]][:1]:
            yield at, "route", _NO_ROUTE
        for at in row[~(np.abs(time_s[row]) < _LONGEST_S)][:1]:
            wrong = f"{time_s[at]:g} s is not a plausible time."
            yield at, "time_s", _NO_TIME if np.isnan(time_s[at]) else wrong
        for at in strays[:1]:
            first = first_row[link[at]]
            cause = (
                f"link {rows.labels[rows.link[at]]!r} has another value at {rows.place(first)}. "
                "Give each step a label of its own, or leave the column link out."
            )
            yield at, "route" if route[at] != route[first] else "time_s", cause
        ordered = row[np.lexsort((row, time_s[row], route[row]))]
        repeats = (np.diff(route[ordered]) == 0) & (np.diff(time_s[ordered]) == 0)
        for before in np.flatnonzero(repeats)[:1]:
            first, at = ordered[before : before + 2]
            cause = (
                f"route {names[route[at]]!r} repeats the time {time_s[at]:.15g} s of "
                f"{rows.place(first)}. Give each link of a route a time of its own."
            )
            yield at, "time_s", cause

    fault = rows.time_fault or next((str(rows.error(*found)) for found in faults()), None)
    time_s[first_row[link[strays]]] = np.nan  # so that a saved table does not hide the fault
    steps = Steps(names, route[row], time_s[row], link[row], ends_m)
    doubts = [
        f"Link {rows.labels[rows.link[at]]!r} has rows of several routes or times, which are "
        "taken as one link. If they are several, leave the column link out."
        for at in strays[:1]
    ]
    return sorted_steps(dataclasses.replace(steps, fault=fault)), doubts
