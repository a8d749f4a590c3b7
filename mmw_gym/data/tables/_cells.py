"""Cutting a table's text into cells, a block at a time, and keeping each row's line number."""

import csv
import io
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mmw_gym.data.tables._header import COMMENT_MARKS, Header, read_line
from mmw_gym.data.tables._limits import PIECE_ROWS
from mmw_gym.data.tables._text import count_of
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import spreadsheet_text

_BLOCK_CHARACTERS = 1 << 21
_LINES_A_CELL = 100


class Block(NamedTuple):
    lines: np.ndarray
    cells: dict[str, pa.Array]  # the text of each known column


def read_blocks(source: str, text: IO[str], header: Header) -> Iterator[Block]:
    """The rows below the header. Arrow cuts a regular block, and `csv` one that is not."""
    wanted = {name: header.names.index(name) for name in header.wanted}
    first = header.first_row_line
    while block := _read_block(source, text):
        block, count = _tightened(block, header.delimiter), count_of("\n", block)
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


def without_blank_rows(block: Block, first_column: str) -> Block:
    """Drop the rows that are empty, but for a comment in their first cell."""
    blank = np.ones(len(block.lines), bool)
    for name, cells in block.cells.items():
        trimmed = pc.utf8_trim_whitespace(cells)
        empty = pc.equal(trimmed, "")
        if name == first_column:
            for mark in COMMENT_MARKS:
                empty = pc.or_(empty, pc.starts_with(trimmed, mark))
        blank &= empty.to_numpy(zero_copy_only=False)
        if not blank.any():
            return block
    kept = {name: cells.filter(~blank) for name, cells in block.cells.items()}
    return Block(block.lines[~blank], kept)


def index_labels(blocks: list[pa.Array]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, without the guard that we write before a formula, and each row's."""
    encoded = pa.chunked_array(blocks, pa.string()).cast(pa.large_string()).combine_chunks()
    encoded = encoded.dictionary_encode()
    labels = np.empty(len(encoded.dictionary), np.dtypes.StringDType())
    for start in range(0, len(labels), PIECE_ROWS):
        labels[start : start + PIECE_ROWS] = encoded.dictionary.slice(start, PIECE_ROWS).to_pylist()
    for index in np.flatnonzero(np.strings.startswith(labels, "'")):
        if spreadsheet_text(labels[index][1:]) == labels[index]:
            labels[index] = labels[index][1:]
    return labels, encoded.indices.to_numpy().copy()


def _tightened(block: str, delimiter: str) -> str:
    """Without spaces around quoted cells, which would make their quotation marks plain text."""
    spaces = " \t\N{NO-BREAK SPACE}".replace(delimiter, "")
    if delimiter == " " or '"' not in block or not any(space in block for space in spaces):
        return block
    data = np.frombuffer(block.encode(errors="replace"), np.uint8)
    quotes = np.flatnonzero(data == ord('"'))  # the block ends in a newline, so each has neighbours
    if not np.isin(data[[quotes - 1, quotes + 1]], list(spaces.encode())).any():
        return block
    edge = re.escape(delimiter) + r"\n"
    cell = rf'(?<![^{edge}])[{spaces}]*+("(?:[^"]++|"")*+")[{spaces}]*+(?=[{edge}])'
    return re.sub(cell, r"\1", block)


def _read_block(source: str, text: IO[str]) -> str:
    """Whole lines, which do not end inside a quoted cell."""
    parts = [text.read(_BLOCK_CHARACTERS) + read_line(source, text)]
    quotes = count_of('"', parts[0])
    while quotes % 2 and len(parts) < _LINES_A_CELL:
        parts.append(read_line(source, text))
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
