"""Reading a codebook's weights from a CSV, .npy, .npz or .mat file."""

import csv
import re
from pathlib import Path

import numpy as np

from mmw_gym.data.tables._column_files import read_array_file
from mmw_gym.data.tables._formats import NPY, file_start, require_text
from mmw_gym.data.tables._names import listed
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import read_text

_MOST_NUMBERS = 50_000_000  # more than the largest codebook has
# A spreadsheet's error, such as #DIV/0! or #N/A, starts as a comment does.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV\b|#*[,;\t])|%|sep=.\s*$)")


def read_weights(path: Path, variable: str | None = None) -> np.ndarray:
    """The numbers as the file has them: its only matrix, or the one named `variable`."""
    try:
        start = file_start(path)
    except OSError as error:
        raise InputError(f"Cannot read the codebook {path}: {error.strerror}.") from None
    arrays = read_array_file(path, _require_few_numbers)
    if variable is not None and (arrays is None or start.startswith(NPY)):
        raise InputError(
            f"variable applies only to a .mat or .npz file, not to {path}. Leave it unset."
        )
    if arrays is None:
        require_text(path, start)
        return _read_csv(path)
    candidates = arrays.matrices() or list(arrays)
    if variable is None and len(candidates) == 1:
        variable = candidates[0]
    if variable is None or variable not in arrays:
        cause = "no single matrix" if variable is None else f"no variable {variable!r}"
        raise InputError(
            f"The codebook {path} has {cause}. Set variable (--codebook-variable) to one of: "
            f"{listed(arrays)}."
        )
    weights = arrays[variable]
    if weights.dtype.kind not in "biufc":
        raise InputError(f"The codebook {path} holds {weights.dtype}, where numbers are needed.")
    return weights


def _require_few_numbers(source: str, numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"The codebook {source} holds more than {_MOST_NUMBERS:,} numbers, which is the limit."
        )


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
    firsts = [row[0] for row in rows]
    if len(rows) > 4 and firsts in ([*range(len(rows))], [*range(1, len(rows) + 1)]):
        raise InputError(
            f"The codebook {path} starts with a column that numbers its rows. Delete that index."
        )
    return np.array(rows, complex)


def _weight(cell: str, where: str) -> complex:
    text = "".join(cell.split()).replace("+-", "-").replace(",", ".")
    if re.fullmatch(r"\([\d.]+([eE][-+]?\d+)?\)", text):
        raise InputError(
            f"The codebook {where}: {cell!r} may be a spreadsheet's negative number. Write it with "
            "a minus sign, or without the brackets."
        )
    try:
        return complex(re.sub(r"[iI](?=\)?$)", "j", text))
    except ValueError:
        raise InputError(
            f"The codebook {where}: {cell!r} is not a complex number such as 0.5-0.5j. Give a "
            "line of weights for each beam, with no header and no index."
        ) from None
