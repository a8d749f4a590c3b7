"""Telling which columns of a recording hold its times and attitudes, whichever app named them."""

import re
from typing import NamedTuple

from mmw_gym.data.tables._names import FORMAT_COLUMN, column_name, listed
from mmw_gym.support._errors import InputError

FORMAT = 1
EXAMPLE = "time_s,qw,qx,qy,qz or time_s,bearing_deg,downtilt_deg,slant_deg"
SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

# The ways to state an attitude, by our names for their columns. A table's first is the one read.
HANDSET_QUATERNION = ("handset_qx", "handset_qy", "handset_qz", "handset_qw")  # states the axes
QUATERNION = ("qx", "qy", "qz", "qw")
FROM_0 = ("q0", "q1", "q2", "q3")
FROM_1 = ("q1", "q2", "q3", "q4")
OUR_ANGLES = ("bearing", "downtilt", "slant")
ANDROSENSOR = ("orientation_z_azimuth", "orientation_x_pitch", "orientation_y_roll")
YAW = ("yaw", "pitch", "roll")
AZIMUTH = ("azimuth", "pitch", "roll")
_QUATERNIONS = (HANDSET_QUATERNION, QUATERNION, FROM_0, FROM_1)
_ANGLES = (OUR_ANGLES, ANDROSENSOR, YAW, AZIMUTH)

_KNOWN = {
    FORMAT_COLUMN,
    "time",
    *(f"time_{unit}" for unit in SECONDS_IN),
    *(name for form in _QUATERNIONS for name in form),
    *(name + unit for form in _ANGLES for name in form for unit in ("", "_rad", "_deg")),
}
_TIME = re.compile(
    r"(\w*_|motion)?(time_?stamp|time|stamp|elapsed)(_\w+)?|t(_[mun]?s\w*)?|seconds|millis"
)
_TIME_UNITS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec micros microsecond microseconds",
    "ns": "nsec nanos nanosecond nanoseconds",
    "min": "minutes",
    "h": "hours",
}
_UNIT_OF = {word: unit for unit, words in _TIME_UNITS.items() for word in (unit, *words.split())}
_LETTERED = re.compile(r"(\w*?)_?([wxyz])(_r)?")  # iOS's SensorLog marks real numbers with (R)
_NUMBERED = re.compile(r"((?:\w+_)?(?:q|quat|quaternion))_?([0-4])")
_ANGLE = r"(?:\w+_|motion|attitude)?{}(?:_angle)?(?:_(rad|deg)(?:ians?|rees?)?)?"


class Layout(NamedTuple):
    """The columns that are read, by our names for them."""

    time: str
    form: tuple[str, ...]
    attitude: tuple[str, ...]  # the form's names, with any units

    @property
    def has_angles(self) -> bool:
        return self.form in _ANGLES


def is_known(name: str) -> bool:
    return name in _KNOWN


def our_names(written: list[str]) -> list[str]:
    """Our name for each column that is to be read, and one that is not ours for every other."""
    names = [column_name(cell) for cell in written]
    chosen = _quaternion(names) or _angles(names) or {n: n for n in names if _is_attitude(n)}
    chosen |= _time(names) | {FORMAT_COLUMN: FORMAT_COLUMN}
    return [chosen.get(name, name and f"other_{name}") for name in names]


def find_layout(place: str, names: list[str], written: list[str]) -> Layout:
    """The layout of a table whose columns `our_names` has named."""
    known = list(filter(is_known, names))
    for name in known:
        if known.count(name) > 1:
            raise InputError(f"{place}: {known.count(name)} columns give {name}. Keep one.")
    found = f"Columns found: {listed(written)}. A recording needs a header such as {EXAMPLE}."
    stems = {name.removesuffix("_rad").removesuffix("_deg"): name for name in known}
    forms = [form for form in (*_QUATERNIONS, *_ANGLES) if stems.keys() >= set(form)]
    if not forms:
        raise InputError(f"{place}: there is no whole quaternion, nor three angles. {found}")
    times = [name for name in known if name.startswith("time")]
    if not times:
        raise InputError(f"{place}: there is no column of times. {found}")
    return Layout(times[0], forms[0], tuple(stems[name] for name in forms[0]))


def _is_attitude(name: str) -> bool:
    return is_known(name) and not name.startswith("time")


def _time(names: list[str]) -> dict[str, str]:
    """The best column of times: the attitude's own, and else the first that states its unit."""
    units = {
        name: next((_UNIT_OF[word] for word in name.split("_") if word in _UNIT_OF), "")
        for name in names
        if _TIME.fullmatch(name)
    }
    if not units:
        return {}
    best = min(units, key=lambda name: (not name.startswith("motion"), not units[name]))
    return {best: f"time_{units[best]}".rstrip("_")}


def _quaternion(names: list[str]) -> dict[str, str]:
    """The first four columns whose names differ only by w, x, y and z, or else by a number."""
    for pattern, forms in ((_LETTERED, [QUATERNION]), (_NUMBERED, [FROM_0, FROM_1])):
        groups: dict[str, dict[str, str]] = {}
        for match in filter(None, map(pattern.fullmatch, names)):
            groups.setdefault(match[1], {})[match[0]] = f"q{match[2]}"
        for stem, group in groups.items():
            if any(set(group.values()) == set(form) for form in forms):
                prefix = "handset_" if stem == "handset_q" and pattern is _LETTERED else ""
                return {theirs: prefix + ours for theirs, ours in group.items()}
    return {}


def _angles(names: list[str]) -> dict[str, str]:
    for form in _ANGLES:
        chosen = {}
        for angle in form:
            matches = filter(None, (re.fullmatch(_ANGLE.format(angle), name) for name in names))
            if match := next(matches, None):
                chosen[match[0]] = f"{angle}_{match[1]}" if match[1] else angle
        if len(chosen) == len(form):
            return chosen
    return {}
