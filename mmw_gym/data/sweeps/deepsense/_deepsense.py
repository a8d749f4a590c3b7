"""A scenario of DeepSense 6G: an index with a row for each sweep, whose cells name small files."""

import codecs
import contextlib
import io
import posixpath
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.sweeps._columns import (
    MAX_BEAMS,
    Layout,
    require_few_powers,
)
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._sweep_settings import SweepSettings, require_unset
from mmw_gym.data.sweeps.deepsense import _layouts
from mmw_gym.data.sweeps.deepsense._scenario_files import Outside, ScenarioFiles, inner_name
from mmw_gym.data.sweeps.deepsense._time_stamps import read_time_stamps
from mmw_gym.data.sweeps.deepsense._units import fill_rows
from mmw_gym.data.tables._cells import read_blocks, without_blank_rows
from mmw_gym.data.tables._header import Header, TableKind, find_header
from mmw_gym.data.tables._names import column_name
from mmw_gym.support._errors import InputError
from mmw_gym.support._progress import progress_bar

MAX_INDEX_BYTES = 500 * 10**6
MAX_FILE_BYTES = 32 * MAX_BEAMS
MAX_TOTAL_BYTES = 8 * 10**9
_INDEX = TableKind("DeepSense index", _layouts.is_index_column, 2, _layouts.EXAMPLE)
_USUAL_NAME = re.compile(r"scenario_?\d+(_dev)?\.csv", re.IGNORECASE)
_NO_FILE = ("", "nan", "n/a")
_PROGRESS_FROM_ROWS, _ROWS_A_STEP = 5000, 500


class _File(NamedTuple):
    name: str
    size: int


def find_index(source: str, files: ScenarioFiles) -> str:
    """The name of the one index among these files."""
    starts = {name: _header_text(_start(source, files, name)) for name in files.tables()}
    indexes = [name for name, start in starts.items() if _layouts.POWER_STEM in start]
    # One of DeepSense's other tables is picked only so that it is refused for what it is.
    others = [name for name, start in starts.items() if "unit1_" in start]
    whole = [name for name in indexes if not _layouts.is_derived(starts[name])]
    indexes = whole or indexes[:1] or others[:1]
    usual = [name for name in indexes if _USUAL_NAME.fullmatch(posixpath.basename(name))]
    if len(usual or indexes) == 1:
        return (usual or indexes)[0]
    if indexes:
        raise InputError(
            f"{source} holds several indexes: {', '.join((usual or indexes)[:8])}. "
            "Name the one to read; if they are in a zip, unpack it first."
        )
    raise InputError(
        f"{source} is not a DeepSense 6G scenario: no CSV file in it has a column such as "
        "unit1_pwr_60ghz. For a table or for arrays, name the file itself, unpacked, and not a "
        "folder or a zip that holds it."
    )


def open_index(source: str, files: ScenarioFiles, name: str) -> IO[str]:
    """The text of an index that `find_index` found."""
    found = files.find(name)
    if found is None or found[1] > MAX_INDEX_BYTES:
        raise InputError(f"{source} is over {MAX_INDEX_BYTES / 1e6:g} MB, the limit for an index.")
    return io.StringIO(_decoded(files.read(*found)), newline=None)


def read_deepsense(
    source: str, text: IO[str], files: ScenarioFiles, settings: SweepSettings, folder: str = ""
) -> Rows:
    """The rows of an index, whose cells are paths from `folder` among the files."""
    require_unset(source, settings, "columns", "beam_axis")
    header = find_header(source, text, _INDEX)
    columns = _layouts.index_columns(
        f"{source}, line {header.line}", header.names, settings.variable
    )
    lines, cells = _read_cells(source, text, header._replace(wanted=columns.used))
    rows = Rows(source, Layout((), False, ()), np.empty((0, 0)), lambda row: f"line {lines[row]}")
    if not len(lines):
        return rows
    require_few_powers(source, len(lines), 2)
    _layouts.require_one_site(source, cells[columns.powers[0]])
    folder = _data_folder(source, files, folder, cells[columns.powers[0]][0])

    of_files = (*columns.powers, *columns.places)
    show = len(lines) >= _PROGRESS_FROM_ROWS
    with progress_bar("Reading sweeps", 2 * len(of_files) * len(lines), show=show) as advance:
        found = {name: _find(rows, name, cells[name], files, folder, advance) for name in of_files}
        size = sum(file.size for column in found.values() for file in {*column} if file)
        if size > MAX_TOTAL_BYTES:
            raise InputError(
                f"{source} names over {MAX_TOTAL_BYTES / 1e9:g} GB of files, which is the limit."
            )
        values = {
            name: _read_powers(rows, name, cells[name], found[name], files, advance)
            for name in columns.powers
        }
        for name in columns.places:
            count = 1 if name == columns.height else 2
            values[name] = _read_places(rows, name, found[name], count, files, advance)

    fill_rows(rows, columns, values)
    if columns.route:
        rows.labels, rows.route = indexed(cells[columns.route])
    if columns.time:
        rows.time_s = read_time_stamps(rows, cells[columns.time])
    return rows


