"""From a pattern table's rows to a grid: checking them, and filling the points that they lack."""

import math
import re
from pathlib import Path

import numpy as np

from mmw_gym.data.patterns._patterns import MOST_BEAMS, Patterns
from mmw_gym.data.patterns._rows import MOST_ROWS, Rows, read_rows
from mmw_gym.data.tables._names import listed
from mmw_gym.support._errors import InputError

_STEPS_A_DEGREE = 1000  # angles closer than this are one
_TURN = 360 * _STEPS_A_DEGREE
_FEWEST_AZIMUTHS = 3
_FEWEST_ELEVATIONS = 2
_LEAST_FILLED = 0.25  # of the grid
_COARSE_DEG = 15
_PEAK_DBI = (-30, 60)
_LARGEST_DB = 1000


def load_patterns(path: Path) -> Patterns:
    """Read a pattern table. Beams come in the order of their labels, with numbers by value."""
    rows = _in_order_of_labels(read_rows(path))
    azimuth, elevation = _checked_angles(rows)
    gain_db = _checked_gains(rows)
    broadcast = _checked_flags(rows)

    azimuths, column = _azimuth_axis(azimuth)
    elevations, level = _distinct(elevation)
    closed = azimuths[-1] - azimuths[0] == _TURN
    shape = (len(rows.labels), len(elevations), len(azimuths) - closed)
    known = ~np.isnan(gain_db)
    _require_grid(rows, shape)
    _require_enough_points(rows, known, column, level)
    cell = np.ravel_multi_index((rows.beam, level, column), shape)
    _require_no_repeats(rows, cell, azimuth)

    # A direction has two rows where a table gives both -180° and 180°.
    total: np.ndarray = np.bincount(cell[known], gain_db[known], math.prod(shape))
    with np.errstate(invalid="ignore"):
        total /= np.bincount(cell[known], minlength=len(total))
    gains_db = total.astype(np.float32).reshape(shape)
    filling_notes = _fill(gains_db, azimuths[: shape[2]], elevations, closed, rows.labels)
    if closed:
        gains_db = np.concatenate([gains_db, gains_db[..., :1]], axis=2)
    patterns = Patterns(
        labels=tuple(rows.labels.tolist()),
        azimuths_deg=azimuths / _STEPS_A_DEGREE,
        elevations_deg=elevations / _STEPS_A_DEGREE,
        gains_db=gains_db,
        absolute="gain_dbi" in rows.numbers,
        broadcast=broadcast,
    )
    return patterns._replace(notes=(*_grid_notes(patterns), *filling_notes, *_column_notes(rows)))


def _in_order_of_labels(rows: Rows) -> Rows:
    if len(rows.labels) > MOST_BEAMS:
        row = int((rows.beam == MOST_BEAMS).argmax())
        cause = (
            f"the table has {len(rows.labels):,} beams, and the limit is {MOST_BEAMS:,}. "
            "Give all the rows of a beam one label, or keep fewer beams."
        )
        raise rows.refusal(row, "beam", cause)
    order = sorted(range(len(rows.labels)), key=lambda beam: _sort_key(rows.labels[beam]))
    return rows._replace(labels=rows.labels[order], beam=np.argsort(order)[rows.beam])


def _sort_key(label: str) -> tuple[float, str, str]:
    """Numbers by value, and then texts, in which `tx2` comes before `tx10`."""
    is_number = re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", label)
    padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(20), label)
    return float(label) if is_number else math.inf, padded, label


