"""One matrix of real numbers from a .npz, .npy or .mat file: measured first, and never a pickle."""

import math
import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO

import numpy as np

from mmw_gym.data.tables._limits import MAX_PATHS, require_few_paths
from mmw_gym.support._errors import InputError

_BYTES_A_LABEL = 64  # wider texts count as several values
_MAT_HEADER_BYTES, _MAT_MATRIX, _MAT_COMPRESSED = 128, 14, 15
_MAT_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MAT_NUMERIC_CLASSES, _MAT_COMPLEX = range(6, 16), 0x800


def read_matrix(path: Path, key: str) -> np.ndarray:
    """The matrix that is named `key`."""
    try:
        if path.suffix == ".mat":
            return _read_mat(path, key)
        if path.suffix == ".npz":
            with zipfile.ZipFile(path) as archive, archive.open(f"{key}.npy") as stream:
                return read_npy(str(path), stream)
        with path.open("rb") as stream:
            return read_npy(str(path), stream)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Unpack the whole scenario.") from None
    except Exception as error:  # zipfile and NumPy each have many errors of their own for damage
        raise InputError(
            f"{path} is damaged, or holds no matrix {key} ({type(error).__name__}: {error})."
        ) from None


def read_npy(place: str, stream: IO[bytes], kinds: str = "iuf") -> np.ndarray:
    """An array in NumPy's own format, whose dtype is of one of the `kinds`."""
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    read_header = formats.read_array_header_1_0 if old else formats.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{place} holds pickled objects, which are never opened. "
            "Save numbers with .astype(float), and labels with .astype(str)."
        )
    if dtype.kind not in kinds:
        raise InputError(f"{place} must hold real numbers, not {dtype}.")
    require_few_paths(place, math.prod(shape) * max(1, dtype.itemsize // _BYTES_A_LABEL))
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _read_mat(path: Path, key: str) -> np.ndarray:
    """MATLAB's level 5 format. Not SciPy's loadmat, which crashes Python on some damaged files."""
    most_bytes = 8 * MAX_PATHS + 1024
    with path.open("rb") as file:
        header, rest = file.read(_MAT_HEADER_BYTES), memoryview(file.read(most_bytes))
    if header[-4:] != b"\x00\x01IM":
        raise ValueError("it is not in the little-endian format of save -v7")
    while rest:
        kind, content, rest = _mat_element(rest)
        if kind == _MAT_COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, most_bytes)
            kind, content, _ = _mat_element(memoryview(unpacked))
        if kind != _MAT_MATRIX:
            continue
        _, flags, content = _mat_element(content)
        _, sizes, content = _mat_element(content)
        _, name, content = _mat_element(content)
        if name == key.encode():
            (bits,), shape = struct.unpack_from("<I", flags), np.frombuffer(sizes, "<u4").tolist()
            if bits & 0xFF not in _MAT_NUMERIC_CLASSES or bits & _MAT_COMPLEX:
                raise InputError(f"{path} must hold real numbers.")
            require_few_paths(str(path), math.prod(shape))
            kind, numbers, _ = _mat_element(content)
            return np.frombuffer(numbers, f"<{_MAT_NUMBERS[kind]}").reshape(shape, order="F")
    raise KeyError(key)


def _mat_element(data: memoryview) -> tuple[int, memoryview, memoryview]:
    """The first element's type and content, and what follows it."""
    kind, size = struct.unpack_from("<II", data)
    if small := kind >> 16:  # up to four bytes share the tag
        return kind & 0xFFFF, data[4 : 4 + small], data[8:]
    padding = 0 if kind == _MAT_COMPRESSED else -size % 8
    return kind, data[8 : 8 + size], data[8 + size + padding :]
