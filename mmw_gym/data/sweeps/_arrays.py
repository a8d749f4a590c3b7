"""Plain arrays and data frames, named as the table's columns, with a value for each sweep."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.sweeps._assembly import note_unread
from mmw_gym.data.sweeps._columns import (
    FORMAT,
    MATRICES,
    MAX_BEAMS,
    find_layout,
    is_known,
    is_power,
    power_names,
    require_few_powers,
)
from mmw_gym.data.sweeps._naming import checked_naming
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._simulation import read_simulation
from mmw_gym.data.sweeps._split import split_codes
from mmw_gym.data.sweeps._sweep_settings import SweepSettings, require_unset
from mmw_gym.data.tables._column_files import StoredArrays
from mmw_gym.data.tables._names import FORMAT_COLUMN, renamed
from mmw_gym.support._errors import InputError

SOURCE = "arrays"
_USUAL_MOST_BEAMS = 256
_SET_AXIS = "Set beam_axis (--beam-axis) to say which axis counts the beams, from 0"


def read_arrays(arrays: Mapping[str, Any], settings: SweepSettings, source: str = SOURCE) -> Rows:
    """Rows from arrays. The powers may be one matrix, and a scalar stands for every sweep."""
    keys = list(arrays.keys())
    written = [str(key) for key in keys]
    if isinstance(arrays, StoredArrays):
        matrices = arrays.matrices()
    elif any(it in MATRICES or is_power(it) for it in renamed(written, settings.columns)):
        matrices = []  # so that no other array is touched
    else:
        matrices = [str(key) for key in keys if getattr(arrays[key], "ndim", 1) > 1]
    naming = checked_naming(source, written, settings, matrices)
    found: list[tuple[str, np.ndarray]] = []
    unread = []
    matrix = None
    for key, name in zip(keys, naming.names, strict=True):
        if name in MATRICES:
            matrix = _matrix(source, str(key), arrays[key], settings.beam_axis)
            names = power_names(matrix.power.shape[1], MATRICES[name])
            found += zip(names, matrix.power.T, strict=True)
        elif name in ("route", "split"):
            found.append((name, _column(np.asarray(arrays[key]))))
        elif is_known(name):
            found.append((name, _column(_numbers(source, name, arrays[key]))))
        else:
            unread.append(name)
    if matrix is None:
        require_unset(source, settings, "beam_axis")
    elif matrix.route is not None and "route" not in naming.names:
        found.append(("route", matrix.route))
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
    rows.simulation = read_simulation(source, columns, len(layout.powers))
    if "split" in columns:
        texts, index = indexed(_text(columns["split"]).tolist())
        rows.split = split_codes(texts)[index]
    if "route" in columns:
        rows.labels, rows.route = indexed(_text(columns["route"]).tolist())
    # Any other column with a value for each sweep confirms which way round a matrix is.
    confirmed = any(array.ndim and not is_power(name) for name, array in found)
    if matrix is not None and not (confirmed and settings.beam_axis is None):
        rows.doubts += matrix.doubts
    naming.tell(rows)
    note_unread(rows, unread)
    return rows


def require_known_format(source: str, stated: np.ndarray) -> None:
    if (stated > FORMAT).any():
        raise InputError(
            f"{source}: format {np.nanmax(stated):g} is newer than {FORMAT}, "
            "which this version reads. Update mmw-gym."
        )


class _Matrix(NamedTuple):
    power: np.ndarray  # sweeps by beams
    route: np.ndarray | None  # of each sweep, where the routes had an axis
    doubts: list[str]


def _column(array: np.ndarray) -> np.ndarray:
    """MATLAB keeps a vector as a matrix of one row or column, and a scalar as one of both."""
    return np.squeeze(array) if array.ndim == 2 and 1 in array.shape else array


def _matrix(source: str, name: str, values: Any, beam_axis: tuple[int, ...] | None) -> _Matrix:
    cells = values if isinstance(values, list | tuple) else np.asarray(values)
    if not isinstance(cells, np.ndarray) or cells.dtype == object:
        values = list(cells) if np.iterable(cells) else []  # a list in each cell of a data frame
        for row, sweep in enumerate(values):
            if np.size(sweep) != np.size(values[0]):
                raise InputError(
                    f"{source}, index {row}: the sweep has {np.size(sweep)} powers, but the first "
                    f"has {np.size(values[0])}. Write NaN for a power that is missing."
                )
    array = _numbers(source, name, values)
    place = f"{source}: {name} has the shape {array.shape}"
    if beam_axis is not None:
        return _along_axes(source, place, array, beam_axis)
    array = np.squeeze(array) if array.ndim > 2 else array
    if array.ndim != 2:
        remedy = f" {_SET_AXIS}, or which axes, as in 0,1." * (array.ndim > 2)
        raise InputError(f"{place}, not sweeps by beams.{remedy}")
    sweeps, beams = array.shape
    doubts = []
    if beams > max(sweeps, _USUAL_MOST_BEAMS):
        doubts.append(f"{name} is read as {sweeps:,} sweeps of {beams:,} beams. {_SET_AXIS}.")
    if beams > MAX_BEAMS >= sweeps:
        raise InputError(f"{place}, and the limit is {MAX_BEAMS:,} beams. {_SET_AXIS}.")
    require_few_powers(source, sweeps, beams)
    return _Matrix(array, None, doubts)


def _along_axes(source: str, place: str, array: np.ndarray, beam_axis: tuple[int, ...]) -> _Matrix:
    """Of the beams' axes the first runs fastest. Two other axes are the routes and their steps."""
    axes = [axis % array.ndim for axis in beam_axis if -array.ndim <= axis < array.ndim]
    others = [axis for axis in range(array.ndim) if axis not in axes]
    if not axes or len(set(axes)) < len(beam_axis) or len(others) not in (1, 2):
        raise InputError(
            f"{place}, which beam_axis={beam_axis} does not fit. Count its axes from 0, and leave "
            "one for the sweeps, or two for the routes and their sweeps."
        )
    counts = [array.shape[axis] for axis in others]
    sweeps = math.prod(counts)
    beams = math.prod(array.shape[axis] for axis in axes)
    require_few_powers(source, sweeps, beams)
    power = array.transpose(*others, *reversed(axes)).reshape(sweeps, beams)
    route = np.repeat(np.arange(counts[0]), counts[1]) if len(others) == 2 else None
    doubts = []
    if route is not None:
        doubts.append(
            f"Axis {others[0]} is read as {counts[0]:,} routes, and axis {others[1]} as their "
            "sweeps. If one of them counts beams too, add it to beam_axis (--beam-axis)."
        )
    if sum(array.shape[axis] > 1 for axis in axes) > 1:
        doubts.append(
            f"The {beams:,} beams are numbered with axis {axes[0]} fastest. Tracking takes them "
            "for one row in order of direction, which beams of several axes are not."
        )
    return _Matrix(power, route, doubts)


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
