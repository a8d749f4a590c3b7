"""A recording's rows as its source has them, and reading them from arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.motion._columns import FORMAT, FROM_1, Layout, find_layout, is_known, our_names
from mmw_gym.data.sweeps._arrays import _numbers
from mmw_gym.data.tables._names import FORMAT_COLUMN, column_name
from mmw_gym.support._errors import InputError

MOST_ROWS = 10_000_000  # a day at 100 Hz
# The columns of a table with no header, by their number: TUM's trajectory, or one with no position.
UNNAMED = {8: ["time", "tx", "ty", "tz", *FROM_1], 5: ["time", *FROM_1]}
_QUATERNION_MATRICES = ("q", "quat", "quaternion", "quaternions")


class Rows(NamedTuple):
    """The times and attitudes, in the source's own units and axes."""

    source: str
    layout: Layout
    time: np.ndarray
    values: np.ndarray  # [row, column of `layout.attitude`]
    lines: np.ndarray | None  # None for arrays, whose rows are counted from 0
    written: dict[str, str]  # the source's name for each of ours; empty if it has no header

    def place(self, row: int) -> str:
        return f"index {row}" if self.lines is None else f"line {self.lines[row]}"

    def named(self, *columns: str) -> str:
        return ", ".join(self.written.get(column, column) for column in columns)

    def refusal(self, row: int, cause: str, column: str | None = None) -> InputError:
        named = f", column {self.named(column)}" if column else ""
        return InputError(f"{self.source}, {self.place(row)}{named}: {cause}")


def require_few_rows(source: str, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source} has more than {MOST_ROWS:,} rows, which is the limit for a recording. "
            "Keep a part of it, or every other row."
        )


def assembled(
    source: str,
    layout: Layout,
    columns: Mapping[str, np.ndarray],
    lines: np.ndarray | None,
    written: dict[str, str],
) -> Rows:
    """Rows from columns of numbers under our names."""
    stated = columns.get(FORMAT_COLUMN, np.empty(0))
    if (stated > FORMAT).any():
        raise InputError(
            f"{source}: format {np.nanmax(stated):g} is newer than {FORMAT}, "
            "which this version reads. Update mmw-gym."
        )
    values = np.stack([columns[name] for name in layout.attitude], axis=1, dtype=np.float64)
    return Rows(source, layout, columns[layout.time].astype(np.float64), values, lines, written)


def read_matrix(source: str, given: Any) -> Rows:
    """Rows from one array, whose columns are TUM's, with or without the position."""
    matrix = _numbers(source, "the table", given)
    if matrix.ndim != 2 or matrix.shape[1] not in UNNAMED:
        raise InputError(
            f"{source} has the shape {matrix.shape}. Give rows of a time and a quaternion, or "
            "TUM's eight columns, or name the columns in a dict."
        )
    columns = dict(zip(UNNAMED[matrix.shape[1]], matrix.T, strict=True))
    return read_arrays(source, columns)._replace(written={})


def read_arrays(source: str, arrays: Mapping[str, Any]) -> Rows:
    """Rows from named arrays, or a data frame. `quaternion` may be an array of rows by four."""
    keys = list(arrays.keys())
    for key in keys:
        if column_name(str(key)) in _QUATERNION_MATRICES:
            others = {other: arrays[other] for other in keys if other != key}
            return read_arrays(source, others | _four_columns(source, str(key), arrays[key]))
    written = list(map(str, keys))
    names = our_names(written)
    columns = {}
    for at, name in enumerate(names):
        if not is_known(name):
            continue
        values = arrays[keys[at]]
        if name.startswith("time") and (clock := _clock_s(values)) is not None:
            names[at] = "time_s"
            values = clock
        columns[names[at]] = np.squeeze(_numbers(source, written[at], values))
    layout = find_layout(source, names, written)
    spelt = {name: text for name, text in zip(names, written, strict=True) if is_known(name)}
    count = columns[layout.time].size
    require_few_rows(source, count)
    for name in (layout.time, *layout.attitude):
        if columns[name].shape != (count,):
            raise InputError(
                f"{source}: {spelt[name]} has the shape {columns[name].shape}. Give every column "
                "as a list of the same length, with two times or more."
            )
    return assembled(source, layout, columns, None, spelt)


def _four_columns(source: str, name: str, values: Any) -> dict[str, np.ndarray]:
    # A data frame has a list in each cell.
    matrix = _numbers(source, name, values.tolist() if hasattr(values, "to_list") else values)
    if matrix.ndim != 2 or matrix.shape[1] != 4:
        raise InputError(f"{source}: {name} has the shape {matrix.shape}, not rows by four.")
    return {f"{name} {number}": column for number, column in enumerate(matrix.T, 1)}


def _clock_s(values: Any) -> np.ndarray | None:
    """Seconds since the earliest, if these are dates or durations."""
    kind = getattr(values, "dtype", None)
    if getattr(kind, "tz", None) is not None:  # pandas would give objects
        values = np.asarray(values, "datetime64[ns]")
    elif isinstance(values, list):
        return None
    times = np.asarray(values)
    if times.dtype.kind not in "mM" or np.isnat(times).all():
        return None
    return (times - np.nanmin(times)) / np.timedelta64(1, "s")
