"""Plain arrays and data frames, named as the table's columns, with a value for each sweep."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.sweeps._assembly import note_unread
from mmw_gym.data.sweeps._columns import (
    FORMAT,
    find_layout,
    is_known,
    power_names,
    require_few_powers,
)
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._split import split_codes
from mmw_gym.data.tables._names import FORMAT_COLUMN, column_name
from mmw_gym.support._errors import InputError

SOURCE = "arrays"
_MATRICES = {"power": False, "power_db": True, "power_dbm": True}  # and whether each is in dB


def read_arrays(arrays: Mapping[str, Any], source: str = SOURCE) -> Rows:
    """Rows from arrays. `power` may be sweeps by beams, and a scalar stands for every sweep."""
    found, unread = _named_columns(source, arrays)
    layout = find_layout(source, (name for name, _ in found))
    columns = dict(found)
    shape = columns[layout.powers[0]].shape
    for name, array in found:
        if len(shape) != 1 or (array.shape != shape and (array.ndim or name in layout.powers)):
            raise InputError(
                f"{source}: {name} has the shape {array.shape}, and {layout.powers[0]} has "
                f"{shape}. Give one value for each sweep."
            )
        columns[name] = np.broadcast_to(array, shape)
    require_few_powers(source, shape[0], len(layout.powers))
    if FORMAT_COLUMN in columns:
        require_known_format(source, columns[FORMAT_COLUMN])

    def stacked(names: tuple[str, ...]) -> np.ndarray:
        return np.stack([columns[name] for name in names], axis=1, dtype=np.float64)

    rows = Rows(source, layout, stacked(layout.powers), "index {}".format)
    rows.ends = stacked(layout.ends) if layout.ends else None
    rows.time_s = columns["time_s"].astype(np.float64) if "time_s" in columns else None
    if "split" in columns:
        texts, index = indexed(_text(columns["split"]).tolist())
        rows.split = split_codes(texts)[index]
    if "route" in columns:
        rows.labels, rows.route = indexed(_text(columns["route"]).tolist())
    note_unread(rows, unread)
    return rows


def require_known_format(source: str, stated: np.ndarray) -> None:
    if (stated > FORMAT).any():
        raise InputError(
            f"{source}: format {np.nanmax(stated):g} is newer than {FORMAT}, "
            "which this version reads. Update mmw-gym."
        )


def _named_columns(
    source: str, arrays: Mapping[str, Any]
) -> tuple[list[tuple[str, np.ndarray]], list[str]]:
    found: list[tuple[str, np.ndarray]] = []
    unread = []
    for key in arrays.keys():  # noqa: SIM118, since a data frame or an .npz file will do too
        name = column_name(str(key))
        if name in _MATRICES:
            matrix = _matrix(source, name, arrays[key])
            found += zip(power_names(matrix.shape[1], _MATRICES[name]), matrix.T, strict=True)
        elif name in ("route", "split"):
            found.append((name, np.asarray(arrays[key])))
        elif is_known(name):
            found.append((name, _numbers(source, name, arrays[key])))
        else:
            unread.append(name)
    return found, unread


def _matrix(source: str, name: str, values: Any) -> np.ndarray:
    cells = values if isinstance(values, list | tuple) else np.asarray(values)
    if not isinstance(cells, np.ndarray) or cells.dtype == object:
        values = list(cells) if np.iterable(cells) else []  # a list in each cell of a data frame
        for row, sweep in enumerate(values):
            if np.size(sweep) != np.size(values[0]):
                raise InputError(
                    f"{source}, index {row}: the sweep has {np.size(sweep)} powers, but the first "
                    f"has {np.size(values[0])}. Write NaN for a power that is missing."
                )
    matrix = _numbers(source, name, values)
    if matrix.ndim != 2:
        raise InputError(f"{source}: {name} has the shape {matrix.shape}, not sweeps by beams.")
    require_few_powers(source, *matrix.shape)
    return matrix


def _numbers(source: str, name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values)
        if array.dtype == object:  # None is a missing value
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source}: {name} is not an array of numbers ({error}).") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{source}: {name} must hold real numbers, not {array.dtype}.")
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def _text(array: np.ndarray) -> np.ndarray:
    """Labels as text, where a missing one is empty."""
    text = np.strings.strip(array.astype(np.dtypes.StringDType()))
    if array.dtype.kind in "fO":
        text[
            [
                value is None or (isinstance(value, float) and value != value)
                for value in array.tolist()
            ]
        ] = ""
    return text
