"""Reading our channel table: a row for each path, as CSV or TSV."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmw_gym.data.rays._assembly import ends_coincide
from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._columns import (
    FORMAT,
    KNOWN,
    NEWER_FORMAT,
    TEXT_COLUMNS,
    Layout,
    find_layout,
    require_distinct,
    used_columns,
)
from mmw_gym.data.rays._links import SiteLinks, require_few_paths
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.rays._units import find_padding
from mmw_gym.data.rays.table import _named_columns
from mmw_gym.data.tables._cells import (
    Block,
    index_labels,
    read_blocks,
    without_blank_rows,
)
from mmw_gym.data.tables._header import TableKind, find_header
from mmw_gym.data.tables._names import (
    FORMAT_COLUMN,
    POSITIONS,
    RENAMING,
    attitude_notes,
    require_renamed,
)
from mmw_gym.data.tables._numbers import NumberReader
from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

_EXAMPLE = "link,delay_s,aod_az_rad,aod_zen_rad,aoa_az_rad,aoa_zen_rad,gain_re,gain_im"


def read_table(file: TextFile, settings: ChannelSettings) -> SiteLinks:
    """The links of a channel table, in the order in which their labels first appear."""
    source = str(file.path)
    names_of = functools.partial(_named_columns.our_names, renames=settings.columns)
    kind = TableKind("channel table", KNOWN.__contains__, 6, _EXAMPLE, names_of, RENAMING)
    with file.open() as text:
        header = find_header(source, text, kind)
        place, used = f"{source}, line {header.line}", used_columns(header.names)
        require_renamed(place, header.written, settings.columns)
        require_distinct(place, used)
        also = () if _named_columns.can_label_links(used, header.written) else ("link",)
        layout = find_layout(place, header.names, header.written, also)
        blocks = read_blocks(source, text, header._replace(wanted=used))
        rows = _read_rows(file, blocks, header.names[0], used, layout)
    pa.default_memory_pool().release_unused()
    if "link" not in used:
        _named_columns.label_links(rows)

    labels = itertools.chain(rows.labels, *rows.texts.values())
    links = _named_columns.links_of_rows(rows, header.written, settings)
    if ignored := [name for name in header.names if name and name not in used]:
        links = links.with_notes(f"Ignored columns: {', '.join(ignored)}.")
        links = links.assuming(*attitude_notes(ignored))
    if file.encoding_assumed and not all(label.isascii() for label in labels):
        links = links.with_notes(
            f"The file is not UTF-8, so its labels were read as {file.encoding}. "
            "If they look wrong, set its encoding."
        )
    return links


def _read_rows(
    file: TextFile, blocks: Iterator[Block], first_column: str, used: list[str], layout: Layout
) -> Rows:
    source = str(file.path)
    numbers, times, time_fault = NumberReader(source), NumberReader(source), None
    # Memory is only taken as it is filled, and whole columns need no joining afterwards.
    stored = [name for name in used if name not in (*TEXT_COLUMNS, FORMAT_COLUMN)]
    values = {name: np.empty(file.most_lines) for name in stored}
    cells: dict[str, list[pa.Array]] = {name: [] for name in used if name in TEXT_COLUMNS}
    lines, filled = np.empty(file.most_lines, np.int32), 0
    for block in blocks:
        block = without_blank_rows(block, first_column)
        span = slice(filled, filled + len(block.lines))
        for name, pieces in cells.items():
            pieces.append(pc.utf8_trim_whitespace(block.cells[name]))
        for name, column in _read_values(source, block, layout, numbers).items():
            values[name][span] = column
        if "time_s" in values:
            try:
                values["time_s"][span] = times.read("time_s", block.cells["time_s"], block.lines)[0]
            except InputError as error:
                values["time_s"][span], time_fault = np.nan, time_fault or str(error)
        lines[span], filled = block.lines, span.stop
    numbers.require_one_reading()
    require_few_paths(source, filled)

    values, texts = {name: values.pop(name)[:filled] for name in stored}, {}
    for name in list(cells):
        texts[name], values[name] = index_labels(cells.pop(name))
    labels, link = texts.pop("link", np.empty(0)), values.pop("link", np.empty(0))
    rows = Rows(source, labels, link, values, lambda row: f"line {lines[row]}")
    rows.texts, rows.time_fault = texts, time_fault
    return rows


def _read_values(
    source: str, block: Block, layout: Layout, numbers: NumberReader
) -> dict[str, np.ndarray]:
    values, empty = {}, {}
    for name, cells in block.cells.items():
        if name == "link":
            empty[name] = pc.equal(pc.utf8_trim_whitespace(cells), "").to_numpy(
                zero_copy_only=False
            )
        elif name not in (*TEXT_COLUMNS, "time_s"):
            values[name], empty[name] = numbers.read(name, cells, block.lines)

    rows = Rows(source, block.lines, block.lines, values, lambda row: f"line {block.lines[row]}")
    if FORMAT_COLUMN in values:
        rows.refuse(values[FORMAT_COLUMN] > FORMAT, FORMAT_COLUMN, NEWER_FORMAT)
        del values[FORMAT_COLUMN], empty[FORMAT_COLUMN]
    if any(mask.any() for mask in empty.values()):
        # pandas writes NaN as nothing, so a row with no path at all is padding, as is one that
        # says so in the cells that it does have.
        stated = {name: np.where(empty[name], 1.0, values[name]) for name in layout.columns}
        padding = np.logical_or.reduce(list(find_padding(stated, layout).values()))
        padding |= np.logical_and.reduce([empty[name] for name in layout.columns])
        if POSITIONS[0] in values:
            padding |= ends_coincide(values)
        for name, mask in empty.items():
            needed = name == "link" and "route" not in block.cells
            if (wrong := mask if needed else mask & ~padding).any():
                cause = "the cell is empty. Fill it in, or delete the row."
                raise rows.error(int(wrong.argmax()), name, cause)
    return values
