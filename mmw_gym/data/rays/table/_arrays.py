"""Plain arrays, named as the table's columns: a value for each path, or links by paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.data.rays._assembly import assemble
from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._columns import (
    FACING,
    FORMAT,
    NEWER_FORMAT,
    ROUTE_COLUMNS,
    TEXT_COLUMNS,
    WHOLE_ARRAYS,
    find_layout,
    require_distinct,
    used_columns,
)
from mmw_gym.data.rays._links import SiteLinks, require_few_paths
from mmw_gym.data.rays._routes import indexed
from mmw_gym.data.rays._rows import Rows
from mmw_gym.data.rays.table import _named_columns
from mmw_gym.data.tables._names import FORMAT_COLUMN, POSITIONS, attitude_notes, require_renamed
from mmw_gym.support._errors import InputError

SOURCE = "arrays"
_MISSING = ("nan", "None", "<NA>")  # a data frame's empty cell, as text
_OF_A_LINK = (*TEXT_COLUMNS, "time_s", FACING, *POSITIONS)


def read_arrays(
    arrays: Mapping[str, Any], settings: ChannelSettings, file: str | None = None
) -> SiteLinks:
    """A user's arrays. `gain` may be complex, and `tx` and `rx` may hold whole positions."""
    source, keys = file or SOURCE, list(arrays.keys())
    written = [str(key) for key in keys]
    require_renamed(source, written, settings.columns)
    names = _named_columns.our_names(written, settings.columns)
    used = [*used_columns(names), *WHOLE_ARRAYS]
    named = [(name, arrays[key]) for name, key in zip(names, keys, strict=True) if name in used]
    columns = _checked_columns(source, named)
    if (version := np.max(columns.pop(FORMAT_COLUMN, 0), initial=0)) > FORMAT:
        raise InputError(f"{source}: {NEWER_FORMAT.format(version)}")
    find_layout(source, {*columns, *set(names).difference(used)}, written)

    unlabelled = "link" not in columns and _named_columns.can_label_links(used, written)
    links = _named_columns.links_of_rows(
        _rows(source, columns, None, unlabelled), written, settings
    )
    ignored = [name for name in names if name and name not in used]
    links = links.assuming(*attitude_notes(ignored))
    return links.with_notes(*[f"Ignored columns: {', '.join(ignored)}."] * bool(file and ignored))


def read_tracers_arrays(
    arrays: Mapping[str, Any], source: str, own_names: dict[str, str]
) -> SiteLinks:
    """Arrays of links by paths that a reader has given our names. Their phases stay as they are."""
    return assemble(_rows(source, _checked_columns(source, list(arrays.items())), own_names, False))


def _rows(
    source: str, columns: dict[str, np.ndarray], own_names: dict[str, str] | None, unlabelled: bool
) -> Rows:
    layout = find_layout(source, columns)
    shape = columns[layout.delay].shape
    if len(shape) not in (1, 2) or (len(shape) == 1 and "link" not in columns and not unlabelled):
        raise InputError(
            f"{source}: {layout.delay} has the shape {shape}. Give arrays of links by paths, "
            "or flat ones with an array link that says whose path each is."
        )
    require_few_paths(source, int(np.prod(shape)))
    time_fault = _check_routes(source, columns, shape) if "route" in columns else None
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
    if unlabelled and len(shape) == 1:
        _named_columns.label_links(rows)
    return rows


def _check_routes(
    source: str, columns: dict[str, np.ndarray], shape: tuple[int, ...]
) -> str | None:
    """Why the routes cannot be used, if so. Their links still can, so nothing is refused yet."""
    fault = None
    if columns["time_s"].dtype.kind not in "iuf":
        fault = f"{source}: time_s must hold seconds as numbers, not {columns['time_s'].dtype}."
    for name in ROUTE_COLUMNS:
        if columns[name].shape not in (shape[:1], ()):
            fault = f"{source}: {name} has the shape {columns[name].shape}, not {shape[:1]}."
    if fault:
        columns |= {"route": np.array(""), "time_s": np.array(np.nan)}
    return fault


def _checked_columns(source: str, named: list[tuple[str, Any]]) -> dict[str, np.ndarray]:
    found: list[tuple[str, np.ndarray]] = []
    for name, content in named:
        try:
            array = np.asarray(content)
            array = _text(array) if name in TEXT_COLUMNS else array
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{source}: {name} is not an array ({error}). Pad short links with NaN."
            ) from None
        kinds = "biufc" if name == "gain" else "biuf"
        if name not in (*TEXT_COLUMNS, "time_s") and array.dtype.kind not in kinds:
            raise InputError(f"{source}: {name} must hold real numbers, not {array.dtype}.")
        if name == "gain":
            found += [("gain_re", array.real), ("gain_im", array.imag)]
        elif name in ("tx", "rx"):
            if array.shape[-1:] != (3,):
                raise InputError(f"{source}: {name} has the shape {array.shape}, not x, y and z.")
            found += [(f"{name}_{axis}", array[..., at]) for at, axis in enumerate("xyz")]
        else:
            found.append((name, array))
    require_distinct(source, (name for name, _ in found))
    return dict(found)


def _text(array: np.ndarray) -> np.ndarray:
    return np.strings.strip(array.astype(np.dtypes.StringDType()))