def _data_folder(source: str, files: ScenarioFiles, folder: str, cell: str) -> str:
    """Some later scenarios keep their files in a folder that is named as the index beside it."""
    inner = posixpath.join(folder, Path(source).name.partition(".")[0])
    with contextlib.suppress(Outside):
        if not files.find(inner_name(folder, cell)) and files.find(inner_name(inner, cell)):
            return inner
    return folder


def _start(source: str, files: ScenarioFiles, name: str) -> str:
    try:
        found = files.find(name)
    except Outside:
        raise InputError(f"{source}: {name} is a link that leads out of the folder.") from None
    return _decoded(files.read(found[0], 1 << 14)) if found else ""


def _header_text(start: str) -> str:
    """The first line that may be an index's header, spelt as the columns' names are."""
    lines = [line for line in map(column_name, start.splitlines()) if "unit1_" in line]
    return next((line for line in lines if _layouts.POWER_STEM in line), next(iter(lines), ""))


def _decoded(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _read_cells(
    source: str, text: IO[str], header: Header
) -> tuple[list[int], dict[str, list[str]]]:
    lines: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in header.wanted}
    for block in read_blocks(source, text, header):
        block = without_blank_rows(block, header.names[0])
        lines += block.lines.tolist()
        for name, column in block.cells.items():
            cells[name] += [cell.strip() for cell in column.to_pylist()]
    return lines, cells


def _find(
    rows: Rows,
    column: str,
    cells: list[str],
    files: ScenarioFiles,
    folder: str,
    advance: Callable[[int], None],
) -> list[_File | None]:
    """The file of each cell, or None. Nothing is read or unpacked until all have been checked."""
    known: dict[str, _File | None] = {}
    for row, cell in enumerate(cells):
        _count(row, cells, advance)
        if cell in known:
            continue
        try:
            found = None if cell.lower() in _NO_FILE else files.find(inner_name(folder, cell))
        except Outside:
            cause = f"{cell!r} points outside the scenario's folder. Move the file into it."
            raise rows.error(row, column, cause) from None
        if found is None and _layouts.is_power(column) and cell.lower() not in _NO_FILE:
            cause = f"the file {cell!r} is absent. Restore it, or delete this row of the index."
            raise rows.error(row, column, cause)
        if found is not None and found[1] > MAX_FILE_BYTES:
            cause = f"{cell!r} has {found[1]:,} bytes, and the limit is {MAX_FILE_BYTES:,}."
            raise rows.error(row, column, cause)
        known[cell] = None if found is None else _File(*found)
    return [known[cell] for cell in cells]


def _count(row: int, items: list, advance: Callable[[int], None]) -> None:
    if row % _ROWS_A_STEP == 0:
        advance(min(_ROWS_A_STEP, len(items) - row))


def _numbers(rows: Rows, row: int, column: str, file: _File, files: ScenarioFiles) -> list[float]:
    content = files.read(*file)
    try:
        return list(map(float, content.split()))
    except ValueError:
        text = _decoded(content).strip("[] \r\n\x1a")
    words = text.split()
    # With a number on each line, a comma can only be a decimal mark.
    if len(words) > 1 and all(re.fullmatch(r"[^,.;]+(,[^,.;]+)?", word) for word in words):
        text = text.replace(",", ".")
    numbers = []
    for word in re.findall(r"[^\s,;]+", text):
        try:
            numbers.append(float(word))
        except ValueError:
            cause = f"{posixpath.basename(file.name)} holds {word[:40]!r}, which is not a number."
            raise rows.error(row, column, cause) from None
    return numbers


def _read_powers(
    rows: Rows,
    column: str,
    cells: list[str],
    found: list[_File | None],
    files: ScenarioFiles,
    advance: Callable[[int], None],
) -> np.ndarray:
    power, first = None, 0
    for row, file in enumerate(found):
        _count(row, found, advance)
        if file is None or not (numbers := _numbers(rows, row, column, file, files)):
            continue
        if power is None:
            require_few_powers(rows.source, len(found), len(numbers))
            power, first = np.full((len(found), len(numbers)), np.nan), row
        if len(numbers) != power.shape[1]:
            cause = (
                f"{cells[row]!r} has {len(numbers)} powers, but {cells[first]!r} at "
                f"{rows.place(first)} has {power.shape[1]}. Restore the file, or delete its row."
            )
            raise rows.error(row, column, cause)
        power[row] = numbers
    if power is None or power.shape[1] < 2:
        raise rows.error(first, column, "no file of this column holds two powers or more.")
    return power


def _read_places(
    rows: Rows,
    column: str,
    found: list[_File | None],
    count: int,
    files: ScenarioFiles,
    advance: Callable[[int], None],
) -> np.ndarray:
    """The first `count` numbers of each file. A file that is absent or cut short is no fix."""
    known: dict[_File | None, list[float]] = {None: [np.nan] * count}
    for row, file in enumerate(found):
        _count(row, found, advance)
        if file is not None and file not in known:
            numbers = _numbers(rows, row, column, file, files)
            known[file] = numbers[:count] if len(numbers) >= count else known[None]
    return np.array([known[file] for file in found])
