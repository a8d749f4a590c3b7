"""Reading our channel table: a row for each path, as CSV or TSV."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmw_gym.scenarios.channels._assembly import assemble
from mmw_gym.scenarios.channels._columns import (
    FORMAT,
    FORMAT_COLUMN,
    KNOWN,
    Layout,
    find_layout,
    require_distinct,
)
from mmw_gym.scenarios.channels._links import PIECE_PATHS, SiteLinks, require_few_paths
from mmw_gym.scenarios.channels._rows import Rows, split_codes
from mmw_gym.scenarios.channels._table_cells import COMMENT_MARKS, Block, find_header, read_blocks
from mmw_gym.scenarios.channels._table_numbers import NumberReader
from mmw_gym.scenarios.channels._text import TextFile
from mmw_gym.scenarios.channels._units import find_padding
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import spreadsheet_text


def read_table(file: TextFile) -> SiteLinks:
    """The links of a channel table, in the order in which their labels first appear."""
    source, numbers = str(file.path), NumberReader(str(file.path))
    with file.open() as text:
        header = find_header(source, text)
        place = f"{source}, line {header.line}"
        require_distinct(place, header.names)
        layout = find_layout(place, header.names)
        if "link" not in header.names:
            raise InputError(f"{place}: the column link is missing. It says whose path a row is.")

        # Memory is only taken as it is filled, and whole columns need no joining afterwards.
        stored = [name for name in header.names if name in KNOWN - {"link", FORMAT_COLUMN}]
        values = {name: np.empty(file.most_lines) for name in stored}
        lines, labels, filled = np.empty(file.most_lines, np.int32), [], 0
        for block in read_blocks(source, text, header):
            block = _without_blank_rows(block, header.names[0])
            span = slice(filled, filled + len(block.lines))
            labels.append(pc.utf8_trim_whitespace(block.cells["link"]))
            for name, column in _read_values(source, block, layout, numbers).items():
                values[name][span] = column
            lines[span], filled = block.lines, span.stop
    numbers.require_one_reading()
    require_few_paths(source, filled)

    names, link = _index_labels(labels)
    values = {name: values.pop(name)[:filled] for name in stored}
    del labels
    pa.default_memory_pool().release_unused()
    links = assemble(Rows(source, names, link, values, lambda row: f"line {lines[row]}"))
    if ignored := [name for name in header.names if name and name not in KNOWN]:
        links = links.with_notes(f"Ignored columns: {', '.join(ignored)}.")
    if file.encoding_assumed and not all(label.isascii() for label in names):
        links = links.with_notes(
            f"The file is not UTF-8, so its labels were read as {file.encoding}. "
            "If they look wrong, set its encoding."
        )
    return links


def _without_blank_rows(block: Block, first_column: str) -> Block:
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


def _read_values(
    source: str, block: Block, layout: Layout, numbers: NumberReader
) -> dict[str, np.ndarray]:
    values, empty = {}, {}
    for name, cells in block.cells.items():
        if name == "split":
            words = pc.utf8_lower(pc.utf8_trim_whitespace(cells)).dictionary_encode()
            codes = split_codes(words.dictionary.to_numpy(zero_copy_only=False))
            values[name] = codes[words.indices.to_numpy()]
        elif name == "link":
            empty[name] = pc.equal(pc.utf8_trim_whitespace(cells), "").to_numpy(
                zero_copy_only=False
            )
        else:
            values[name], empty[name] = numbers.read(name, cells, block.lines)

    rows = Rows(source, block.lines, block.lines, values, lambda row: f"line {block.lines[row]}")
    if FORMAT_COLUMN in values:
        cause = f"format {{}} is newer than {FORMAT}, which this version reads. Update mmw-gym."
        rows.refuse(values[FORMAT_COLUMN] > FORMAT, FORMAT_COLUMN, cause)
        del values[FORMAT_COLUMN], empty[FORMAT_COLUMN]
    if any(mask.any() for mask in empty.values()):
        # pandas writes NaN as nothing, so a row with no path at all is padding, as is one that
        # says so in the cells that it does have.
        stated = {name: np.where(empty[name], 1.0, values[name]) for name in layout.columns}
        padding = np.logical_or.reduce(list(find_padding(stated, layout).values()))
        padding |= np.logical_and.reduce([empty[name] for name in layout.columns])
        for name, mask in empty.items():
            if (wrong := mask if name == "link" else mask & ~padding).any():
                cause = "the cell is empty. Fill it in, or delete the row."
                raise rows.error(int(wrong.argmax()), name, cause)
    return values


def _index_labels(blocks: list[pa.Array]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, without the guard that we write before a formula, and each row's."""
    encoded = pa.chunked_array(blocks, pa.string()).cast(pa.large_string()).combine_chunks()
    encoded = encoded.dictionary_encode()
    labels = np.empty(len(encoded.dictionary), np.dtypes.StringDType())
    for start in range(0, len(labels), PIECE_PATHS):
        labels[start : start + PIECE_PATHS] = encoded.dictionary.slice(
            start, PIECE_PATHS
        ).to_pylist()
    for index in np.flatnonzero(np.strings.startswith(labels, "'")):
        if spreadsheet_text(labels[index][1:]) == labels[index]:
            labels[index] = labels[index][1:]
    return labels, encoded.indices.to_numpy().copy()
