"""Cutting a table's text into cells, a block at a time, and keeping each row's line number."""

import csv
import io
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mmw_gym.scenarios.channels._columns import KNOWN, column_name
from mmw_gym.scenarios.channels._text import count_of
from mmw_gym.support._errors import InputError

_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 1000
_LINE_CHARACTERS = 1 << 17
_BLOCK_CHARACTERS = 1 << 21
_LINES_A_CELL = 100
COMMENT_MARKS = ("#", "%")


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


class Block(NamedTuple):
    lines: np.ndarray
    cells: dict[str, pa.Array]  # the text of each known column


def find_header(source: str, text: IO[str]) -> Header:
    """Read past any title and comments, up to and including the line that names the columns."""
    best, most = None, 0
    for line in range(1, _HEADER_WITHIN_LINES + 1):
        content = _read_line(source, text)
        if not content:
            break
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
            names = [column_name(cell) for cell in cells]
            if (known := len(KNOWN.intersection(names))) > most:
                best, most = Header(line, delimiter, names), known
        if (
            best
            and best.line == line
            and most >= 6
            and not _is_comment_before_header(content, text)
        ):
            return best
        if most >= 6:
            best, most = None, 0
    if best is None:
        raise InputError(
            f"{source} is not a channel table: no line names its columns. It needs a header such "
            "as link,delay_s,aod_az_rad,aod_zen_rad,aoa_az_rad,aoa_zen_rad,gain_re,gain_im."
        )
    return best  # too few columns for any table, as the caller will say


def _is_comment_before_header(content: str, text: IO[str]) -> bool:
    """NumPy writes its header as a comment, but a comment may also just list the columns."""
    if not content.lstrip().startswith(COMMENT_MARKS):
        return False
    position = text.tell()
    lines = (text.readline(_LINE_CHARACTERS) for _ in range(_HEADER_WITHIN_LINES))
    named = any(column_name(line).count("aod_") >= 2 for line in lines)
    text.seek(position)
    return named


def read_blocks(source: str, text: IO[str], header: Header) -> Iterator[Block]:
    """The rows below the header. Arrow cuts a regular block, and `csv` one that is not."""
    wanted = {name: index for index, name in enumerate(header.names) if name in KNOWN}
    first = header.line + 1
    while block := _read_block(source, text):
        count = count_of("\n", block)
        table, skipped = _cut_regular(block, header, list(wanted.values()))
        # An open quote swallows lines, so a block is regular only with a row for each line.
        if table is not None and table.num_rows + len(skipped) == count:
            cells = {name: table[str(at)].combine_chunks() for name, at in wanted.items()}
            yield Block(first + np.delete(np.arange(count), skipped), cells)
        elif rows := dict(_cut_irregular(source, block, header, first)):
            columns = list(zip(*rows.values(), strict=True))
            cells = {name: pa.array(columns[at], pa.string()) for name, at in wanted.items()}
            yield Block(np.array(list(rows)), cells)
        first += count


def _read_line(source: str, text: IO[str]) -> str:
    line = text.readline(_LINE_CHARACTERS)
    if len(line) == _LINE_CHARACTERS:
        raise InputError(
            f"{source} has a line of over {_LINE_CHARACTERS:,} characters, which is the limit. "
            "A channel table has a row for each path."
        )
    return line


def _read_block(source: str, text: IO[str]) -> str:
    """Whole lines, which do not end inside a quoted cell."""
    parts = [text.read(_BLOCK_CHARACTERS) + _read_line(source, text)]
    quotes = count_of('"', parts[0])
    while quotes % 2 and len(parts) < _LINES_A_CELL:
        parts.append(_read_line(source, text))
        quotes += parts[-1].count('"')
    block = "".join(parts).rstrip("\x1a")  # the end-of-file mark of old Windows tools
    return block if not block or block.endswith("\n") else block + "\n"


def _cut_regular(
    block: str, header: Header, wanted: list[int]
) -> tuple[pa.Table | None, list[int]]:
    """The wanted columns, unless a row has the wrong length, and which lines were no rows."""
    names, data, skipped = [str(index) for index in wanted], block.encode(), []

    def skip_comment(row: pyarrow.csv.InvalidRow) -> str:
        skipped.append(row.number - 1)
        return "skip" if _is_no_row(row.text.split(header.delimiter)) else "error"

    reading = pyarrow.csv.ReadOptions(
        use_threads=False,
        block_size=len(data) + 1,
        column_names=[str(index) for index in range(len(header.names))],
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=header.delimiter,
        newlines_in_values=True,
        ignore_empty_lines=False,
        invalid_row_handler=skip_comment,
    )
    as_text = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.string()), include_columns=names
    )
    try:
        return pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, as_text), skipped
    except pa.ArrowInvalid:
        return None, []


def _is_no_row(cells: list[str]) -> bool:
    """Whether a line of the wrong length is blank or a comment. A label too may start with #."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    numbers = sum(bool(re.fullmatch(r"[-+\d.,eE]+", cell)) for cell in filled)
    return not filled or (filled[0].startswith(COMMENT_MARKS) and numbers < 4)


def _cut_irregular(
    source: str, block: str, header: Header, first: int
) -> Iterator[tuple[int, list[str]]]:
    width = len(header.names)
    named = max(index for index, name in enumerate(header.names) if name) + 1
    reader = csv.reader(
        io.StringIO(block), delimiter=header.delimiter, skipinitialspace=True, strict=True
    )
    while True:
        line = first + reader.line_num
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            raise InputError(
                f"{source}, line {line}: a quotation mark is not closed, or is out of place "
                f"({error}). Inside a quoted cell, write it twice."
            ) from None
        if named <= len(cells) and not "".join(cells[width:]).strip():
            yield line, cells[:named]
        elif not _is_no_row(cells):
            remedy = (
                "Is the file cut short?"
                if len(cells) < width
                else (f"Quote any cell that holds {header.delimiter!r}.")
            )
            raise InputError(
                f"{source}, line {line}: the row has {len(cells)} cells, "
                f"but the header at line {header.line} has {width}. {remedy}"
            )
