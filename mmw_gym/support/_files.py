"""Reading settings files, and writing files so that a failure leaves the old ones whole."""

import codecs
import contextlib
import json
import math
import os
import re
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmw_gym.support._errors import InputError

PathLike = str | os.PathLike[str]
_LARGEST_SETTINGS = 10_000_000
_TOML_TEXT_OR_SPACE = re.compile(
    r"""(?P<text> \#.* | "{3}(?s:\\.|[^\\])*?(?:"{3,5}|\Z) | '{3}(?s:.)*?(?:'{3,5}|\Z)
                | "(?:\\.|[^"\\\n])*+"? | '[^'\n]*+'? )
      | (?P<wide> [\u00a0\u2000-\u200a\u202f\u205f\u3000] ) | [\u200b\u2060\ufeff]""",
    re.VERBOSE,
)


@contextlib.contextmanager
def staged_folder(folder: PathLike) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` once the block has succeeded.

    A folder that cannot be written fails on entry, so enter before the work starts.
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)
    except OSError as error:
        raise InputError(
            f"Cannot write in the folder {folder}: {error.strerror}. Choose another place."
        ) from None
    with staging:
        yield Path(staging.name)
        written = sorted(Path(staging.name).iterdir())
        for file in written:
            _refuse_folder(folder / file.name)
            with file.open("rb+") as stream:
                os.fsync(stream.fileno())
        for file in written:
            file.replace(folder / file.name)


@contextlib.contextmanager
def staged_file(path: PathLike) -> Iterator[Path]:
    """Yield a path of the same name to write to, which replaces `path` in one step."""
    path = Path(path)
    _refuse_folder(path)
    with staged_folder(path.parent) as folder:
        yield folder / path.name


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder, where a file should go. Choose another name.")


def strict_json(value: Any) -> str:
    """JSON in which every infinity or NaN is null."""
    return json.dumps(_finite(value), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def spreadsheet_text(label: str) -> str:
    """A CSV cell that a spreadsheet shows as text and never runs as a formula."""
    return f"'{label}" if label.startswith(("=", "+", "-", "@", "\t", "\r", "'")) else label


def read_text(path: PathLike) -> str:
    """A small settings file, in UTF-8 or with a byte-order mark, with any line ends."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(_LARGEST_SETTINGS + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > _LARGEST_SETTINGS:
        raise InputError(f"{path} is over 10 MB, so it is no settings file. Check the path.")
    utf_16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf_16 else "utf-8-sig")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_format(path: PathLike, found: object, newest: int) -> None:
    """Refuse a file whose format version this release does not know."""
    if found is None:
        raise InputError(f"{path} does not state its format: add `format` with the value {newest}.")
    if type(found) is not int or found < 1:
        raise InputError(f"{path} has format {found!r}: write a plain whole number, like {newest}.")
    if found > newest:
        raise InputError(
            f"{path} has format {found!r}, and this release reads up to {newest}. Upgrade mmw-gym."
        )


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(_with_plain_spaces(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None


def _with_plain_spaces(toml: str) -> str:
    """Text that is pasted from a web page has spaces which TOML allows only in strings."""
    return _TOML_TEXT_OR_SPACE.sub(lambda found: found["text"] or " " * bool(found["wide"]), toml)


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is damaged, or is not JSON: {error}. Restore it.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} is not a file of mmw-gym's: it holds no JSON object.")
    return content
