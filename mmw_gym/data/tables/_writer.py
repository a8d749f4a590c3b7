"""Writing a table of ours, with the version of its format."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from mmw_gym.data.tables._limits import PIECE_ROWS
from mmw_gym.data.tables._names import FORMAT_COLUMN
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import spreadsheet_text, staged_file


def write_table(columns: dict[str, np.ndarray], path: Path, version: int) -> None:
    """Write every digit, in the form that the name asks for: .parquet, .npz, .tsv, .gz or CSV."""
    suffixes = [suffix.lower() for suffix in path.suffixes]
    rows = len(next(iter(columns.values())))
    columns = columns | {FORMAT_COLUMN: np.full(rows, version, np.int8)}
    try:
        with staged_file(path) as staged, staged.open("wb") as file:
            if suffixes[-1:] == [".parquet"]:
                pyarrow.parquet.write_table(_arrow_table(columns, slice(None), str), file)
            elif suffixes[-1:] == [".npz"]:
                arrays: dict[str, Any] = {name: _unpickled(columns[name]) for name in columns}
                np.savez_compressed(file, **arrays)
            else:
                packed = suffixes[-1:] == [".gz"]
                # With no name and no time in it, the same rows give the same bytes.
                with gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else file as stream:
                    _write_text(columns, rows, "\t" if ".tsv" in suffixes else ",", stream)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _write_text(columns: dict[str, np.ndarray], rows: int, delimiter: str, stream: Any) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter)
    stream.write(f"{delimiter.join(columns)}\n".encode())
    for start in range(0, rows, PIECE_ROWS):
        text, span = pa.BufferOutputStream(), slice(start, start + PIECE_ROWS)
        pyarrow.csv.write_csv(_arrow_table(columns, span, spreadsheet_text), text, options)
        stream.write(text.getvalue())


def _arrow_table(
    columns: dict[str, np.ndarray], span: slice, guard: Callable[[str], str]
) -> pa.Table:
    def cells(values: np.ndarray) -> Any:
        return list(map(guard, values.tolist())) if values.dtype.kind in "TU" else values

    return pa.table({name: cells(values[span]) for name, values in columns.items()})


def _unpickled(values: np.ndarray) -> np.ndarray:
    """NumPy would pickle texts of variable width."""
    return np.array(values.tolist(), str) if values.dtype.kind == "T" else values
