"""Finding the line that names a table's columns, and the row of units that may follow it."""

import csv
import re
from collections.abc import Callable, Iterable
from typing import IO, NamedTuple

from mmw_gym.data.tables._names import column_name, listed
from mmw_gym.support._errors import InputError

COMMENT_MARKS = ("#", "%")
_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 1000
_LINE_CHARACTERS = 1 << 17
_SPELLINGS = {
    "s": "sec second seconds",
    "us": "usec microsecond microseconds",
    "ns": "nsec nanosecond nanoseconds",
    "ms": "msec millisecond milliseconds",
    "ps": "picosecond picoseconds",
    "rad": "radian radians",
    "deg": "degree degrees",
    "db": "dbm dbw dbi decibel decibels",
    "m": "meter meters metre metres",
    "linear": "lin w mw",
    **dict.fromkeys(("min", "h", "mm", "cm", "km", "ft", "hz", "mhz", "ghz"), ""),
}
_NO_UNIT = ("-", "--", "\N{EN DASH}", "\N{EM DASH}")
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


def _plain_names(cells: Iterable[str]) -> list[str]:
    return [column_name(cell) for cell in cells]


class TableKind(NamedTuple):
    """How to tell the header of one kind of table."""

    name: str  # such as "channel table"
    is_known: Callable[[str], bool]  # of a column's name
    enough: int  # a line with this many known names is the header
    example: str  # of a header, for the refusal of a file that has none
    names_of: Callable[[list[str]], list[str]] = _plain_names  # from the header's cells
    remedy: str = ""  # for columns of other names


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    written: list[str]  # the names as the file has them
    wanted: list[str]  # the names of the columns to read
    first_row_line: int


def find_header(source: str, text: IO[str], kind: TableKind) -> Header:
    """Read past any title and comments, the line that names the columns, and any row of units."""
    start, lines = text.tell(), [read_line(source, text)]
    best, units, most, wordiest = None, list[str](), 0, list[str]()
    for line in range(1, _HEADER_WITHIN_LINES + 1):
        if not (content := lines[-1]):
            break
        is_comment = content.lstrip().startswith(COMMENT_MARKS)
        if most >= kind.enough and not is_comment and _is_row_of_numbers(content):
            break
        lines.append(read_line(source, text))
        for delimiter in _DELIMITERS:
            cells, below = _cells(content, delimiter), _units(_cells(lines[-1], delimiter))
            names = _with_units(kind.names_of(cells), below, kind)
            wanted = [name for name in names if kind.is_known(name)]
            # NumPy writes its header as a comment, but a comment may also just list the columns.
            known = len(set(wanted))
            if known > most or (known >= kind.enough and best and best.line < line):
                best = Header(line, delimiter, names, cells, wanted, line + 1 + bool(below))
                units, most = below, known
            if delimiter != " " and not _is_row_of_numbers(content):
                wordiest = max(wordiest, cells, key=len)
        if best and best.line == line and most >= kind.enough and not is_comment:
            break
    if best is None:
        found = f"Columns found: {listed(wordiest)}. " * (len(wordiest) > 1)
        raise InputError(
            f"{source} is not a {kind.name}: no line names its columns. {found}"
            f"It needs a header such as {kind.example}. {kind.remedy}".rstrip()
        )
    _require_agreeing_units(f"{source}, line {best.line + 1}", best, units)
    text.seek(start)
    for _ in range(best.first_row_line - 1):
        read_line(source, text)
    return best  # perhaps with too few columns for any table, as the caller will say


def read_line(source: str, text: IO[str]) -> str:
    line = text.readline(_LINE_CHARACTERS)
    if len(line) == _LINE_CHARACTERS:
        raise InputError(
            f"{source} has a line of over {_LINE_CHARACTERS:,} characters, which is the limit "
            "for a row of a table."
        )
    return line


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_row_of_numbers(line: str) -> bool:
    words = re.findall(r"[^\s,;|\"]+", line)
    return 2 * sum(bool(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", w)) for w in words) > len(words)


def _units(cells: list[str]) -> list[str]:
    """Each cell's unit or "", if this is a row of units."""
    if any(re.fullmatch(r"[-+]?\d[\d.,]+([eE][-+]?\d+)?", cell.strip()) for cell in cells):
        return []
    units = [_UNITS.get(column_name(cell), "") for cell in cells]
    dashes = sum(cell.strip(" ()[]") in _NO_UNIT for cell in cells)
    return units if len(units) - units.count("") + dashes >= 2 else []


def _with_units(names: list[str], units: list[str], kind: TableKind) -> list[str]:
    """`delay` over `ns` is `delay_ns`, and `power_3` over `dB` is `power_db_3`."""
    names = list(names)
    for at, (name, unit) in enumerate(zip(names, units, strict=False)):
        if unit:
            choices = (f"{name}_{unit}", re.sub(r"_(\d+)$", rf"_{unit}_\1", name))
            names[at] = next(filter(kind.is_known, choices), name)
    return names


def _require_agreeing_units(place: str, header: Header, units: list[str]) -> None:
    for name, unit in zip(header.names, units, strict=False):
        words = name.split("_")
        stated = {"m"} if words[-1] in ("x", "y", "z") else _SPELLINGS.keys() & words
        agrees = unit in stated if stated else unit != "db"
        if unit and name in header.wanted and not agrees:
            raise InputError(
                f"{place}, column {name}: the row of units says {unit}, which is not the unit "
                "of a column of that name. Rename the column, or convert its values."
            )
