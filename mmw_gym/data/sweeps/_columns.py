"""The names of the sweep table's columns, and the limits on its size."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from mmw_gym.data.sweeps import _simulation
from mmw_gym.data.tables._names import FORMAT_COLUMN, RENAMING, listed
from mmw_gym.support._errors import InputError

FORMAT = 1
MAX_BEAMS = 4096
MAX_SWEEPS = 5_000_000
MAX_POWERS = 250_000_000  # 2 GB

IN_DEGREES = ("tx_lat_deg", "tx_lon_deg", "rx_lat_deg", "rx_lon_deg")
IN_METRES = ("tx_x", "tx_y", "rx_x", "rx_y")
EXAMPLE = "route,time_s,rx_x,rx_y,tx_x,tx_y,power_0,power_1,power_2"
NAMED = frozenset({"route", "time_s", "split", FORMAT_COLUMN, *IN_DEGREES, *IN_METRES})
MATRICES = {"power": False, "power_db": True, "power_dbm": True}  # and whether each is in dB
_POWER = re.compile(r"power(_dbm?)?_?([0-9]{1,9})(_dbm?)?")
_UNREAD_PLACE_OR_TIME = re.compile(
    r"([tr]x_)?(lat|lon|latitude|longitude)(_deg)?|time(_[mun]s|_?stamp)?"
)


class Layout(NamedTuple):
    """Which columns hold the powers and the positions."""

    powers: tuple[str, ...]  # in the order of their numbers
    in_db: bool
    ends: tuple[str, ...]  # IN_DEGREES, IN_METRES or none


def is_power(name: str) -> bool:
    return _POWER.fullmatch(name) is not None


def is_known(name: str) -> bool:
    return name in NAMED or name in _simulation.COLUMNS or is_power(name)


def power_names(beams: int, in_db: bool) -> tuple[str, ...]:
    return tuple(f"power_{'db_' * in_db}{beam}" for beam in range(beams))


def find_layout(place: str, names: Iterable[str]) -> Layout:
    """Find the powers and positions among the columns, or say what is missing or stated twice."""
    names = list(names)
    for name, count in Counter(filter(is_known, names)).items():
        if count > 1:
            raise InputError(f"{place}: the column {name} appears twice. Remove or rename one.")
    return Layout(*_find_powers(place, names), _find_ends(place, names))


def require_few_powers(source: str, sweeps: int, beams: int) -> None:
    if beams > MAX_BEAMS or sweeps > MAX_SWEEPS or sweeps * beams > MAX_POWERS:
        raise InputError(
            f"{source} has {sweeps:,} sweeps of {beams:,} beams. The limits are {MAX_SWEEPS:,} "
            f"sweeps, {MAX_BEAMS:,} beams and {MAX_POWERS:,} powers in all. Keep fewer."
        )


def unread_columns(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The columns that are ignored: those that seem meant for us, and the others."""
    unread = [name for name in names if name and not is_known(name)]
    meant = [name for name in unread if _UNREAD_PLACE_OR_TIME.fullmatch(name)]
    return meant, [name for name in unread if name not in meant]


def _find_powers(place: str, names: list[str]) -> tuple[tuple[str, ...], bool]:
    found = [match for name in names if (match := _POWER.fullmatch(name))]
    if len(found) < 2:
        raise InputError(
            f"{place}: the powers are missing. A sweep needs at least two columns power_0, "
            "power_1, ..., or power_db_0, power_db_1, ... for powers in dB, or four that are "
            f"numbered under any other stem. Columns found: {listed(names)}. {RENAMING}"
        )
    in_db = {bool(match[1] or match[3]) for match in found}
    if len(in_db) > 1:
        raise InputError(f"{place}: some powers are named as dB and some as linear. Keep one kind.")
    found.sort(key=lambda match: int(match[2]))
    for expected, match in enumerate(found, start=min(int(found[0][2]), 1)):
        if int(match[2]) != expected:
            cause = f"{int(match[2])} twice" if int(match[2]) < expected else f"no {expected}"
            raise InputError(
                f"{place}: the columns of powers have {cause}. "
                "Number the beams from 0 or from 1, with no gap."
            )
    return tuple(match[0] for match in found), in_db.pop()


def _find_ends(place: str, names: list[str]) -> tuple[str, ...]:
    begun = [ends for ends in (IN_DEGREES, IN_METRES) if set(ends).intersection(names)]
    if len(begun) > 1:
        raise InputError(
            f"{place}: the positions are given both in degrees and in metres. Keep one kind."
        )
    for ends in begun:
        if absent := [name for name in ends if name not in names]:
            raise InputError(
                f"{place}: the positions lack {', '.join(absent)}. Give all four columns, or none."
            )
    return begun[0] if begun else ()
