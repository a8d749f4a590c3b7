"""From rows to routes: powers checked, unusable sweeps skipped, and the rest put in order."""

import unicodedata

import numpy as np

from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.sweeps._columns import unread_columns
from mmw_gym.data.sweeps._fixes import offsets_m
from mmw_gym.data.sweeps._plausibility import SET_DB, SET_LINEAR, doubt_order, settle_unit
from mmw_gym.data.sweeps._recording import Recording, Rows, first_sweeps
from mmw_gym.data.sweeps._split import NO_SPLIT
from mmw_gym.data.sweeps._sweep_settings import SweepSettings
from mmw_gym.data.tables._names import RENAMING, attitude_notes, listed
from mmw_gym.support._errors import InputError

_MOST_DB, _MOST_LINEAR = 300.0, 1e30


def assemble(rows: Rows, settings: SweepSettings) -> Recording:
    """Group the rows into routes."""
    if not len(rows.power):
        raise InputError(f"{rows.source} holds no sweep: it has no row below its header.")
    least, most = rows.power.min(axis=1), rows.power.max(axis=1)
    measured = rows.simulation is None
    if measured or settings.power_unit:
        settle_unit(rows, settings.power_unit)
    _require_powers(rows, least, most)
    # A simulated frame that no path reaches is a part of its route, and no fault of a recorder.
    unusable = {"missing powers": np.isnan(most), "all powers equal": (least == most) & measured}
    usable = ~np.logical_or.reduce(list(unusable.values()))
    skipped = _count_skipped(rows, unusable, usable)
    if settings.beam_order is None and measured:
        doubt_order(rows)
    elif isinstance(settings.beam_order, tuple):
        _put_beams_in_order(rows, settings.beam_order)

    offset_m = offsets_m(rows, usable)
    if rows.ends is not None and (unplaced := usable & np.isnan(offset_m[:, 0])).any():
        rows.doubts.append(
            f"Sweeps with no usable fix are played without a position: {_tally(rows, unplaced)}."
        )
    if rows.labels is None or rows.route is None:
        name = (rows.own_names or {}).get("route", "route")
        if rows.split is not None and np.ptp(rows.split[usable]):
            raise InputError(
                f"{rows.source} has a column split, which marks whole routes, but no column "
                f"{name}. Add it, with a label for each pass."
            )
        rows.doubts.append(f"There is no column {name}, so all sweeps are taken as one route.")
        rows.labels, rows.route = (
            np.array(["1"], np.dtypes.StringDType()),
            np.zeros_like(usable, int),
        )
    rows.labels, rows.route = _join_look_alikes(rows.labels, rows.route)
    if (unnamed := usable & (rows.labels == "")[rows.route]).any():
        raise rows.error(int(unnamed.argmax()), "route", "the label is empty. Fill it in.")
    if rows.split is not None and (unmarked := usable & (rows.split == NO_SPLIT)).any():
        cause = "the cell is none of train, val and test. Correct it, or remove the column."
        raise rows.error(int(unmarked.argmax()), "split", cause)

    order = np.argsort(rows.route, kind="stable")
    grouped = rows.route[order]
    step = np.empty(len(order), np.int64)
    step[order] = np.arange(len(order)) - np.searchsorted(grouped, grouped)
    order = _in_order_of_time(rows, rows.route, order[usable[order]])
    used, route = np.unique(rows.route[order], return_inverse=True)
    # A table that is whole and in order needs no second copy in memory.
    kept = slice(None) if np.array_equal(order, np.arange(len(usable))) else order
    ends = {} if rows.ends is None else dict(zip(rows.layout.ends, rows.ends[kept].T, strict=True))
    return Recording(
        rows.labels[used],
        route,
        step[kept],
        rows.power[kept],
        rows.layout.in_db,
        ends,
        offset_m[kept],
        None if rows.time_s is None else rows.time_s[kept],
        None if rows.split is None else rows.split[kept],
        skipped,
        tuple(rows.doubts),
        tuple(rows.remarks),
        None if rows.height_m is None else np.column_stack([offset_m, rows.height_m])[kept],
        rows.simulation,
    )


