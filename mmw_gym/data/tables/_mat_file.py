"""MATLAB's level 5 format, as `save -v7` writes it.

SciPy's `loadmat` crashes Python on some damaged files, and unpacks a variable before its size can
be checked.
"""

import math
import struct
import zlib
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from mmw_gym.data.tables._limits import SizeCheck
from mmw_gym.support._errors import InputError

_FILE_HEADER_BYTES, _TAG_BYTES = 128, 8
_VARIABLE_HEADER_BYTES = 4096  # room for its flags, shape and name
_BLOCK_BYTES = 1 << 20
_MATRIX, _COMPRESSED = 14, 15
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED_AS |= {12: "i8", 13: "u8"}
_NUMERIC_CLASSES, _OPAQUE_CLASS, _COMPLEX_FLAG = range(6, 16), 17, 0x800
_OTHER_CLASSES = {1: "a cell array", 2: "a struct", 4: "text", 5: "a sparse matrix"}


class Variable(NamedTuple):
    """What is known of a variable before its numbers are unpacked."""

    offset: int
    shape: tuple[int, ...]
    is_complex: bool
    other_class: str | None  # what it is, unless it is an array of numbers


def list_variables(path: Path) -> dict[str, Variable]:
    """The file's variables by name. Damage raises some error other than `InputError`."""
    variables = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        mark = file.read(_FILE_HEADER_BYTES)[-4:]
        if mark == b"\x01\x00MI":
            raise InputError(
                f"{path} is a big-endian MATLAB file. Save it again with save(name, '-v7')."
            )
        if mark != b"\x00\x01IM":
            raise ValueError("it is not in the format of save -v7")
        offset = _FILE_HEADER_BYTES
        while offset + _TAG_BYTES <= size:
            kind, content, end = _variable_at(file, offset, _VARIABLE_HEADER_BYTES)
            if kind == _MATRIX:
                name, variable, _ = _header(offset, content)
                variables[name] = variable
            offset = end
    variables.pop("", None)  # where MATLAB keeps the content of its objects
    return variables


def read_variable(path: Path, name: str, variable: Variable, check: SizeCheck) -> np.ndarray:
    """A variable's numbers. No more is unpacked than its shape calls for."""
    if variable.other_class:
        raise InputError(
            f"{path}: {name} is {variable.other_class}, and only arrays of numbers are read. Save "
            "each array as a variable of its own, as save(name, '-struct', 's') does for a struct."
        )
    values = math.prod(variable.shape) * (1 + variable.is_complex)
    check(f"{path}, {name}", values)
    with path.open("rb") as file:
        content = _variable_at(file, variable.offset, 8 * values + _VARIABLE_HEADER_BYTES)[1]
    real, rest = _numbers(_header(variable.offset, content)[2], variable.shape)
    return real + 1j * _numbers(rest, variable.shape)[0] if variable.is_complex else real


def _variable_at(file: IO[bytes], offset: int, most_bytes: int) -> tuple[int, memoryview, int]:
    """The type of the file's element here, the start of its content, and where the next begins."""
    file.seek(offset)
    kind, size = struct.unpack("<II", file.read(_TAG_BYTES))
    end = offset + _TAG_BYTES + size
    if kind != _COMPRESSED:
        return kind, memoryview(file.read(min(size, most_bytes))), end + -size % 8
    unpacker = zlib.decompressobj()
    unpacked = bytearray()
    while len(unpacked) < most_bytes and not unpacker.eof:
        if not (block := file.read(min(_BLOCK_BYTES, most_bytes, end - file.tell()))):
            raise EOFError("a variable is cut short")
        unpacked += unpacker.decompress(block, most_bytes - len(unpacked))
    kind, content, _ = _element(memoryview(unpacked))
    return kind, content, end


def _header(offset: int, content: memoryview) -> tuple[str, Variable, memoryview]:
    _, flags, content = _element(content)
    (bits,) = struct.unpack_from("<I", flags)
    class_code = bits & 0xFF
    shape: tuple[int, ...] = ()
    if class_code != _OPAQUE_CLASS:
        _, sizes, content = _element(content)
        shape = tuple(np.frombuffer(sizes, "<u4").tolist())
    _, name, content = _element(content)
    other_class = None
    if class_code not in _NUMERIC_CLASSES:
        other_class = _OTHER_CLASSES.get(class_code, "an object, such as a table")
    variable = Variable(offset, shape, bool(bits & _COMPLEX_FLAG), other_class)
    return bytes(name).decode(errors="replace"), variable, content


def _numbers(content: memoryview, shape: tuple[int, ...]) -> tuple[np.ndarray, memoryview]:
    kind, numbers, rest = _element(content)
    return np.frombuffer(numbers, f"<{_STORED_AS[kind]}").reshape(shape, order="F"), rest


def _element(data: memoryview) -> tuple[int, memoryview, memoryview]:
    """The first element's type and content, and what follows it."""
    kind, size = struct.unpack_from("<II", data)
    if small := kind >> 16:  # up to four bytes share the tag
        return kind & 0xFFFF, data[4 : 4 + small], data[8:]
    return kind, data[8 : 8 + size], data[8 + size + -size % 8 :]
