"""Plain arrays, named as the table's columns: a value for each path, or links by paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.scenarios.channels._assembly import assemble
from mmw_gym.scenarios.channels._columns import (
    FORMAT_COLUMN,
    KNOWN,
    POSITIONS,
    column_name,
    find_layout,
    require_distinct,
)
from mmw_gym.scenarios.channels._links import ANGLES, SiteLinks, require_few_paths
from mmw_gym.scenarios.channels._rows import Rows, split_codes
from mmw_gym.support._errors import InputError

SOURCE = "arrays"
_OF_A_LINK = ("link", "split", *POSITIONS)


def read_arrays(
    arrays: Mapping[str, Any], source: str = SOURCE, own_names: dict[str, str] | None = None
) -> SiteLinks:
    """Links from arrays. `gain` may be complex, and `tx` and `rx` may hold whole positions."""
    columns = _named_columns(source, arrays)
    layout = find_layout(source, columns)
    shape = columns[layout.delay].shape
    if len(shape) not in (1, 2) or (len(shape) == 1 and "link" not in columns):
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
    if "split" in columns:
        columns["split"] = split_codes(np.strings.lower(_text(columns["split"])))
    if (labels == "").any():
        raise InputError(f"{source}: link has an empty label at index {(labels == '').argmax()}.")
    width = shape[1] if len(shape) == 2 else 1
    index: dict[str, int] = {}
    link = np.array([index.setdefault(label, len(index)) for label in labels.tolist()], np.int64)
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

    distinct = _text(np.array(list(index), object))
    return assemble(Rows(source, distinct, np.repeat(link, width), values, place, None, own_names))


def to_arrays(links: SiteLinks) -> dict[str, np.ndarray]:
    """The table's columns, with a value for each path."""
    # Before NumPy 2.2, `repeat` corrupts long strings.
    columns = {"link": links.labels[links.link_of_path]}
    if links.ends_m is not None and not links.arrays_turned:
        for name, values in zip(POSITIONS, links.ends_m.reshape(-1, 6).T, strict=True):
            columns[name] = np.repeat(values, links.paths)
    columns |= {name: getattr(links, name).copy() for name in ("delay_s", *ANGLES)}
    columns |= {"gain_re": links.gain.real.copy(), "gain_im": links.gain.imag.copy()}
    columns["los"] = links.los.astype(np.int8)
    if links.in_test is not None:
        columns["split"] = np.repeat(np.where(links.in_test, "test", "train"), links.paths)
    return columns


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
        if name not in ("link", "split") and array.dtype.kind not in "biuf" + "c" * (
            name == "gain"
        ):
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
