"""From the two ends' coordinates to the receiver's offset in metres, with their checks."""

import numpy as np

from mmw_gym.data.sweeps._columns import IN_DEGREES
from mmw_gym.data.sweeps._recording import Rows

_EARTH_RADIUS_M = 6_371_000.0
_NEAREST_M, _FARTHEST_M = 0.01, 10_000.0


def east_north_m(ends_deg: np.ndarray) -> np.ndarray:
    """The receiver on a sphere's tangent plane at the transmitter: right to 0.6% of the range."""
    tx_lat, tx_lon, rx_lat, rx_lon = np.radians(ends_deg).T
    eastward = (rx_lon - tx_lon + np.pi) % (2 * np.pi) - np.pi
    return _EARTH_RADIUS_M * np.column_stack([np.cos(tx_lat) * eastward, rx_lat - tx_lat])


def offsets_m(rows: Rows, usable: np.ndarray) -> np.ndarray:
    """Each row's offset, or NaN where it has no fix that a millimetre-wave link could have."""
    if rows.ends is None:
        return np.full((len(usable), 2), np.nan)
    ends = np.where(np.isfinite(rows.ends) & usable[:, None], rows.ends, np.nan)
    if rows.layout.ends == IN_DEGREES:
        pairs = ends.reshape(-1, 2, 2)
        pairs[(pairs == 0).all(axis=2)] = np.nan  # what a GPS receiver writes until it has a fix
        ends = pairs.reshape(-1, 4)
        _require_degrees(rows, ends)
        offset_m = east_north_m(ends)
    else:
        offset_m = ends[:, 2:] - ends[:, :2]
    range_m = np.hypot(*offset_m.T)
    far = range_m > _FARTHEST_M
    if 2 * far.sum() > np.isfinite(range_m).sum():
        row = int(far.argmax())
        cause = (
            f"the receiver is {range_m[row] / 1e3:,.0f} km from the transmitter, and most others "
            f"are over {_FARTHEST_M / 1e3:g} km from it too. Check the positions' units."
        )
        raise rows.error(row, rows.layout.ends[2], cause)
    offset_m[far | ~(range_m >= _NEAREST_M)] = np.nan
    return offset_m


def _require_degrees(rows: Rows, ends: np.ndarray) -> None:
    swapped = "Latitude and longitude seem to be swapped: put the latitude first."
    wrong = np.abs(ends) > [90, 360, 90, 360]
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        value = ends[row, column]
        remedy = (
            swapped
            if abs(value) <= 360 and abs(ends[row, column ^ 1]) <= 90
            else "Give decimal degrees."
        )
        cause = f"{value:.9g} is not a {'longitude' if column % 2 else 'latitude'}. {remedy}"
        raise rows.error(row, IN_DEGREES[column], cause)
    far = np.flatnonzero(np.hypot(*east_north_m(ends).T) > _FARTHEST_M)
    mended = far[np.hypot(*east_north_m(ends[far][:, [0, 1, 3, 2]]).T) <= _FARTHEST_M]
    if len(mended):
        cause = f"the receiver's latitude is the transmitter's longitude. {swapped}"
        raise rows.error(mended[0], IN_DEGREES[2], cause)
