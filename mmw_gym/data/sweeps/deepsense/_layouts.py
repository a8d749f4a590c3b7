"""The columns of DeepSense 6G's indexes through its releases, and the layouts that are refused."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmw_gym.data.tables._names import column_name, listed
from mmw_gym.support._errors import InputError

POWER_STEM, ROUTE = "unit1_pwr", "seq_index"
EXAMPLE = f"unit1_pwr_60ghz,unit1_loc,unit2_loc,{ROUTE}"
_POWER = re.compile(r"unit1_pwr(_60ghz|\d)?")
_TX = ("unit1_loc", "unit1_gps", "unit1_gps1")
_CALIBRATED_RX = ("unit2_loc_cal", "unit2_gps_cal")
_RX = ("unit2_loc", "unit2_gps", "unit2_gps1")
_TIMES = ("time_stamp_utc", "time_stamp", "timestamp")
# In the tables for DeepSense's tasks, a row is a window of several samples, which are numbered.
_SERIES = re.compile(r"unit1_pwr(_60ghz|\d)?_\d+(?![a-z\d])")
_CHALLENGE = re.compile(r"unit2_(loc|gps1?)_\d+(?![a-z\d])")
_SCENARIO = re.compile(r"scenario[_ -]?(\d+)", re.IGNORECASE)
_REMEDY = "Give the scenario's own download, whose index has a row for each sweep."


class Columns(NamedTuple):
    """Which of an index's columns holds what."""

    powers: tuple[str, ...]  # one for each array
    tx: str | None
    rx: tuple[str, ...]  # the calibrated fixes first
    height: str | None
    route: str | None
    time: str | None

    @property
    def places(self) -> tuple[str, ...]:
        """The columns of the positions, if both ends have one."""
        if not (self.tx and self.rx):
            return ()
        return tuple(filter(None, (self.tx, *self.rx, self.height)))

    @property
    def used(self) -> list[str]:
        return list(filter(None, (*self.powers, *self.places, self.route, self.time)))


def is_power(name: str) -> bool:
    return _POWER.fullmatch(name) is not None


def is_index_column(name: str) -> bool:
    return name.startswith(("unit1_", "unit2_")) or name in (ROUTE, *_TIMES)


def is_index(names: Sequence[str]) -> bool:
    return any(name.startswith("unit1_") for name in names)


def is_derived(names: str) -> bool:
    """Whether a text of columns' names is that of a table of windows."""
    return bool(_SERIES.search(names) or _CHALLENGE.search(names))


def index_columns(place: str, names: Sequence[str], variable: str | None) -> Columns:
    """The columns to read, or a refusal that says what kind of table this is."""

    def first_of(*choices: str) -> str | None:
        return next((name for name in choices if name in names), None)

    powers = tuple(filter(is_power, names))
    rx = tuple(filter(None, (first_of(*_CALIBRATED_RX), first_of(*_RX))))
    _refuse_other_layouts(place, names, bool(powers), bool(rx))
    if variable is not None:
        if column_name(variable) not in powers:
            raise InputError(f"{place}: there is no array {variable!r}. Found: {listed(powers)}.")
        powers = (column_name(variable),)
    height = first_of("unit2_height")
    columns = Columns(powers, first_of(*_TX), rx, height, first_of(ROUTE), first_of(*_TIMES))
    if twice := [name for name in columns.used if names.count(name) > 1]:
        raise InputError(f"{place}: the column {twice[0]} appears twice. Remove one.")
    return columns


def require_one_site(source: str, cells: Sequence[str]) -> None:
    """Refuse an index whose powers lie in the folders of several scenarios."""
    sites = sorted({int(match[1]) for cell in cells if (match := _SCENARIO.search(cell))})
    if len(sites) > 1:
        raise InputError(
            f"{source} mixes DeepSense's scenarios {listed(map(str, sites))}, each of which is a "
            "site of its own. Give one scenario's index."
        )


def _refuse_other_layouts(place: str, names: Sequence[str], has_power: bool, has_rx: bool) -> None:
    if not has_rx and (fixes := [name for name in names if _CHALLENGE.fullmatch(name)]):
        raise InputError(
            f"{place}: this is a table of DeepSense's beam prediction challenge. A row has earlier "
            f"fixes ({listed(fixes)}) and none of its own sweep, and the rows are shuffled "
            f"samples of one site or several, so they make no routes. {_REMEDY}"
        )
    if has_power:
        return
    if series := [name for name in names if _SERIES.fullmatch(name)]:
        raise InputError(
            f"{place}: this is one of DeepSense's time series for blockage or beam prediction. A "
            f"row is a window of {len(series)} sweeps ({series[0]} to {series[-1]}), and windows "
            f"overlap, so a split would test on what it trained on. {_REMEDY}"
        )
    numbers = _SCENARIO.findall(place)
    subject = f"DeepSense's scenario {numbers[-1]}" if numbers else "a DeepSense 6G scenario"
    raise InputError(
        f"{place}: this index of {subject} names no sweeps of beam powers, as a column such as "
        "unit1_pwr_60ghz would. Scenarios 42 to 44 record waveforms for sensing, and some tasks' "
        f"tables keep only the best beam. Columns found: {listed(names)}."
    )
