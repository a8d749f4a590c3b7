"""The names of columns: how they are compared, and how a message lists them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import printable

FORMAT_COLUMN = "mmw_gym_format"
POSITIONS = ("tx_x", "tx_y", "tx_z", "rx_x", "rx_y", "rx_z")
RENAMING = "To rename one, use --column THEIRS=OURS, or columns={THEIRS: OURS} in Python."
_MOST_LISTED = 40
_ATTITUDE = re.compile(
    r"([tr]x|bs|ue|array|antenna)_(\w+_)?"
    r"((down)?tilt|pitch|roll|yaw|facing|heading|orientation|rotation|bearing|boresight|quat)"
    r"(\d+|_\w+)?|downtilt(_\w+)?|[tr]x_q[wxyz]"
)


def column_name(header: str) -> str:
    """A header without its case, spaces and brackets: `Delay (ns)` is `delay_ns`."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("μ", "u").replace("°", " deg")
    name = "_".join(re.findall(r"[^\W_]+", text))
    return name.removesuffix("_m") if name.removesuffix("_m") in POSITIONS else name


def listed(names: Iterable[str]) -> str:
    """A user's names for a message, of bounded length."""
    shown = [printable(name.strip()[:40]) for name in names if name.strip()]
    return ", ".join(shown[:_MOST_LISTED]) + ", ..." * (len(shown) > _MOST_LISTED)


def renamed(written: Sequence[str], renames: Mapping[str, str] | None) -> list[str]:
    """The columns' names after a user's `renames`, of which an exact spelling goes first."""
    exact = {theirs.strip(): ours for theirs, ours in (renames or {}).items()}
    cells = [cell.strip() for cell in written]
    loose = {column_name(theirs): ours for theirs, ours in exact.items() if theirs not in cells}
    return [column_name(exact.get(cell) or loose.get(column_name(cell)) or cell) for cell in cells]


def require_renamed(place: str, written: Sequence[str], renames: Iterable[str] | None) -> None:
    found = set(map(column_name, written))
    if absent := [name for name in renames or () if column_name(name) not in found]:
        raise InputError(
            f"{place}: there is no column {listed(absent)} to rename. "
            f"Columns found: {listed(written)}."
        )


def attitude_notes(ignored: Iterable[str]) -> list[str]:
    """A note if some of the ignored columns say how an array is turned."""
    names = [name for name in ignored if _ATTITUDE.fullmatch(name)]
    if not names:
        return []
    return [
        f"How the arrays are turned is not read from {listed(names)}: a linear array is played "
        "level. Beam pairs model a receiver that turns, and a tilted or planar array: use --pairs, "
        "with --base-station."
    ]
