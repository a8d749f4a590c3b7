"""Where compiled kernels are kept, and when they are stale.

Numba's own cache watches the kernel's file alone, and not the functions that it calls. It also
reuses the names of its data files, so two installs that share a folder can swap kernels. Here a
kernel's folder is named by a digest of its module and of all that the module imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^(?:from|import) (mmw_gym\.|\.+)([\w.]*)(?: import (\w+))?", re.MULTILINE)


def cache_for(function: Callable[..., Any]) -> Any:
    return _Cache(function) if _cache_folder() else _NoCache()


@functools.cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the package's files that it imports at its top level."""
    source, imported = file.read_bytes() if file.is_file() else b"", []
    for start, module, name in _IMPORT.findall(source):
        folder = file.parents[len(start) - 1] if start.startswith(b".") else _PACKAGE
        path = folder.joinpath(*module.decode().split("."))
        imported.append((path / name.decode() if path.is_dir() else path).with_suffix(".py"))
    return hashlib.sha256(source).digest(), imported


@functools.cache
def _source_stamp(file: Path) -> str:
    """A digest of all that a kernel in this file can call."""
    reached = [file]
    for source in reached:
        reached += [other for other in dict.fromkeys(_read(source)[1]) if other not in reached]
    return hashlib.sha256(b"".join(_read(source)[0] for source in reached)).hexdigest()[:20]


@functools.cache
def _cache_folder() -> Path | None:
    """The first that can be written of Numba's setting, the package and the user's cache."""
    folders = [_PACKAGE / "__pycache__", Path(AppDirs("mmw-gym", False).user_cache_dir)]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen) / "mmw-gym")
    for folder in folders:
        try:
            _probe(folder)
        except OSError:
            continue
        return folder
    return None


def _probe(folder: Path) -> None:
    """Make the folder and a file in it. On Windows `tempfile` would retry a refusal for days."""
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / f"probe-{os.urandom(8).hex()}"
    file.touch(exist_ok=False)
    file.unlink()


@functools.cache
def _announce_compilation() -> None:
    later = (
        "later runs load them from a cache"
        if _cache_folder()
        else "set NUMBA_CACHE_DIR to a folder that can be written to keep them"
    )
    print(f"mmw-gym: compiling kernels for this machine; {later}.", file=sys.stderr, flush=True)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._module, self._py_file = function.__module__, file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        _probe(Path(self.get_cache_path()))

    def get_cache_path(self) -> str:
        return f"{_cache_folder()}{os.sep}{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return _source_stamp(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return self._module


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, *arguments: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged or foreign file only costs a compilation
            if (compiled := super().load_overload(*arguments)) is not None:
                return compiled
        _announce_compilation()
        return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):  # nor must a full disk stop the run
            super().save_overload(*arguments)


class _NoCache(caching.NullCache):
    def load_overload(self, *arguments: Any) -> None:
        _announce_compilation()
