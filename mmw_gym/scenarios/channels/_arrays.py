"""Plain arrays, named as the table's columns: a value for each path, or links by paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.scenarios.channels._assembly import assemble
from mmw_gym.scenarios.channels._columns import (
    FORMAT_COLUMN,
    KNOWN,
    POSITIONS,
    ROUTE_COLUMNS,
    TEXT_COLUMNS,
    column_name,
    find_layout,
    require_distinct,
)
from mmw_gym.scenarios.channels._links import SiteLinks, require_few_paths
from mmw_gym.scenarios.channels._route_columns import label_links_by_step
from mmw_gym.scenarios.channels._routes import indexed
from mmw_gym.scenarios.channels._rows import Rows
from mmw_gym.support._errors import InputError

SOURCE = "arrays"
_MISSING = ("nan", "None", "<NA>")  # a data frame's empty cell, as text
_OF_A_LINK = (*TEXT_COLUMNS, "time_s", *POSITIONS)


def read_arrays(
    arrays: Mapping[str, Any], source: str = SOURCE, own_names: dict[str, str] | None = None
) -> SiteLinks:
    """Links from arrays. `gain` may be complex, and `tx` and `rx` may hold whole positions."""
    columns = _named_columns(source, arrays)
    layout = find_layout(source, columns)
    shape = columns[layout.delay].shape
    time_fault = _check_routes(source, columns, shape)
    by_step = len(shape) == 1 and "link" not in columns
    if len(shape) not in (1, 2) or (by_step and "route" not in columns):
        raise InputError(
            f"{source}: {layout.delay} has the shape {shape}. Give arrays of links by paths, "
            "or flat ones with an array link that says whose path each is."
        )
    require_few_paths(source, int(np.prod(shape)))
    for name, array in columns.items():
        allowed = [shape[:1], ()] if name in _OF_A_LINK else [shape]
        if array.shape not in allowed:
            raise InputError(
                f"{source}: {(own_names or {}).get(name, name)} has the shape {array.shape}, "
                f"where {allowed[0]} would match the delays."
            )
        columns[name] = np.broadcast_to(array, allowed[0])

    labels = _text(columns.pop("link", np.arange(shape[0])))
    if (labels == "").any():
        raise InputError(f"{source}: link has an empty label at index {(labels == '').argmax()}.")
    texts = {}
    for name in columns.keys() & TEXT_COLUMNS:
        cells = _text(columns[name]).tolist()
        texts[name], columns[name] = indexed(["" if cell in _MISSING else cell for cell in cells])
    width = shape[1] if len(shape) == 2 else 1
    distinct, link = indexed(labels.tolist())
    values = {
        name: np.repeat(array, width) if name in _OF_A_LINK else array.reshape(-1)
        for name, array in columns.items()
    }

    def place(row: int) -> str:
        return (
            f"link {labels[row // width]}, path {row % width}"
            if len(shape) == 2
            else f"index {row}"
        )

    rows = Rows(source, distinct, np.repeat(link, width), values, place, None, own_names)
    rows.texts, rows.time_fault = texts, time_fault
    if by_step:
        label_links_by_step(rows)
    return assemble(rows)


def _check_routes(
    source: str, columns: dict[str, np.ndarray], shape: tuple[int, ...]
) -> str | None:
    """Why the routes cannot be used, if so. Their links still can, so nothing is refused yet."""
    if not set(ROUTE_COLUMNS) <= columns.keys():
        for name in ROUTE_COLUMNS:
            columns.pop(name, None)
        return None
    fault = None
    if columns["time_s"].dtype.kind not in "iuf":
        fault = f"{source}: time_s must hold seconds as numbers, not {columns['time_s'].dtype}."
    for name in ROUTE_COLUMNS:
        if columns[name].shape not in (shape[:1], ()):
            fault = f"{source}: {name} has the shape {columns[name].shape}, not {shape[:1]}."
    if fault:
        columns |= {"route": np.array(""), "time_s": np.array(np.nan)}
    return fault


def _named_columns(source: str, arrays: Mapping[str, Any]) -> dict[str, np.ndarray]:
    found: list[tuple[str, np.ndarray]] = []
    for key in arrays.keys():  # noqa: SIM118, since a data frame or an .npz file will do too
        name = column_name(str(key))
        if name not in {*KNOWN, "gain", "tx", "rx"} or name == FORMAT_COLUMN:
            continue
        try:
            array = np.asarray(arrays[key])
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{source}: {key} is not an array ({error}). Pad short links with NaN."
            ) from None
        kinds = "biufc" if name == "gain" else "biuf"
        if name not in (*TEXT_COLUMNS, "time_s") and array.dtype.kind not in kinds:
            raise InputError(f"{source}: {key} must hold real numbers, not {array.dtype}.")
        if name == "gain":
            found += [("gain_re", array.real), ("gain_im", array.imag)]
        elif name in ("tx", "rx"):
            if array.shape[-1:] != (3,):
                raise InputError(f"{source}: {key} has the shape {array.shape}, not x, y and z.")
            found += [(f"{name}_{axis}", array[..., at]) for at, axis in enumerate("xyz")]
        else:
            found.append((name, array))
    require_distinct(source, (name for name, _ in found))
    return dict(found)


def _text(array: np.ndarray) -> np.ndarray:
    return np.strings.strip(array.astype(np.dtypes.StringDType()))
