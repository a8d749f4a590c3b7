"""The rows of a pattern table, from text, Parquet, .npz or .mat."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmw_gym.data.tables._cells import index_labels, read_blocks, without_blank_rows
from mmw_gym.data.tables._column_files import read_array_file
from mmw_gym.data.tables._header import Header, TableKind, find_header, read_line
from mmw_gym.data.tables._names import FORMAT_COLUMN, column_name, listed
from mmw_gym.data.tables._numbers import _FALSE, _TRUE, NumberReader
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError

FORMAT = 1
MOST_ROWS = 20_000_000

_EXAMPLE = "beam,azimuth_deg,elevation_deg,gain_db"
_NEEDED = (
    ("beam",),
    ("azimuth_deg", "azimuth_rad"),
    ("elevation_deg", "elevation_rad"),
    ("gain_db", "gain_dbi"),
)
_KNOWN = {name for choices in _NEEDED for name in choices} | {"broadcast", FORMAT_COLUMN}
_TEXT = ("beam", "broadcast")
_FLAGGED = ("1", "1.0", "1,0", *_TRUE)
_NOT_FLAGGED = ("0", "0.0", "0,0", "", *_FALSE)


class Rows(NamedTuple):
    """A table's columns, with a value for each row."""

    source: str
    labels: np.ndarray  # of the distinct beams
    beam: np.ndarray  # indexes `labels`
    numbers: dict[str, np.ndarray]  # both angles and the gain, under the file's names for them
    broadcast: np.ndarray | None
    lines: np.ndarray | None  # None for a file of columns, whose rows are counted from 0
    unread: list[str]

    def place(self, row: int) -> str:
        return f"index {row}" if self.lines is None else f"line {self.lines[row]}"

    def refusal(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}, column {column}: {cause}")


def read_rows(path: Path) -> Rows:
    """The reader is chosen by content."""
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Name a device's TOML file, or a pattern table.")
    columns = read_array_file(path, _require_few_rows)
    return _text_rows(path) if columns is None else _column_rows(str(path), columns)


def _header_names(cells: list[str]) -> list[str]:
    """To a row of units dBi is dB, so `_gain_column` tells the two apart afterwards."""
    return ["gain_db" if name == "gain_dbi" else name for name in map(column_name, cells)]


_TABLE = TableKind("pattern table", _KNOWN.__contains__, 3, _EXAMPLE, _header_names)


def _text_rows(path: Path) -> Rows:
    source = str(path)
    file = scan_text(path)
    _require_few_rows(source, file.most_lines - 1000)  # less room for a header and comments
    reader = NumberReader(source)
    with file.open() as text:
        header = find_header(source, text, _TABLE)
        _require_columns(f"{source}, line {header.line}", header.names, header.written)
        with file.open() as from_start:
            renamed = {"gain_db": _gain_column(source, from_start, header)}
        texts: dict[str, list] = {name: [] for name in header.wanted if name in _TEXT}
        pieces: dict[str, list] = {}
        lines = [np.empty(0, int)]
        for block in read_blocks(source, text, header):
            block = without_blank_rows(block, header.names[0])
            lines.append(block.lines)
            for name, cells in block.cells.items():
                if name in _TEXT:
                    texts[name].append(pc.utf8_trim_whitespace(cells))
                else:
                    column = renamed.get(name, name)
                    values, _ = reader.read(column, cells, block.lines)
                    pieces.setdefault(column, []).append(values)
    reader.require_one_reading()
    numbers = {name: np.concatenate(values) for name, values in pieces.items()}
    return _assembled(source, texts, numbers, np.concatenate(lines), header.names)


def _gain_column(source: str, text: IO[str], header: Header) -> str:
    """`gain_dbi` if the column's name says dBi, or the row of units below it."""
    written = column_name(header.written[header.names.index("gain_db")])
    heading = [read_line(source, text) for _ in range(header.first_row_line - 1)]
    units = column_name("".join(heading[header.line :])).split("_")
    return "gain_dbi" if written == "gain_dbi" or "dbi" in units else "gain_db"


def _column_rows(source: str, columns: Mapping[str, np.ndarray]) -> Rows:
    names = [column_name(key) for key in columns]
    _require_columns(source, names, columns)
    arrays = {
        name: np.squeeze(columns[key])
        for name, key in zip(names, columns, strict=True)
        if name in _KNOWN
    }
    count = arrays["beam"].size
    texts = {}
    numbers = {}
    for name, array in arrays.items():
        if array.shape != (count,) and (name != FORMAT_COLUMN or array.size != 1):
            raise InputError(
                f"{source}: {name} has the shape {array.shape}. Give every column as a list of "
                "the same length, with one value for each beam and direction."
            )
        if name in _TEXT:
            texts[name] = [_as_text(array)]
        elif array.dtype.kind in "iuf":
            numbers[name] = array.astype(np.float64)
        else:
            raise InputError(f"{source}: {name} must hold real numbers, not {array.dtype}.")
    return _assembled(source, texts, numbers, None, names)


def _as_text(values: np.ndarray) -> pa.Array:
    """A missing value becomes an empty text."""
    if values.dtype.kind in "biuf":
        cells = pa.array(values.astype(values.dtype.newbyteorder("=")), from_pandas=True)
        return cells.cast(pa.string()).fill_null("")
    words = values.astype(np.dtypes.StringDType()).tolist()
    return pc.utf8_trim_whitespace(pa.array(words, pa.string()))


def _require_few_rows(source: str, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source} has more than {MOST_ROWS:,} rows, which is the limit for a pattern table. "
            "Keep fewer beams, or a coarser grid."
        )


def _require_columns(place: str, names: list[str], written: Iterable[str]) -> None:
    for choices in (*_NEEDED, ("broadcast",)):
        count = sum(name in choices for name in names)
        if count > 1:
            raise InputError(f"{place}: {count} columns give {' or '.join(choices)}. Keep one.")
        if count == 0 and choices in _NEEDED:
            raise InputError(
                f"{place}: the column {' or '.join(choices)} is missing. Columns found: "
                f"{listed(written)}. A pattern table needs a header such as {_EXAMPLE}."
            )


def _assembled(
    source: str,
    texts: dict[str, list],
    numbers: dict[str, np.ndarray],
    lines: np.ndarray | None,
    names: list[str],
) -> Rows:
    stated = numbers.pop(FORMAT_COLUMN, np.empty(0))
    if (stated > FORMAT).any():
        raise InputError(
            f"{source}: format {np.nanmax(stated):g} is newer than {FORMAT}, "
            "which this version reads. Update mmw-gym."
        )
    if not sum(map(len, texts["beam"])):
        raise InputError(f"{source} has no rows. Give one for each beam and direction.")
    labels, beam = index_labels(texts["beam"])
    unread = [name for name in names if name and name not in _KNOWN]
    rows = Rows(source, labels, beam, numbers, None, lines, unread)
    if (unnamed := (labels == "")[beam]).any():
        raise rows.refusal(int(unnamed.argmax()), "beam", "the cell is empty. Name the beam.")
    if "broadcast" in texts:
        return rows._replace(broadcast=_flags(rows, texts["broadcast"]))
    return rows


def _flags(rows: Rows, cells: list) -> np.ndarray:
    words, word = index_labels(cells)
    for index, text in enumerate(words):
        if text.lower() not in _FLAGGED + _NOT_FLAGGED:
            cause = f"{text[:40]!r} is not 1 or 0, true or false, yes or no."
            raise rows.refusal(int((word == index).argmax()), "broadcast", cause)
    return np.array([text.lower() in _FLAGGED for text in words])[word]
