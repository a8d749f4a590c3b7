"""Parquet, .npz, .npy and .mat files: told by content, measured first, and never unpickled."""

import contextlib
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from mmw_gym.data.tables import _mat_file
from mmw_gym.data.tables._formats import MAT, NPY, file_start, refuse_unread_format
from mmw_gym.data.tables._limits import SizeCheck, require_few_values
from mmw_gym.support._errors import InputError

LONE_ARRAY = "array"  # the name of what a .npy file holds
_BYTES_A_LABEL = 64  # wider texts count as several values


class StoredArrays(Mapping[str, np.ndarray]):
    """A file's arrays by name, each read when it is asked for.

    Attributes:
        shapes: of the arrays of numbers, as far as they are known without reading them.
    """

    def __init__(
        self,
        path: Path,
        names: list[str],
        read: Callable[[str], np.ndarray],
        shapes: dict[str, tuple[int, ...]],
    ) -> None:
        self._path = path
        self._names = names
        self._read = read
        self.shapes = shapes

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

    def matrices(self) -> list[str]:
        """The names of the arrays of numbers that are more than a row or a column."""
        return [name for name, shape in self.shapes.items() if sum(n > 1 for n in shape) > 1]


def read_column_file(path: Path, check: SizeCheck = require_few_values) -> StoredArrays | None:
    """The columns of a Parquet or .npz file. None for other files.

    A missing number is NaN, and a missing text is empty. A Parquet column of lists becomes a
    matrix, padded with NaN.
    """
    with _reporting_damage(path):
        start = file_start(path)
        refuse_unread_format(path, start)
        if start.startswith(b"PAR1"):
            return _parquet_columns(path, check)
        if start.startswith(b"PK\x03\x04") and (path.suffix == ".npz" or zipfile.is_zipfile(path)):
            return _npz_columns(path, check)
    return None


def read_array_file(path: Path, check: SizeCheck = require_few_values) -> StoredArrays | None:
    """As `read_column_file`, and also the variables of a .mat file, or a .npy file's one array."""
    with _reporting_damage(path):
        start = file_start(path)
        if start.startswith(NPY):
            return _npy_array(path, check)
        if start.startswith(MAT) or start[124:128] == b"\x00\x01IM":
            return _mat_variables(path, check)
    return read_column_file(path, check)


@contextlib.contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except Exception as error:  # zipfile, NumPy and Arrow each have many errors for damage
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or export it again."
        ) from None


def _mat_variables(path: Path, check: SizeCheck) -> StoredArrays:
    variables = _mat_file.list_variables(path)
    shapes = {name: it.shape for name, it in variables.items() if not it.other_class}

    def read(name: str) -> np.ndarray:
        return _mat_file.read_variable(path, name, variables[name], check)

    return StoredArrays(path, list(variables), read, shapes)


def _npy_array(path: Path, check: SizeCheck) -> StoredArrays:
    def read(name: str) -> np.ndarray:
        with path.open("rb") as stream:
            return _read_npy(str(path), stream, check)

    with path.open("rb") as stream:
        return StoredArrays(path, [LONE_ARRAY], read, {LONE_ARRAY: _npy_header(stream)[0]})


def _npz_columns(path: Path, check: SizeCheck) -> StoredArrays | None:
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if not all(member.endswith(".npy") for member in members):
            return None
        for member in members:
            # Damage to an array matters only if that array is asked for.
            with contextlib.suppress(Exception), archive.open(member) as stream:
                shape, dtype = _npy_header(stream)
                if dtype.kind in "biufc":
                    shapes[member.removesuffix(".npy")] = shape

    def read(name: str) -> np.ndarray:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as stream:
            return _read_npy(f"{path}, {name}", stream, check)

    return StoredArrays(path, [member.removesuffix(".npy") for member in members], read, shapes)


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def _read_npy(place: str, stream: IO[bytes], check: SizeCheck) -> np.ndarray:
    shape, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{place} holds pickled objects, and pickled objects are never loaded. "
            "Save numbers with .astype(float) or .astype(complex), and labels with .astype(str)."
        )
    if dtype.kind not in "biufcSU":
        raise InputError(f"{place} must hold real numbers, not {dtype}.")
    check(place, math.prod(shape) * max(1, dtype.itemsize // _BYTES_A_LABEL))
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _parquet_columns(path: Path, check: SizeCheck) -> StoredArrays:
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(path)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    shapes: dict[str, tuple[int, ...]] = {}
    for column in range(metadata.num_columns):
        values = sum(group.column(column).num_values for group in groups)
        check(str(path), values)
        if values > metadata.num_rows > 0:
            name = metadata.schema.column(column).path.rsplit(".", 2)[0]  # less .list.element
            shapes[name] = (metadata.num_rows, math.ceil(values / metadata.num_rows))

    def read(name: str) -> np.ndarray:
        with pyarrow.parquet.ParquetFile(path) as file:
            column = file.read([name], use_threads=False).column(0).combine_chunks()
        return _to_numpy(path, column, check)

    return StoredArrays(path, metadata.schema.to_arrow_schema().names, read, shapes)


def _to_numpy(path: Path, column: Any, check: SizeCheck) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    kinds = pa.types
    if kinds.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if kinds.is_list(kind) or kinds.is_large_list(kind) or kinds.is_fixed_size_list(kind):
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        check(str(path), len(lengths) * int(lengths.max(initial=0)))
        filled = np.arange(lengths.max(initial=0)) < lengths[:, None]
        matrix = np.full(filled.shape, np.nan)
        matrix[filled] = _to_numpy(path, column.flatten(), check)
        return matrix
    if kinds.is_string(kind) or kinds.is_large_string(kind):
        return column.fill_null("").to_numpy(zero_copy_only=False).astype(np.dtypes.StringDType())
    if kinds.is_decimal(kind) or kinds.is_null(kind) or (kind == pa.bool_() and column.null_count):
        column = column.cast(pa.float64())
    return column.to_numpy(zero_copy_only=False)
