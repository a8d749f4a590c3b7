"""From what DeepSense's two units recorded to our rows: which array, and which fixes."""

import numpy as np

from mmw_gym.data.sweeps._columns import IN_DEGREES, Layout, power_names
from mmw_gym.data.sweeps._fixes import east_north_m
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps.deepsense import _layouts

_FOOT_M = 0.3048
_STILL_WITHIN_M = 20.0  # a standing receiver's fixes wander by less


def fill_rows(rows: Rows, columns: _layouts.Columns, values: dict[str, np.ndarray]) -> None:
    """Give the rows their powers and positions, from the numbers of DeepSense's columns."""
    array = _strongest_array(rows, {name: values[name] for name in columns.powers})
    rows.power = values[array]
    powers = power_names(rows.power.shape[1], in_db=False)
    rows.layout = Layout(powers, False, IN_DEGREES if columns.places else ())
    rows.own_names = dict.fromkeys(powers, array) | {"route": _layouts.ROUTE}
    if not (columns.tx and columns.rx):
        if stray := columns.tx or next(iter(columns.rx), None):
            rows.doubts.append(f"{stray} places only one end, so no position is played.")
        return
    rx_deg, rx_name = _best_fixes(rows, {name: values[name] for name in columns.rx})
    rows.ends = np.hstack([values[columns.tx], rx_deg])
    rows.own_names |= dict(zip(IN_DEGREES, (columns.tx, columns.tx, rx_name, rx_name), strict=True))
    if _moves(values[columns.tx]):
        rows.doubts.append(
            f"The array moves, by {columns.tx}, but is taken to keep facing one way. Wherever its "
            "vehicle turns, the fixes' bearings are wrong."
        )
    if columns.height:
        rows.height_m = _FOOT_M * values[columns.height][:, 0]
        rows.doubts.append(
            f"The receiver flies: {columns.height} is taken as its height in feet over an array "
            "that faces up. Positions are played in the plane through it and the array's axis."
        )


def _strongest_array(rows: Rows, powers: dict[str, np.ndarray]) -> str:
    """Of a unit's several arrays, the one that most often has the best beam."""
    if len(powers) == 1:
        return next(iter(powers))
    peaks = [np.nan_to_num(power.max(axis=1), nan=-np.inf) for power in powers.values()]
    wins = np.bincount(np.argmax(peaks, axis=0))
    name = list(powers)[wins.argmax()]
    rows.doubts.append(
        f"Of the {len(powers)} arrays {', '.join(powers)}, only {name} is read: it is the "
        f"strongest in {wins.max():,} of {wins.sum():,} sweeps. "
        "Set variable (--variable) to choose another."
    )
    return name


def _moves(fixes_deg: np.ndarray) -> bool:
    fixes_deg = fixes_deg[np.isfinite(fixes_deg).all(axis=1) & fixes_deg.any(axis=1)]
    if not len(fixes_deg):
        return False
    corners_deg = np.percentile(fixes_deg, [5, 95], axis=0).reshape(1, 4)
    return bool(np.hypot(*east_north_m(corners_deg)[0]) > _STILL_WITHIN_M)


def _best_fixes(rows: Rows, fixes: dict[str, np.ndarray]) -> tuple[np.ndarray, str]:
    """The receiver's calibrated fix where there is one, and the column that most came from."""
    if len(fixes) == 1:
        (name,) = fixes
        return fixes[name], name
    calibrated, raw = fixes
    has = {name: np.isfinite(fixes[name]).all(axis=1) & fixes[name].any(axis=1) for name in fixes}
    if lacking := np.count_nonzero(has[raw] & ~has[calibrated]):
        rows.doubts.append(f"{lacking:,} sweeps have no {calibrated}, so they take {raw}.")
    if has[calibrated].any():
        rows.remarks.append(f"The vehicle's fixes are the calibrated ones, {calibrated}.")
    best = np.where(has[calibrated][:, None], fixes[calibrated], fixes[raw])
    return best, calibrated if 2 * lacking < len(best) else raw
