"""What the values themselves show: their unit, the order of the beams, and breaks in a route."""

import math

import numpy as np

from mmw_gym.data._continuity import find_jumps
from mmw_gym.data.sweeps._recording import Recording, Rows
from mmw_gym.data.sweeps._sweep_settings import PowerUnit

SET_DB = "set power_unit to db (--power-unit db)"
SET_LINEAR = "set power_unit to linear (--power-unit linear)"
_MOST_JUDGED = 2000  # sweeps
_FLAT_DB = 2.0  # real sweeps peak 4 dB or more above their floor
_USUAL_PEAK_DB, _HIGHEST_DB, _WIDEST_SPAN_DB = 8.0, 200.0, 60.0
_FEWEST_BEAMS, _FEWEST_SWEEPS = 8, 8
_HIGH_RANK, _ROUGH = 0.65, 0.8  # a random order has 0.5 and 1
_FIX_ERROR_M = 20.0
_GLITCH_SHARE = 0.02  # real fixes jump now and then


def settle_unit(rows: Rows, unit: PowerUnit | None) -> None:
    """Take the unit that is set or stated, or else judge it. Doubt a name that the values belie."""
    if unit is not None:
        rows.layout = rows.layout._replace(in_db=unit == "db")
        return
    power = _sample(rows.power)
    if not rows.unit_stated:
        _judge_unit(rows, power)
    elif not len(power) or power.min() < 0:
        return
    elif rows.layout.in_db and (why := _why_linear(power)):
        rows.doubts.append(f"{why}, as at {rows.place(0)}. If the powers are linear, {SET_LINEAR}.")
    elif not rows.layout.in_db and (why := _why_db(power)):
        rows.doubts.append(
            f"The powers, from {rows.place(0)} on, look like dB, but are read as linear: {why}. "
            f"If they are dB, {SET_DB}, or name the columns power_db_0, power_db_1, ... "
            "To confirm them, set it to linear."
        )


def doubt_order(rows: Rows) -> None:
    """Doubt the beams' order if no sign of one shows. Several paths or noise can hide any one."""
    power = _sample(rows.power)
    sweeps, beams = power.shape
    if beams < _FEWEST_BEAMS or sweeps < _FEWEST_SWEEPS:
        return
    amplitude = 10 ** (power / 20) if rows.layout.in_db else np.sqrt(np.abs(power))
    amplitude /= amplitude.max(axis=1, keepdims=True)
    # Ties are broken in a scattered order, since that of the columns would look smooth.
    scattered = np.argsort(np.random.PCG64(0).random_raw(beams))
    rising = scattered[np.argsort(amplitude[:, scattered], axis=1, kind="stable")]
    rank = np.argsort(rising, axis=1) / (beams - 1)
    second, best = rising[:, -2:].T
    clear = amplitude[np.arange(sweeps), second] > amplitude.min(axis=1)
    if clear.sum() < _FEWEST_SWEEPS:
        return

    adjacent = np.isin(np.abs(best - second)[clear], (1, beams - 1)).mean()
    by_chance = 2 / (beams - 1)
    if adjacent > by_chance + (1 - by_chance) / 3:
        return
    beside_best = np.abs(np.arange(beams) - best[:, None]) == 1
    if rank[beside_best].mean() > _HIGH_RANK:
        return
    if (_roughness(amplitude) + _roughness(rank)) / 2 > _ROUGH:
        rows.doubts.append(
            "Neighbouring columns seem unrelated: a sweep's two best beams are neighbours in "
            f"only {adjacent:.0%} of sweeps. Tracking takes the beams to be in order of direction. "
            "List them so with beam_order (--beam-order 2,0,1,...), or confirm them with "
            "--beam-order file. For a matrix, check beam_axis too."
        )


def _roughness(values: np.ndarray) -> float:
    """1 for columns in a random order, and near 0 for those that are like their neighbours."""
    return float(np.mean(np.diff(values) ** 2) / (2 * values.var(axis=1, ddof=1).mean()))


def jump_doubts(recording: Recording, frame_s: float) -> list[str]:
    """A doubt if the fixes jump too often to be those of whole passes."""
    if not recording.ends:
        return []
    time_s = recording.step * frame_s if recording.time_s is None else recording.time_s
    jumps_m = find_jumps(recording.route, time_s, recording.offset_m, _FIX_ERROR_M)
    at = np.flatnonzero(jumps_m)
    if len(at) <= _GLITCH_SHARE * len(recording):
        return []
    return [
        f"The routes are not continuous: the receiver jumps {len(at):,} times, first by "
        f"{jumps_m[at[0]]:.0f} m in route {recording.labels[recording.route[at[0]]]!r}. Give each "
        "pass a label of its own in the column route, with its sweeps in order, and check the "
        "times (time_s or frame_s)."
    ]


def _sample(power: np.ndarray) -> np.ndarray:
    """Some of the sweeps that are whole and not flat."""
    power = power[:: math.ceil(len(power) / _MOST_JUDGED)]
    most = power.max(axis=1)
    return power[(most > power.min(axis=1)) & (most < np.inf)]


def _judge_unit(rows: Rows, power: np.ndarray) -> None:
    """Only a negative value settles it, so any other verdict is a doubt."""
    negative = bool((rows.power < 0).any())
    why = "" if negative or not len(power) else _why_db(power)
    rows.layout = rows.layout._replace(in_db=negative or bool(why))
    unstated = "The powers state no unit, and are taken as"
    if negative:
        rows.remarks.append(f"{unstated} dB, since some are negative.")
    elif why:
        rows.doubts.append(f"{unstated} dB: {why}. To confirm it, {SET_DB}; if not, {SET_LINEAR}.")
    else:
        rows.doubts.append(f"{unstated} linear. To confirm it, {SET_LINEAR}; if not, {SET_DB}.")


def _why_db(power: np.ndarray) -> str:
    """What makes these positive values look like dB, if anything does."""
    least, most = power.min(axis=1), power.max(axis=1)
    peak = np.median(most)
    if np.median(least / most) > 10 ** (-_FLAT_DB / 10) and 1 < peak < 1.5 * _HIGHEST_DB:
        return f"as linear powers, the median sweep spans under {_FLAT_DB:g} dB"
    in_range = peak >= _USUAL_PEAK_DB and most.max() < _HIGHEST_DB
    if in_range and np.ptp(most) > 0 and _has_high_side_lobes(power):
        return f"they peak near {peak:.0f}, and their side lobes are high for linear powers"
    return ""


def _why_linear(power: np.ndarray) -> str:
    span_db = np.median(np.ptp(power, axis=1))
    if span_db < _FLAT_DB:
        return f"The median sweep spans under {_FLAT_DB:g} dB"
    if span_db > _WIDEST_SPAN_DB and not _has_high_side_lobes(power):
        return f"The median sweep peaks {span_db:.0f} dB above a flat floor"
    return ""


def _has_high_side_lobes(power: np.ndarray) -> bool:
    """Linear side lobes stay under a tenth of the way from floor to peak. In dB most pass that."""
    height = (power - power.min(axis=1, keepdims=True)) / np.ptp(power, axis=1, keepdims=True)
    outside = height < 0.5  # of the main lobe
    raised = (outside & (height > 0.1)).sum(axis=1) / (~outside).sum(axis=1)
    mean_height = (height * outside).sum(axis=1) / outside.sum(axis=1)
    return bool(np.median(raised) >= 2 or np.median(mean_height) > 0.14)