def note_unread(rows: Rows, names: list[str]) -> None:
    """Say which of a table's columns were not read."""
    meant, others = unread_columns(names)
    if meant:
        rows.doubts.append(
            f"Ignored columns: {', '.join(meant)}. Times are read from time_s, and GPS fixes from "
            f"tx_lat_deg, tx_lon_deg, rx_lat_deg and rx_lon_deg. {RENAMING}"
        )
    if others:
        rows.remarks.append(f"Ignored columns: {listed(others)}.")
    rows.doubts += attitude_notes(others)


def _join_look_alikes(labels: np.ndarray, route: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An unseen difference in a label must not cut a route, and put its halves in two parts."""
    plain = [" ".join(unicodedata.normalize("NFC", it).split()) for it in labels.tolist()]
    joined = indexed(plain)[1]
    return labels[np.unique(joined, return_index=True)[1]], joined[route]


def _require_powers(rows: Rows, least: np.ndarray, most: np.ndarray) -> None:
    in_db = rows.layout.in_db
    lowest, highest = (-_MOST_DB, _MOST_DB) if in_db else (0, _MOST_LINEAR)
    suspects = np.flatnonzero(~((least >= lowest) & (most <= highest)))
    power = rows.power[suspects]
    wrong = (power > highest) | ((power < lowest) & ~(in_db & np.isneginf(power)))
    if not wrong.any():
        return
    row, beam = divmod(int(wrong.argmax()), power.shape[1])
    value = power[row, beam]
    if in_db:
        cause = f"{value:g} dB is not a plausible power. For linear powers, {SET_LINEAR}."
    elif value > 0:
        cause = f"{value:g} is not a plausible power. Write nan for one that is missing."
    elif rows.own_names is None:
        cause = (
            f"{value:g} is negative, so it is not a linear power. "
            f"For powers in dB, {SET_DB}, or name the columns power_db_0, power_db_1, ..."
        )
    else:
        cause = f"{value:g} is negative. If the powers are in dB, {SET_DB}."
    raise rows.error(suspects[row], rows.layout.powers[beam], cause)


def _put_beams_in_order(rows: Rows, order: tuple[int, ...]) -> None:
    beams = rows.power.shape[1]
    if sorted(order) != list(range(beams)):
        raise InputError(
            f"beam_order must name each of the {beams} beams of {rows.source} once, by its place "
            f"from 0 to {beams - 1}."
        )
    rows.power = rows.power[:, order]


def _count_skipped(
    rows: Rows, unusable: dict[str, np.ndarray], usable: np.ndarray
) -> dict[str, int]:
    found = {why: mask for why, mask in unusable.items() if mask.any()}
    if not usable.any():
        blank = np.isnan(rows.power).all(axis=0)
        beam = f", and {rows.layout.powers[blank.argmax()]} is empty in all" if blank.any() else ""
        raise InputError(
            f"{rows.source} holds no usable sweep: each has {' or '.join(found)}{beam}."
        )
    for why, mask in found.items():
        rows.doubts.append(f"Sweeps with {why} are skipped: {_tally(rows, mask)}.")
    return {why: int(mask.sum()) for why, mask in found.items()}


def _tally(rows: Rows, mask: np.ndarray) -> str:
    return f"{mask.sum():,} of {len(mask):,}, the first at {rows.place(int(mask.argmax()))}"


def _in_order_of_time(rows: Rows, route: np.ndarray, order: np.ndarray) -> np.ndarray:
    if rows.time_s is None:
        return order
    if (untimed := ~(np.abs(rows.time_s[order]) < 1e12)).any():
        cause = "the time is missing, or is not in seconds. Correct it, or remove the column."
        raise rows.error(order[untimed].min(), "time_s", cause)
    follows = np.ones(len(order), bool)
    follows[first_sweeps(route[order])] = False
    if (backward := follows[1:] & (np.diff(rows.time_s[order]) < 0)).any():
        place = rows.place(order[1 + backward.argmax()])
        rows.doubts.append(f"A route goes back in time at {place}, so sweeps are sorted by time_s.")
        order = order[np.lexsort((rows.time_s[order], route[order]))]
    if (repeated := follows[1:] & (np.diff(rows.time_s[order]) == 0)).any():
        first, second = order[repeated.argmax() :][:2]
        cause = (
            f"this route has the same time at {rows.place(first)}. Give each route a label of its "
            "own and each sweep a time of its own, or remove the column."
        )
        raise rows.error(second, "time_s", cause)
    return order
