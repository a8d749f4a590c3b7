"""Reading our sweep table: a row for each sweep, as CSV or TSV."""

import numpy as np
import pyarrow.compute as pc

from mmw_gym.data.sweeps._arrays import require_known_format
from mmw_gym.data.sweeps._assembly import note_unread
from mmw_gym.data.sweeps._columns import (
    EXAMPLE,
    find_layout,
    is_known,
    is_power,
    require_few_powers,
)
from mmw_gym.data.sweeps._naming import checked_naming, name_columns
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._simulation import COLUMNS, read_simulation
from mmw_gym.data.sweeps._split import split_codes
from mmw_gym.data.sweeps._sweep_settings import SweepSettings
from mmw_gym.data.sweeps.deepsense import _layouts
from mmw_gym.data.tables._cells import index_labels, read_blocks, without_blank_rows
from mmw_gym.data.tables._header import TableKind, find_header
from mmw_gym.data.tables._names import FORMAT_COLUMN, RENAMING, column_name
from mmw_gym.data.tables._numbers import NumberReader
from mmw_gym.data.tables._text import TextFile
from mmw_gym.support._errors import InputError

_ENOUGH_COLUMNS = 3
_TEXT = ("route", "split")


def is_deepsense_index(file: TextFile, settings: SweepSettings) -> bool:
    kind = _table_kind(settings)
    kind = kind._replace(is_known=lambda name: is_known(name) or _layouts.is_index_column(name))
    with file.open() as text:
        header = find_header(str(file.path), text, kind)
    names = list(map(column_name, header.written))
    renames_powers = any(ours.startswith("power") for ours in (settings.columns or {}).values())
    return _layouts.is_index(names) and not any(map(is_power, names)) and not renames_powers


def _table_kind(settings: SweepSettings) -> TableKind:
    def names_of(cells: list[str]) -> list[str]:
        return name_columns(cells, settings).names

    return TableKind("sweep table", is_known, _ENOUGH_COLUMNS, EXAMPLE, names_of, RENAMING)


def read_table(file: TextFile, settings: SweepSettings) -> Rows:
    """The rows of a sweep table."""
    source, numbers = str(file.path), NumberReader(str(file.path))
    with file.open() as text:
        header = find_header(source, text, _table_kind(settings))
        place = f"{source}, line {header.line}"
        naming = checked_naming(place, header.written, settings)
        layout, used = find_layout(place, header.names), set(header.wanted)
        if len(used) < _ENOUGH_COLUMNS:
            raise InputError(f"{place}: the column route is missing. It says whose sweep a row is.")
        require_few_powers(source, file.most_lines - header.line - 1, len(layout.powers))

        # Memory is only taken as it is filled, and whole columns need no joining afterwards.
        of_simulation = tuple(used.intersection(COLUMNS))
        groups = layout.powers, layout.ends, tuple(used & {"time_s"}), of_simulation
        matrices = [np.empty((file.most_lines, len(names))) for names in groups]
        power, ends, time_s, stated = matrices
        texts: dict[str, list] = {name: [] for name in _TEXT if name in used}
        lines, filled = np.empty(file.most_lines, np.int32), 0
        for block in read_blocks(source, text, header):
            block = without_blank_rows(block, header.names[0])
            span = slice(filled, filled + len(block.lines))
            values = {
                name: numbers.read(name, cells, block.lines)[0]
                for name, cells in block.cells.items()
                if name not in _TEXT
            }
            require_known_format(source, values.get(FORMAT_COLUMN, np.empty(0)))
            for matrix, names in zip(matrices, groups, strict=True):
                matrix[span] = np.transpose([values[name] for name in names]) if names else 0
            for name, pieces in texts.items():
                pieces.append(pc.utf8_trim_whitespace(block.cells[name]))
            lines[span], filled = block.lines, span.stop
    numbers.require_one_reading()

    rows = Rows(source, layout, power[:filled], lambda row: f"line {lines[row]}")
    rows.ends = ends[:filled] if layout.ends else None
    rows.time_s = time_s[:filled, 0] if "time_s" in used else None
    simulated = dict(zip(of_simulation, stated[:filled].T, strict=True))
    rows.simulation = read_simulation(source, simulated, len(layout.powers))
    if "split" in texts:
        words, index = index_labels(texts["split"])
        rows.split = split_codes(words)[index]
    if "route" in texts:
        rows.labels, rows.route = index_labels(texts["route"])
        if file.encoding_assumed and not all(label.isascii() for label in rows.labels):
            rows.remarks.append(
                f"The file is not UTF-8, so its labels were read as {file.encoding}. "
                "If they look wrong, set its encoding."
            )
    naming.tell(rows)
    note_unread(rows, header.names)
    return rows
