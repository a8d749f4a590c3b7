"""Opening a text file whatever its compression, encoding and line ends, within limits."""

import codecs
import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from mmw_gym.data.tables._formats import START_BYTES, require_text
from mmw_gym.data.tables._limits import require_few_rows
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn

MAX_BYTES = 16 * 10**9
# Real tables shrink 3 to 10 times, so beyond this it is not worth unpacking the rest.
_MAX_RATIO, _ANY_RATIO_BYTES = 200, 200 * 10**6
_BLOCK_BYTES = 1 << 20
_MARKS = (  # UTF-32 comes first, since its mark begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


class TextFile(NamedTuple):
    """A file that has been read through once, and found to be text."""

    path: Path
    encoding: str
    encoding_assumed: bool
    most_lines: int

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Yield the text, in which every line end is a newline."""
        with _open_bytes(self.path) as stream:
            yield io.TextIOWrapper(stream, self.encoding, errors="replace")


def scan_text(path: Path, encoding: str | None = None) -> TextFile:
    """Settle a file's encoding, and refuse one beyond the limits before anything is parsed."""
    with _open_bytes(path) as stream:
        start = stream.read(START_BYTES)
    require_text(path, start)
    marked = next((name for marks, name in _MARKS if start.startswith(marks)), None)
    stated = marked or encoding or _unmarked_utf16(start)
    # A code page changes only labels, and Latin-1 keeps any bytes distinct.
    for candidate in [stated] if stated else ["utf-8", "cp1252", "latin-1"]:
        with contextlib.suppress(UnicodeError):
            lines, plain = _count_lines(path, candidate)
            if encoding and (marked or plain):
                why = "has a byte-order mark, which names its own" if marked else "is plain ASCII"
                warn(f"encoding={encoding} has no effect, since {path.name} {why}.")
            return TextFile(path, candidate, not stated and candidate != "utf-8", lines)
    raise InputError(
        f"{path} is not valid {stated} text. Save it again as UTF-8, or set its encoding."
    )


def count_of(character: str, text: str) -> int:
    """`text.count` of an ASCII character, several times faster on megabytes."""
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(data == ord(character)))


def _unmarked_utf16(start: bytes) -> str | None:
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4 > start[1 - offset :: 2].count(0):
            return name
    return None


def _count_lines(path: Path, encoding: str) -> tuple[int, bool]:
    """The number of lines, and whether all of them are ASCII."""
    decoder, stored = codecs.getincrementaldecoder(encoding)(), path.stat().st_size
    lines, unpacked, plain = 1, 0, True
    with _open_bytes(path) as stream:
        while block := stream.read(_BLOCK_BYTES):
            unpacked += len(block)
            if max(stored, unpacked) > MAX_BYTES:
                raise InputError(
                    f"{path} holds more than {MAX_BYTES / 1e9:g} GB of text, which is the limit. "
                    "Keep a part of it."
                )
            if unpacked > max(_ANY_RATIO_BYTES, _MAX_RATIO * _stored_bytes_read(stream)):
                raise InputError(
                    f"{path} unpacks to over {_MAX_RATIO} times its size, which is the limit. "
                    "If it does hold a table, unpack it first."
                )
            text = decoder.decode(block)
            if "\0" in text:
                raise InputError(
                    f"{path} is damaged, or is not text: it holds zero bytes. "
                    "Copy it again, or export it as CSV."
                )
            plain = plain and len(text) == len(block) and text.isascii()
            lines += count_of("\n", text)
            if "\r" in text:
                lines += count_of("\r", text) - text.count("\r\n")
            require_few_rows(str(path), lines - 1000)  # less room for a header and comments
    decoder.decode(b"", final=True)
    return lines, plain


def _stored_bytes_read(stream: Any) -> int:
    return getattr(stream, "fileobj", stream).tell()


@contextlib.contextmanager
def _open_bytes(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as stream:
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield gzip.GzipFile(fileobj=stream) if packed else stream
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
