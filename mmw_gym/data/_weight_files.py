"""Reading a codebook's weights from a `.npy` or CSV file."""

import csv
import re
from pathlib import Path

import numpy as np

from mmw_gym.support._errors import InputError
from mmw_gym.support._files import read_text

_NPY_MAGIC = b"\x93NUMPY"
_COMMENT = re.compile(r"\s*(#|%|sep=.\s*$)")


def read_weights(path: Path) -> np.ndarray:
    try:
        with path.open("rb") as stream:
            binary = stream.read(len(_NPY_MAGIC)) == _NPY_MAGIC
    except OSError as error:
        raise InputError(f"Cannot read the codebook {path}: {error.strerror}.") from None
    return _read_npy(path) if binary or path.suffix.lower() == ".npy" else _read_csv(path)


def _read_npy(path: Path) -> np.ndarray:
    try:
        weights = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError):
        weights = None
    if not isinstance(weights, np.ndarray) or weights.dtype.kind not in "biufc":
        raise InputError(
            f"The codebook {path} is not a whole array of numbers, and pickled objects are never "
            "loaded. Save it with numpy.save(path, numpy.array(weights, complex))."
        )
    return weights


def _read_csv(path: Path) -> np.ndarray:
    """A line for each beam and a cell for each antenna, as NumPy or MATLAB write them."""
    lines = {
        number: line.replace("\N{MINUS SIGN}", "-")
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip(" \t,;") and not _COMMENT.match(line)
    }
    first = next(iter(lines.values()), "")
    delimiter = next((mark for mark in "\t;," if mark in first.strip()), " ")
    rows: list[list[complex]] = []
    for number, line in lines.items():
        line = line.strip().rstrip(delimiter)
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        rows.append([_weight(cell, f"{path}, line {number}") for cell in cells])
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"The codebook {path}, line {number}, has {len(rows[-1])} weights, and the first "
                f"beam has {len(rows[0])}. Give every beam a weight for each antenna."
            )
    if rows and rows[0] in ([*range(len(rows[0]))], [*range(1, len(rows[0]) + 1)]):
        raise InputError(
            f"The codebook {path} starts with a line that numbers its columns. Delete that header."
        )
    return np.array(rows, complex)


def _weight(cell: str, where: str) -> complex:
    text = "".join(cell.split()).replace("+-", "-").replace(",", ".")
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", text))
    except ValueError:
        raise InputError(
            f"The codebook {where}: {cell!r} is not a complex number such as 0.5-0.5j. Give a "
            "line of weights for each beam, with no header and no index."
        ) from None
