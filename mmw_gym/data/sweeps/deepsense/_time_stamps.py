"""DeepSense's times of day, such as `['16-45-05-799']` and `16:45:05-799102`."""

import re

import numpy as np

from mmw_gym.data.sweeps._recording import Rows

_STAMP = re.compile(r"[\['\" ]*(\d\d?)[-:](\d\d?)[-:](\d\d?)(?:([-:.])(\d{1,6}))?[\]'\" ]*")
_DAY_S = 86_400


def read_time_stamps(rows: Rows, stamps: list[str]) -> np.ndarray | None:
    """Seconds that rise along each route, or None and a doubt where the stamps give none."""
    matches = [match for stamp in stamps if (match := _STAMP.fullmatch(stamp))]
    if len(matches) < len(stamps):
        row = next(row for row, stamp in enumerate(stamps) if not _STAMP.fullmatch(stamp))
        rows.doubts.append(
            f"The time stamps are not used: {stamps[row][:40]!r} at {rows.place(row)} is no time."
        )
        return None
    # After a dash comes a count of milliseconds or of microseconds, which may lack leading zeros.
    a_second = 1e3 if all(len(match[5] or "") <= 3 for match in matches) else 1e6
    time_s = np.array([_seconds(match, a_second) for match in matches])

    route = np.zeros(len(stamps), int) if rows.route is None else rows.route
    order = np.argsort(route, kind="stable")
    follows, steps_s = np.diff(route[order]) == 0, np.diff(time_s[order])
    midnight = follows & (steps_s < -_DAY_S / 2)
    if (stalled := follows & ~midnight & (steps_s <= 0)).any():
        place = rows.place(order[1 + stalled.argmax()])
        rows.doubts.append(f"The time stamps are not used: they do not advance at {place}.")
        return None
    time_s[order[1:]] += _DAY_S * np.cumsum(midnight)
    return time_s


def _seconds(match: re.Match[str], a_second: float) -> float:
    hours, minutes, seconds, mark, rest = match.groups("0")
    fraction = float(f"0.{rest}") if mark == "." else int(rest) / a_second
    return 3600 * int(hours) + 60 * int(minutes) + int(seconds) + fraction
