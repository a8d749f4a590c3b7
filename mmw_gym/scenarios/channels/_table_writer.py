"""Writing our channel table."""

import gzip
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mmw_gym.scenarios.channels._columns import FORMAT, FORMAT_COLUMN
from mmw_gym.scenarios.channels._links import PIECE_PATHS
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import spreadsheet_text, staged_file


def write_table(columns: dict[str, np.ndarray], path: Path) -> None:
    """Write every digit: with tabs if the name says .tsv, and gzipped if it ends in .gz."""
    suffixes = [suffix.lower() for suffix in path.suffixes]
    delimiter = "\t" if ".tsv" in suffixes else ","
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter)
    try:
        with staged_file(path) as staged, staged.open("wb") as file:
            packed = suffixes[-1:] == [".gz"]
            # With no name and no time in it, the same links give the same bytes.
            with gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else file as stream:
                stream.write(f"{delimiter.join([*columns, FORMAT_COLUMN])}\n".encode())
                for start in range(0, len(columns["link"]), PIECE_PATHS):
                    text = pa.BufferOutputStream()
                    pyarrow.csv.write_csv(_rows_from(columns, start), text, options)
                    stream.write(text.getvalue())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _rows_from(columns: dict[str, np.ndarray], start: int) -> pa.Table:
    part = {name: values[start : start + PIECE_PATHS] for name, values in columns.items()}
    labels = [spreadsheet_text(label) for label in part["link"].tolist()]
    return pa.table({**part, "link": labels, FORMAT_COLUMN: np.full(len(labels), FORMAT)})