def _checked_angles(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Each row's azimuth and elevation, in whole steps."""
    azimuth = _angle(rows, "azimuth", 360)
    elevation = _angle(rows, "elevation", 90)
    widest = int(np.abs(azimuth).argmax())
    widest_deg = azimuth[widest] / _STEPS_A_DEGREE
    small = 0 < abs(widest_deg) < 6.3 and np.abs(elevation).max() < 3.2 * _STEPS_A_DEGREE
    if small and "azimuth_deg" in rows.numbers:
        cause = (
            f"no azimuth is beyond {widest_deg:g}°, so the angles look like radians. "
            "Name the columns azimuth_rad and elevation_rad."
        )
        raise rows.refusal(widest, "azimuth_deg", cause)
    return azimuth, elevation


def _angle(rows: Rows, angle: str, limit_deg: int) -> np.ndarray:
    in_degrees = f"{angle}_deg" in rows.numbers
    column = f"{angle}_deg" if in_degrees else f"{angle}_rad"
    values = rows.numbers[column]
    degree = 1 if in_degrees else math.pi / 180
    beyond = ~(np.abs(values) <= (limit_deg + 0.3) * degree)  # radians may have been rounded
    if beyond.any():
        row = int(beyond.argmax())
        cause = f"{values[row]:g} is beyond ±{limit_deg * degree:.4g}."
        if np.isnan(values[row]):
            cause = f"the {angle} is missing. Give it, or delete the row."
        elif not in_degrees:
            cause += f" For degrees, name the column {angle}_deg."
        elif angle == "elevation":
            cause += " An elevation is measured from the horizon: 90° less the zenith angle."
        else:
            cause += " Give it in degrees, within one turn."
        raise rows.refusal(row, column, cause)
    degrees = np.clip(values / degree, -limit_deg, limit_deg)
    return np.rint(degrees * _STEPS_A_DEGREE).astype(np.int32)


def _checked_gains(rows: Rows) -> np.ndarray:
    """In dB. NaN is a point that was not measured, and `-inf` becomes the least gain."""
    column = "gain_dbi" if "gain_dbi" in rows.numbers else "gain_db"
    gain_db = rows.numbers[column]
    silent = gain_db == -np.inf
    if (implausible := (np.abs(gain_db) > _LARGEST_DB) & ~silent).any():
        row = int(implausible.argmax())
        cause = (
            f"{gain_db[row]:g} is not a plausible gain in dB. Convert linear gains, and leave "
            "the cell of a missing one empty."
        )
        raise rows.refusal(row, column, cause)
    finite = np.isfinite(gain_db)
    if not finite.any():
        raise rows.refusal(0, column, "neither this row nor any other has a gain. Give them in dB.")
    peak = int(np.where(finite, gain_db, -np.inf).argmax())
    if column == "gain_dbi" and not _PEAK_DBI[0] <= gain_db[peak] <= _PEAK_DBI[1]:
        cause = (
            f"a peak of {gain_db[peak]:g} dBi is outside {_PEAK_DBI[0]} to {_PEAK_DBI[1]}. "
            "For levels with no absolute gain, name the column gain_db."
        )
        raise rows.refusal(peak, column, cause)
    return np.where(silent, gain_db[finite].min(), gain_db)


def _checked_flags(rows: Rows) -> tuple[bool, ...] | None:
    """Whether each beam is broadcast only."""
    if rows.broadcast is None:
        return None
    _, first = np.unique(rows.beam, return_index=True)
    flags = rows.broadcast[first]
    if (changed := rows.broadcast != flags[rows.beam]).any():
        row = int(changed.argmax())
        beam = rows.beam[row]
        cause = (
            f"beam {rows.labels[beam][:40]!r} has the other flag at {rows.place(first[beam])}. "
            "Flag all the rows of a broadcast beam, and give it a label of its own."
        )
        raise rows.refusal(row, "broadcast", cause)
    if flags.all():
        cause = "every beam is flagged, so none can carry data. Without this column all do both."
        raise rows.refusal(0, "broadcast", cause)
    return tuple(flags.tolist())


def _distinct(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct angles, rising, and each row's among them. Counting is quicker than sorting."""
    least = steps.min()
    present = np.bincount(steps - least) > 0
    return least + np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[steps - least]


def _azimuth_axis(azimuth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct azimuths, rising from the end of their widest gap, and each row's among them.

    If that gap is much like the others, they go all the way round, and the first is repeated.
    """
    distinct, index = _distinct((azimuth + _TURN // 2) % _TURN - _TURN // 2)
    gaps_before = np.diff(distinct, prepend=distinct[-1] - _TURN)
    start = int(gaps_before.argmax())
    if gaps_before[start] <= 1.5 * np.delete(gaps_before, start).max(initial=0):
        return np.append(distinct, distinct[0] + _TURN), index
    axis = np.concatenate([distinct[start:], distinct[:start] + _TURN])
    return axis - _TURN * (axis[-1] > _TURN), (index - start) % len(distinct)


def _require_enough_points(
    rows: Rows, known: np.ndarray, column: np.ndarray, level: np.ndarray
) -> None:
    def distinct_by_beam(index: np.ndarray) -> np.ndarray:
        seen = np.zeros((len(rows.labels), index.max() + 1), bool)
        seen[rows.beam[known], index[known]] = True
        return seen.sum(axis=1)

    azimuths = distinct_by_beam(column)
    elevations = distinct_by_beam(level)
    too_few = (azimuths < _FEWEST_AZIMUTHS) | (elevations < _FEWEST_ELEVATIONS)
    if too_few.any():
        beam = int(too_few.argmax())
        cause = (
            f"beam {rows.labels[beam][:40]!r} has too few points: {azimuths[beam]} in azimuth by "
            f"{elevations[beam]} in elevation. It needs at least {_FEWEST_AZIMUTHS} by "
            f"{_FEWEST_ELEVATIONS}."
        )
        if azimuths[beam] >= _FEWEST_AZIMUTHS:
            cause += " Repeat a level cut at the lowest and highest elevations that it stands for."
        raise rows.refusal(int((rows.beam == beam).argmax()), "beam", cause)


def _require_grid(rows: Rows, shape: tuple[int, int, int]) -> None:
    cells = math.prod(shape)
    grid = f"{shape[0]} beams, {shape[2]:,} azimuths and {shape[1]:,} elevations"
    if len(rows.beam) < _LEAST_FILLED * cells:
        raise InputError(
            f"{rows.source} has too few points, or they lie on no grid: its {len(rows.beam):,} "
            f"rows fill {len(rows.beam) / cells:.1%} of its {grid}, and {_LEAST_FILLED:.0%} is "
            "the least. Round or resample the angles to one grid."
        )
    if cells > MOST_ROWS:
        raise InputError(
            f"{rows.source} has {grid}, and the limit is {MOST_ROWS:,} points in all. "
            "Keep fewer beams, or a coarser grid."
        )


def _require_no_repeats(rows: Rows, cell: np.ndarray, azimuth: np.ndarray) -> None:
    shared = np.flatnonzero(np.bincount(cell)[cell] > 1)
    point = cell[shared] * 4 + azimuth[shared] // _TURN  # the same direction, a turn on, may recur
    _, first, index = np.unique(point, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[index] != np.arange(len(shared)))
    if len(repeats):
        row = shared[repeats[0]]
        earlier = shared[first[index[repeats[0]]]]
        cause = (
            f"beam {rows.labels[rows.beam[row]][:40]!r} already has this direction at "
            f"{rows.place(earlier)}. Keep one row for each, of one frequency and polarisation."
        )
        raise rows.refusal(row, "beam", cause)


def _fill(
    gains_db: np.ndarray,
    azimuths: np.ndarray,
    elevations: np.ndarray,
    closed: bool,
    labels: np.ndarray,
) -> list[str]:
    """Give each missing point a gain, in place, and say what was done."""
    least_db = np.nanmin(gains_db)
    missing = int(np.isnan(gains_db).sum())
    _interpolate_lines(gains_db, azimuths, _TURN if closed else None)
    _interpolate_lines(gains_db.transpose(0, 2, 1), elevations, None)
    outside = np.isnan(gains_db)
    gains_db[outside] = least_db
    notes = []
    if between := missing - int(outside.sum()):
        notes.append(
            f"{between:,} of the grid's {gains_db.size:,} points are missing, and were "
            "interpolated from their neighbours."
        )
    if outside.any():
        shares = outside.mean(axis=(1, 2))
        notes.append(
            f"{outside.sum():,} of the grid's points lie outside their beam's own, and have the "
            f"table's least gain. Beam {labels[shares.argmax()][:40]!r} lacks most: "
            f"{shares.max():.1%} of the grid."
        )
    return notes


def _interpolate_lines(gains_db: np.ndarray, axis: np.ndarray, period: int | None) -> None:
    """Along the last axis, between the points that each line has."""
    missing = np.isnan(gains_db)
    for beam, index in np.argwhere(missing.any(axis=2) & ~missing.all(axis=2)):
        line = gains_db[beam, index]
        gaps = missing[beam, index]
        line[gaps] = np.interp(axis[gaps], axis[~gaps], line[~gaps], np.nan, np.nan, period)


def _grid_notes(patterns: Patterns) -> list[str]:
    notes = []
    if (uncovered := 1 - patterns.covered_share) > 1e-3:
        depth_db = np.ptp(patterns.gains_db)
        notes.append(
            f"The table leaves out {uncovered:.1%} of the sphere. There every beam has its least "
            f"gain, {depth_db:.1f} dB below the peak."
        )
    step_deg = max(np.diff(patterns.azimuths_deg).max(), np.diff(patterns.elevations_deg).max())
    if step_deg > _COARSE_DEG:
        notes.append(f"Its points are up to {step_deg:g}° apart, so a narrower lobe is lost.")
    if 0 <= patterns.gains_db.min() < patterns.gains_db.max() <= 1:
        notes.append("Every gain lies from 0 to 1, and was read as dB. Convert linear gains.")
    return notes


def _column_notes(rows: Rows) -> list[str]:
    return [f"These columns were not read: {listed(rows.unread)}."] if rows.unread else []
