"""Keeping users' modules as their files now are, in this process and in workers that are reused.

Only modules that were imported on our behalf are touched, and never an installed package's.
"""

import contextlib
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_INSTALLED = {"site-packages", "dist-packages"}
_OURS = ("mmw_gym", "mmw_baselines", "mmw_agents")


class _Imported(NamedTuple):
    file: Path
    digest: bytes | None
    is_neighbour: bool  # of a policy's file, in its folder


_imported: dict[str, _Imported] = {}
_folders: set[str] = set()  # that we added to the import path


@contextlib.contextmanager
def current_imports(folder: Path | None = None) -> Iterator[None]:
    """What this block imports is read anew if it was edited. `folder` holds a file's neighbours."""
    importlib.invalidate_caches()
    _reload_if_edited()
    if folder is not None:
        if _has_namesakes(folder):
            forget_users_modules()
        _look_in(str(folder))
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in sys.modules.keys() - before:
            if file := _users_file(name):
                near = folder is not None and _is_in(folder, name, file)
                _imported[name] = _Imported(file, _digest(file), near)


def _reload_if_edited() -> None:
    """All of them, since one may hold names from another, and in place, since the user may too."""
    edited = [own.file for own in list(_imported.values()) if _digest(own.file) != own.digest]
    for file in edited:  # its bytecode is checked by size and second alone
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(file))).unlink()
    # A module is listed once its import has ended, so after those that it imports.
    for name in [name for name in list(sys.modules) if edited and name in _imported]:
        try:
            file = Path(importlib.reload(sys.modules[name]).__file__ or "").absolute()
            _imported[name] = _imported[name]._replace(file=file, digest=_digest(file))
        except Exception:  # whoever still needs it will import it, and hear of the fault
            sys.modules.pop(name, None)
    for name in _imported.keys() - sys.modules.keys():
        del _imported[name]


def forget_users_modules() -> None:
    while _imported:
        sys.modules.pop(_imported.popitem()[0], None)


@contextlib.contextmanager
def neighbours_by_value() -> Iterator[None]:
    """Pickle their code and not their names, since a cluster's workers do not have the files."""
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    names = [name for name, own in _imported.items() if own.is_neighbour and name not in known]
    modules = [sys.modules[name] for name in names if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _look_in(folder: str) -> None:
    """After the installed packages, and before the folders of other policies."""
    if folder in _folders or folder not in sys.path:
        others = [own for own in sys.path if own in _folders and own != folder]
        _folders.add(folder)
        sys.path[:] = [own for own in sys.path if own not in _folders] + [folder, *others]


def _has_namesakes(folder: Path) -> bool:
    """Whether another policy's neighbour has taken the name of a module in this folder."""
    return any(
        own.is_neighbour and not _is_in(folder, name, own.file)
        for name, own in _imported.items()
        if (folder / f"{name}.py").is_file() or (folder / name).is_dir()
    )


def _is_in(folder: Path, name: str, file: Path) -> bool:
    top = folder / name.partition(".")[0]
    return file == top.with_suffix(".py") or file.is_relative_to(top)


def _users_file(name: str) -> Path | None:
    source = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if not isinstance(source, str) or not source.endswith(".py"):
        return None
    file = Path(source).absolute()
    installed = _INSTALLED & {*file.parts} or file.is_relative_to(sysconfig.get_path("stdlib"))
    ours = name.partition(".")[0] in _OURS or name.startswith("_mmw_user_")
    return None if installed or ours or not Path(source).is_file() else file


def _digest(file: Path) -> bytes | None:
    try:
        return hashlib.sha256(file.read_bytes()).digest()
    except OSError:
        return None
