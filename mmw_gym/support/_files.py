"""Reading settings files, and writing files so that a failure leaves the old ones whole."""

import codecs
import contextlib
import errno
import json
import math
import os
import platform
import re
import shutil
import time
import tomllib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmw_gym.support._errors import InputError
from mmw_gym.support._locks import LockHeld, file_lock

PathLike = str | os.PathLike[str]
LOCK_FILE = ".mmw-gym.lock"
_STAGING = ".partial-"
_STAGING_NAME = re.compile(r"\.partial-\w{8}(-\w{12})?")
_WEEK_S = 7 * 24 * 3600
_NO_ROOM: dict[int | None, str] = {
    errno.ENOSPC: "Free some space, or choose another place.",
    errno.EDQUOT: "Free some space, or choose another place.",
    errno.EFBIG: "Raise the limit on a file's size (ulimit -f), or choose another place.",
}
_LARGEST_SETTINGS = 10_000_000
_TOML_TEXT_OR_SPACE = re.compile(
    r"""(?P<text> \#.* | "{3}(?s:\\.|[^\\])*?(?:"{3,5}|\Z) | '{3}(?s:.)*?(?:'{3,5}|\Z)
                | "(?:\\.|[^"\\\n])*+"? | '[^'\n]*+'? )
      | (?P<wide> [\u00a0\u2000-\u200a\u202f\u205f\u3000] ) | [\u200b\u2060\ufeff]""",
    re.VERBOSE,
)


@contextlib.contextmanager
def folder_lock(folder: PathLike) -> Iterator[None]:
    """Make the folder, and keep it for this block alone. A process that dies frees it.

    Meanwhile it holds the empty file `.mmw-gym.lock`. What killed processes left in it is cleared.
    """
    folder = Path(folder)
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            locked = stack.enter_context(file_lock(folder / LOCK_FILE))
        except LockHeld:
            raise InputError(
                f"Another run is writing in {folder}. Wait for it to end, or choose another folder."
            ) from None
        except OSError as error:
            raise _cannot_write(folder, error) from None
        if not locked:
            from mmw_gym.support._warnings import warn  # it imports Rich, which is slow

            warn(f"The file system of {folder} has no locks: start only one run at a time there.")
        _clear_abandoned(folder, ours_alone=locked)
        yield


@contextlib.contextmanager
def staged_folder(folder: PathLike) -> Iterator[Path]:
    """Yield an empty folder, whose files move into `folder` once the block has succeeded.

    A folder that cannot be written fails on entry, so enter before the work starts. A full disk
    raises `InputError`, also inside the block.
    """
    folder = Path(folder)
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(folder)
            staging = _new_staging(folder, stack)
        except OSError as error:
            raise _cannot_write(folder, error) from None
        try:
            yield staging
        except Exception as error:
            if cause := _lack_of_room(error):
                raise _cannot_write(folder, cause) from None
            raise
        try:
            _move_files(staging, folder)
        except OSError as error:
            raise _cannot_write(folder, error) from None


@contextlib.contextmanager
def staged_file(path: PathLike) -> Iterator[Path]:
    """Yield a path of the same name to write to, which replaces `path` in one step."""
    path = Path(path)
    _refuse_folder(path)
    with staged_folder(path.parent) as folder:
        yield folder / path.name


def _new_staging(folder: Path, stack: contextlib.ExitStack) -> Path:
    """A new folder that lasts as long as the stack. A lock beside it shows that it is in use.

    `tempfile` is no use here: on Windows it takes a refusal for a clash of names, and retries.
    """
    while True:
        staging = folder / f"{_own_prefix()}{os.urandom(6).hex()}"
        # Another process may have taken the new lock for an abandoned one.
        with contextlib.suppress(LockHeld):
            stack.enter_context(file_lock(staging.with_suffix(".lock")))
            break
    staging.mkdir()
    stack.callback(shutil.rmtree, staging, ignore_errors=True)
    return staging


def _own_prefix() -> str:
    return f"{_STAGING}{zlib.crc32(ascii(platform.node()).encode()):08x}-"


def _clear_abandoned(folder: Path, *, ours_alone: bool = False) -> None:
    """Remove the staging folders whose locks nobody holds.

    Another machine's locks may not show here, earlier releases took none, and some file systems
    have none. Such folders are left for a week, unless the caller has the whole folder to itself.
    """
    for entry in list(folder.glob(f"{_STAGING}*")):
        name = entry.name.removesuffix(".lock")
        with contextlib.suppress(OSError, LockHeld):
            old = _STAGING_NAME.fullmatch(name) and time.time() - entry.stat().st_mtime > _WEEK_S
            if ours_alone or old or name.startswith(_own_prefix()):
                with file_lock(folder / f"{name}.lock") as locked:
                    if locked or old:
                        shutil.rmtree(folder / name, ignore_errors=True)


def _move_files(staging: Path, folder: Path) -> None:
    written = sorted(staging.iterdir())
    for file in written:
        _refuse_folder(folder / file.name)
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())
    for file in written:
        file.replace(folder / file.name)


def _lack_of_room(error: BaseException | None) -> OSError | None:
    """A library that fails to write may fail again as it tidies up, and so hide the cause."""
    while error is not None and not isinstance(error, InputError):
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            return error
        error = error.__context__
    return None


def _cannot_write(folder: Path, error: OSError) -> InputError:
    while folder.name.startswith(_STAGING):  # a staged file may be staged again
        folder = folder.parent
    remedy = _NO_ROOM.get(error.errno, "Choose another place.")
    return InputError(f"Cannot write in the folder {folder}: {error.strerror or error}. {remedy}")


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
