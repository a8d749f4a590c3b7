"""Writing files so that a failure leaves the old ones whole."""

import contextlib
import json
import math
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mmw_gym._errors import InputError

PathLike = str | os.PathLike[str]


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
