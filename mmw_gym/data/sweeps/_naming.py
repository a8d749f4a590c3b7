"""From a source's own names to ours: renamed columns, and powers under any name."""

import dataclasses
import re
from collections.abc import Sequence

from mmw_gym.data.sweeps._columns import MATRICES, is_known, is_power, power_names
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._sweep_settings import SweepSettings
from mmw_gym.data.tables._column_files import LONE_ARRAY
from mmw_gym.data.tables._names import column_name, listed, renamed, require_renamed
from mmw_gym.support._errors import InputError

# The last number counts the beams, as in `beam_3`, `b3`, `rx1_rssi_3_dbm` and a bare `3`.
_NUMBERED = re.compile(r"(?P<stem>[^\W\d].*?)??_?(?P<number>[0-9]{1,9})(?P<tail>(_[^\W\d_]+)*)")
_FEWEST_IN_A_RUN = 4  # fewer may be coordinates, as x1, x2 and x3 are
_DB_WORDS, _LINEAR_WORDS = {"db", "dbm", "dbw", "dbfs"}, {"linear", "lin", "w", "mw", "watts"}
_SET_VARIABLE = "Set variable (--variable) to the one that holds the powers."


@dataclasses.dataclass
class Naming:
    """Our name for each of a source's columns, and how the powers were found among them."""

    names: list[str]
    unit_stated: bool = True
    own_names: dict[str, str] | None = None  # of the powers, by ours
    remark: str | None = None
    doubt: str | None = None
    fault: str | None = None  # not raised at once, since a title too is tried as the header

    def tell(self, rows: Rows) -> None:
        """Pass on to the rows what was assumed."""
        rows.unit_stated = self.unit_stated or rows.layout.in_db  # by a row of units
        rows.own_names = self.own_names
        rows.remarks += [self.remark] if self.remark else []
        rows.doubts += [self.doubt] if self.doubt else []


def checked_naming(
    place: str, written: Sequence[str], settings: SweepSettings, matrices: Sequence[str] = ()
) -> Naming:
    """As `name_columns`, but refuses a setting that names nothing, and a choice that is open."""
    stems = _numbered_runs(list(map(column_name, written)))
    absent = [name for name in settings.columns or () if column_name(name) not in stems]
    require_renamed(place, written, absent)
    naming = name_columns(written, settings, matrices)
    if naming.fault:
        raise InputError(f"{place}: {naming.fault}")
    return naming


def name_columns(
    written: Sequence[str], settings: SweepSettings, matrices: Sequence[str] = ()
) -> Naming:
    """Find the powers: as the settings name them, by our own names, or as the only candidate.

    Args:
        written: the source's names for its columns or variables.
        settings: with the user's `columns` and `variable`.
        matrices: those of `written` that have more than one axis.
    """
    names = renamed(written, settings.columns)
    runs = _numbered_runs(names)
    for theirs, ours in (settings.columns or {}).items():
        if column_name(theirs) in runs and column_name(ours) in MATRICES:
            run = runs[column_name(theirs)]
            return _with_run(written, names, run, MATRICES[column_name(ours)])

    chosen = settings.variable
    if chosen is None:
        if sum(map(is_power, names)) > 1 or MATRICES.keys() & set(names):
            return Naming(names)
        candidates = [name for name in matrices if not is_known(names[written.index(name)])]
        candidates += [stem for stem, run in runs.items() if len(run) >= _FEWEST_IN_A_RUN]
        if list(written) == [LONE_ARRAY]:
            candidates = [LONE_ARRAY]
        if not candidates:
            return Naming(names)
        chosen = candidates[0]
        if len(candidates) > 1:
            naming = _with_chosen(written, names, runs, chosen)
            naming.fault = f"there are several candidates: {listed(candidates)}. {_SET_VARIABLE}"
            return naming
    return _with_chosen(written, names, runs, chosen)


def _with_chosen(
    written: Sequence[str], names: list[str], runs: dict[str, list[tuple[int, int]]], chosen: str
) -> Naming:
    name = column_name(chosen)
    stems = [name] if name in runs else [it for it in runs if it.startswith(f"{name}_")]
    if chosen not in written and len(stems) == 1:
        return _with_run(written, names, runs[stems[0]], _stated_as_db(stems[0]))
    plain = list(map(column_name, written))
    if name not in plain:
        found = listed([*(stem for stem in runs if stem), *written])
        return Naming(names, fault=f"there is no variable {chosen!r}. Found: {found}.")
    at = written.index(chosen) if chosen in written else plain.index(name)
    in_db = _stated_as_db(names[at])
    names = _set_aside(names)
    names[at] = "power_db" if in_db else "power"
    remark = f"The powers are the variable {chosen}." if len(written) > 1 else None
    return Naming(names, in_db is not None, remark=remark)


def _with_run(
    written: Sequence[str], names: list[str], run: list[tuple[int, int]], in_db: bool | None
) -> Naming:
    numbers = [number for number, _ in run]
    naming = Naming(_set_aside(names), in_db is not None)
    own_names = {}
    for ours, (_, at) in zip(power_names(len(run), bool(in_db)), run, strict=True):
        naming.names[at] = ours
        own_names[ours] = written[at].strip()
    naming.own_names = own_names
    first, *_, last = own_names.values()
    naming.remark = f"The powers are the columns {first} to {last}."
    if len(set(numbers)) < len(numbers):
        naming.fault = f"two of the columns {first} to {last} have one number. Rename one."
    elif numbers[-1] - numbers[0] >= len(numbers):
        naming.doubt = (
            f"The numbers of the columns {first} to {last} have gaps, but their {len(numbers)} "
            "beams are taken as evenly spaced."
        )
    return naming


def _numbered_runs(names: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """By stem, the number and the place of each column that is numbered under it, in order."""
    runs: dict[str, list[tuple[int, int]]] = {}
    for at, name in enumerate(names):
        if match := _NUMBERED.fullmatch(name):
            stem = f"{match['stem'] or ''}{match['tail']}".strip("_")
            runs.setdefault(stem, []).append((int(match["number"]), at))
    runs.pop("unnamed", None)  # pandas' name for a column that has none
    # Bare numbers are a header only if they count up from 0 or 1, as a data frame's do.
    bare = [number for number, _ in runs.get("", ())]
    if bare not in ([*range(len(bare))], [*range(1, len(bare) + 1)]):
        del runs[""]
    return {stem: sorted(run) for stem, run in runs.items() if len(run) > 1}


def _set_aside(names: list[str]) -> list[str]:
    """With any powers under our own names out of the way of those that were chosen."""
    return [f"other_{name}" if is_power(name) or name in MATRICES else name for name in names]


def _stated_as_db(name: str) -> bool | None:
    """Whether a name says dB or linear. None if it says neither."""
    words = set(name.split("_"))
    if words & _DB_WORDS:
        return True
    return False if words & _LINEAR_WORDS or name == "power" else None
