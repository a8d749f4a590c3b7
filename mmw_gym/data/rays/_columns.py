"""The names of the channel table's columns, and the units that they state."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from mmw_gym.data.tables._names import FORMAT_COLUMN, POSITIONS, RENAMING, listed
from mmw_gym.support._errors import InputError

FORMAT = 2
ROUTE_COLUMNS = ("route", "time_s")
FACING = "tx_facing_rad"
MATLAB_CARRIER = "Frequency"  # no other table's column gets this name, since ours are in lower case
WHOLE_ARRAYS = ("gain", "tx", "rx")  # which arrays may have, in place of two or three columns
NEWER_FORMAT = f"format {{}} is newer than {FORMAT}, which this version reads. Update mmw-gym."
TEXT_COLUMNS = ("link", "route", "split")
SECONDS = {"delay_s": 1.0, "delay_us": 1e-6, "delay_ns": 1e-9}
RADIANS = {"rad": 1.0, "deg": math.pi / 180}


def _with_units(*stems: str) -> tuple[str, ...]:
    return tuple(f"{stem}_{unit}" for stem in stems for unit in RADIANS)


_LEVELS = ("gain_re", "gain_db", "path_loss_db")
_PHASES = _with_units("phase")
_ANGLES = (
    _with_units("aod_az"),
    _with_units("aod_zen", "aod_el"),
    _with_units("aoa_az"),
    _with_units("aoa_zen", "aoa_el"),
)
KNOWN = frozenset(
    {"link", "los", "split", FORMAT_COLUMN, FACING, MATLAB_CARRIER, "gain_im", *_LEVELS}.union(
        POSITIONS, ROUTE_COLUMNS, SECONDS, _PHASES, *_ANGLES
    )
)


class Layout(NamedTuple):
    """Which column holds each quantity of a path."""

    delay: str
    angles: tuple[str, ...]  # azimuth and zenith or elevation, of departure and then of arrival
    gain: tuple[str, str]

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.delay, *self.angles, *self.gain)


def oldest_format(names: Collection[str]) -> int:
    """The oldest version of the table that has these columns, so that more releases read it."""
    return FORMAT if "route" in names or FACING in names else 1


def used_columns(names: Collection[str]) -> list[str]:
    """The known ones among a source's columns. A route needs its times, and times their route."""
    unused = [] if set(ROUTE_COLUMNS) <= set(names) else [*ROUTE_COLUMNS]
    unused += ["path_loss_db"] * any(name in names for name in ("gain", "gain_re", "gain_db"))
    return [name for name in names if name in KNOWN and name not in unused]


def require_distinct(place: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen and name in KNOWN:
            raise InputError(f"{place}: the column {name} appears twice. Remove or rename one.")
        seen.add(name)


def find_layout(
    place: str, names: Collection[str], written: Sequence[str] = (), also: Sequence[str] = ()
) -> Layout:
    """Find each quantity among the columns, or say which are missing or stated twice.

    `written` are the user's own names for the message, and `also` are other columns that it needs.
    """
    missing: list[tuple[str, ...]] = [(name,) for name in also if name not in names]

    def one_of(*choices: str) -> str:
        found = [name for name in choices if name in names]
        if len(found) > 1:
            raise InputError(
                f"{place}: the columns {' and '.join(found)} state the same thing. "
                "Remove or rename all but one."
            )
        if not found:
            missing.append(choices)
        return next(iter(found), "")

    delay, angles = one_of(*SECONDS), tuple(one_of(*choices) for choices in _ANGLES)
    level = one_of(*(_LEVELS[:2] if {*_LEVELS[:2]} & {*names} else _LEVELS))
    others = {"gain_re": ("gain_im",), "": ("gain_im", *_PHASES)}.get(level, _PHASES)
    gain = (level, one_of(*others))
    if missing:
        stems = {name.rpartition("_")[0] for choices in missing for name in choices}
        cause = (
            "a column is missing" if len(missing) == 1 else f"{len(missing)} columns are missing"
        )
        if bare := next((name for name in names if name in stems), None):
            cause = f"the column {bare} names no unit"
        elif missing == [("link",)]:
            cause = "the column link is missing, which says whose path a row is"
        raise InputError(
            f"{place}: {cause}. It needs {'; '.join(map(' or '.join, missing))}. "
            f"Columns found: {listed(written or names)}. {RENAMING}"
        )
    absent = [name for name in POSITIONS if name not in names]
    if 0 < len(absent) < len(POSITIONS):
        raise InputError(
            f"{place}: the positions lack {', '.join(absent)}. Give all six columns, or none."
        )
    return Layout(delay, angles, gain)
