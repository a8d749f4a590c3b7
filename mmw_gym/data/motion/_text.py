"""Reading a recording from text: TUM's trajectory format, or a table with a header."""

import re
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmw_gym.data.motion._columns import EXAMPLE, find_layout, is_known, our_names
from mmw_gym.data.motion._rows import UNNAMED, Rows, assembled, require_few_rows
from mmw_gym.data.tables._cells import Block, read_blocks, without_blank_rows
from mmw_gym.data.tables._header import COMMENT_MARKS, Header, TableKind, find_header, read_line
from mmw_gym.data.tables._numbers import NumberReader
from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

_FIRST_ROW_WITHIN_LINES = 1000
_NUMBER = re.compile(r'(?i)"?([-+]?[\d.,]+(e[-+]?\d+)?|nan)"?')
_DATE = r"^\s*\d{4}-\d\d-\d\d[T ]\d"


def _without_mark(cells: list[str]) -> list[str]:
    """TUM's header is a comment, whose mark would count as a column. Any space may part it."""
    if len(cells) == 1 and cells[0].startswith(COMMENT_MARKS):
        cells = cells[0].split("\N{NO-BREAK SPACE}")
    return cells[1:] if cells and cells[0].strip() in COMMENT_MARKS else cells


_TABLE = TableKind(
    "recording of motion",
    is_known,
    4,
    EXAMPLE,
    lambda cells: our_names(_without_mark(cells)),
    "With no header it needs TUM's eight columns: time, position and quaternion.",
)


def read_text(file: TextFile) -> Rows:
    source = str(file.path)
    require_few_rows(source, file.most_lines - _FIRST_ROW_WITHIN_LINES)
    numbers = NumberReader(source)
    with file.open() as text:
        header = _header(source, text)
        layout = find_layout(f"{source}, line {header.line}", header.names, header.written)
        spelt = dict(zip(header.names, map(str.strip, header.written), strict=False))
        pieces = {name: [np.empty(0)] for name in header.wanted}
        lines = [np.empty(0, np.int32)]
        dated = False
        for block in read_blocks(source, text, header):
            block = without_blank_rows(block, header.names[0])
            lines.append(block.lines.astype(np.int32))
            for name, cells in block.cells.items():
                if name == layout.time and pc.match_substring_regex(cells[:1], _DATE).true_count:
                    dated = True
                    pieces[name].append(_dates_s(source, block, name))
                else:
                    pieces[name].append(numbers.read(spelt.get(name, name), cells, block.lines)[0])
    numbers.require_one_reading()
    columns = {name: np.concatenate(values) for name, values in pieces.items()}
    if dated:
        columns["time_s"] = columns[layout.time]
        spelt["time_s"] = spelt[layout.time]
        layout = layout._replace(time="time_s")
    return assembled(source, layout, columns, np.concatenate(lines), spelt)


def _header(source: str, text: IO[str]) -> Header:
    """The columns, named by the file or by their number. The text is left at the first row."""
    unnamed = _header_of_numbers(source, text)
    text.seek(0)
    try:
        header = find_header(source, text, _TABLE)
    except InputError:
        if unnamed is None:
            raise
    else:
        header = header._replace(written=_without_mark(header.written))
        if unnamed is None:
            return header
        if _names_attitudes(header):
            return _fitted(header, unnamed)
    text.seek(0)
    for _ in range(unnamed.first_row_line - 1):
        read_line(source, text)
    return unnamed


def _fitted(comment: Header, rows: Header) -> Header:
    """A header in a comment may have words around it, and another delimiter than the rows."""
    first = 0
    if len(comment.names) > len(rows.names) and comment.wanted[0].startswith("time"):
        first = comment.names.index(comment.wanted[0])
    span = slice(first, first + len(rows.names))
    names = comment.names[span]
    if len(names) < len(rows.names) or not set(comment.wanted) <= set(names):
        return comment
    return comment._replace(delimiter=rows.delimiter, names=names, written=comment.written[span])


def _names_attitudes(header: Header) -> bool:
    """Whether a comment is a header, and not prose that happens to have a word of ours."""
    return sum(not name.startswith("time") for name in header.wanted) >= 3


def _header_of_numbers(source: str, text: IO[str]) -> Header | None:
    """If the first line that is no comment is a row of TUM's, the header that this implies."""
    for line in range(1, _FIRST_ROW_WITHIN_LINES):
        content = read_line(source, text).strip()
        if not content.strip(",;|\t ") or content.startswith(COMMENT_MARKS):
            continue
        for delimiter in ";\t|, ":
            cells = [cell.strip() for cell in content.split(delimiter) if cell.strip()]
            if len(cells) in UNNAMED and all(map(_NUMBER.fullmatch, cells)):
                names = UNNAMED[len(cells)]
                return Header(line, delimiter, names, [], list(filter(is_known, names)), line)
        break
    return None


def _dates_s(source: str, block: Block, column: str) -> np.ndarray:
    """Seconds since 1970, from dates as ISO 8601 writes them, with or without a time zone."""
    cells = pc.utf8_trim_whitespace(block.cells[column])
    cells = pc.replace_substring_regex(cells, r" ([+-]\d\d:?\d\d)$", r"\1")
    for zone in (None, "UTC"):
        try:
            stamps = pc.cast(cells, pa.timestamp("ns", zone))
        except pa.ArrowInvalid as error:
            cause = error
        else:
            return stamps.cast(pa.int64()).to_numpy() / 1e9
    raise InputError(
        f"{source}, from line {block.lines[0]} on: the times are not all dates like "
        f"2024-05-31T12:00:00.25 ({str(cause)[:120]}). Write them so, or as seconds."
    )
