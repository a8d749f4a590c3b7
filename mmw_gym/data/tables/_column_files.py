"""Files of named columns, Parquet and .npz: told by content, measured first, never unpickled."""

import contextlib
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.tables._limits import require_few_paths
from mmw_gym.data.tables._matrix_files import read_npy
from mmw_gym.support._errors import InputError


def read_column_file(path: Path) -> Mapping[str, np.ndarray] | None:
    """The columns of a Parquet or .npz file, each read when it is asked for. None for other files.

    A missing number is NaN, and a missing text is empty. A Parquet column of lists becomes a
    matrix, padded with NaN.
    """
    with _reporting_damage(path):
        with path.open("rb") as stream:
            start = stream.read(4)
        if start == b"PAR1":
            return _parquet_columns(path)
        if start == b"PK\x03\x04" and (path.suffix == ".npz" or zipfile.is_zipfile(path)):
            return _npz_columns(path)
    return None


class _Columns(Mapping[str, np.ndarray]):
    def __init__(self, path: Path, names: list[str], read: Callable[[str], np.ndarray]) -> None:
        self._path, self._names, self._read = path, names, read

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._names:
            raise KeyError(name)
        with _reporting_damage(self._path):
            return self._read(name)


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except Exception as error:  # zipfile, NumPy and Arrow each have many errors for damage
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or export it again."
        ) from None


def _npz_columns(path: Path) -> _Columns | None:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if not all(member.endswith(".npy") for member in members):
        return None

    def read(name: str) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as stream:
            return read_npy(f"{path}, {name}", stream, kinds="biufcSU")

    return _Columns(path, [member.removesuffix(".npy") for member in members], read)


def _parquet_columns(path: Path) -> _Columns:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    for column in range(metadata.num_columns):
        require_few_paths(str(path), sum(group.column(column).num_values for group in groups))

    def read(name: str) -> np.ndarray:
        with pyarrow.parquet.ParquetFile(path) as file:
            return _to_numpy(path, file.read([name], use_threads=False).column(0).combine_chunks())

    return _Columns(path, metadata.schema.to_arrow_schema().names, read)


def _to_numpy(path: Path, column: Any) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    kinds = pa.types
    if kinds.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if kinds.is_list(kind) or kinds.is_large_list(kind) or kinds.is_fixed_size_list(kind):
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        require_few_paths(str(path), len(lengths) * int(lengths.max(initial=0)))
        filled = np.arange(lengths.max(initial=0)) < lengths[:, None]
        matrix = np.full(filled.shape, np.nan)
        matrix[filled] = _to_numpy(path, column.flatten())
        return matrix
    if kinds.is_string(kind) or kinds.is_large_string(kind):
        return column.fill_null("").to_numpy(zero_copy_only=False).astype(np.dtypes.StringDType())
    if kinds.is_decimal(kind) or kinds.is_null(kind) or (kind == pa.bool_() and column.null_count):
        column = column.cast(pa.float64())
    return column.to_numpy(zero_copy_only=False)
