"""The files of a DeepSense 6G scenario, in a folder or inside a zip that is never extracted."""

import os
import posixpath
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from mmw_gym.support._errors import InputError

INDEX_WITHIN_FOLDERS = 3
_ABSOLUTE = re.compile(r"/|[A-Za-z]:")


class ScenarioFiles(Protocol):
    """Files by their names from a root, with forward slashes, in any case."""

    def tables(self) -> Iterator[str]:
        """The names of the CSV files near the root."""

    def find(self, name: str) -> tuple[str, int] | None:
        """A file's true name and its size, without reading it. Raises `Outside`."""

    def read(self, name: str, most_bytes: int) -> bytes:
        """The start of a file that was found."""


class Outside(Exception):
    """A name leads out of the scenario's folder."""


def inner_name(folder: str, cell: str) -> str:
    """The name of the file that a cell of the index in `folder` points to."""
    name = posixpath.normpath(cell.replace("\\", "/"))
    if _ABSOLUTE.match(name) or name.partition("/")[0] == ".." or "\0" in name:
        raise Outside
    return f"{folder}/{name}" if folder else name


def _is_table(name: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in name.split("/"))
    return name.lower().endswith((".csv", ".csv.gz")) and not hidden


class FolderFiles:
    """Files on a disk. Links may not lead out of the root."""

    def __init__(self, root: Path) -> None:
        self._root = root.resolve()
        self._folders: dict[str, str | None] = {"": str(self._root)}
        self._listings: dict[str, dict[str, str]] = {}

    def tables(self) -> Iterator[str]:
        level = [self._root]
        for _ in range(INDEX_WITHIN_FOLDERS + 1):
            entries = [entry for folder in level for entry in sorted(folder.iterdir())]
            names = (entry.relative_to(self._root).as_posix() for entry in entries)
            yield from (name for name in names if _is_table(name) and (self._root / name).is_file())
            # The units' folders hold a file for each sweep, and no index.
            inner = (entry for entry in entries if not entry.name.lower().startswith(("unit", ".")))
            level = [entry for entry in inner if entry.is_dir() and os.access(entry, os.R_OK)]

    def find(self, name: str) -> tuple[str, int] | None:
        found = self._entry(name)
        return (found[0], found[1].st_size) if found and stat.S_ISREG(found[1].st_mode) else None

    def read(self, name: str, most_bytes: int) -> bytes:
        with open(name, "rb", buffering=0) as stream:  # noqa: PTH123, since a Path costs as much
            return stream.read(most_bytes)

    def _entry(self, name: str) -> tuple[str, os.stat_result] | None:
        parent, _, base = name.rpartition("/")
        if parent not in self._folders:
            found = self._entry(parent)
            self._folders[parent] = found[0] if found and stat.S_ISDIR(found[1].st_mode) else None
        if (folder := self._folders[parent]) is None:
            return None
        try:
            status = os.lstat(path := f"{folder}/{base}")
        except OSError:  # an index that was made on Windows may spell a name in another case
            if folder not in self._listings:
                self._listings[folder] = {it.name.lower(): str(it) for it in Path(folder).iterdir()}
            if base.lower() not in self._listings[folder]:
                return None
            status = os.lstat(path := self._listings[folder][base.lower()])
        if not stat.S_ISLNK(status.st_mode):
            return path, status
        target = Path(os.path.realpath(path))
        if not target.is_relative_to(self._root):
            raise Outside
        return (str(target), target.stat()) if target.exists() else None


class ZipFiles:
    """The members of a zip. None is unpacked beyond the size that the zip states for it."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self._path, self._archive = path, archive
        members = (member for member in archive.infolist() if not member.is_dir())
        self._members = {posixpath.normpath(it.filename.replace("\\", "/")): it for it in members}
        self._spellings = {name.lower(): name for name in self._members}

    def tables(self) -> Iterator[str]:
        near = (name for name in self._members if name.count("/") <= INDEX_WITHIN_FOLDERS)
        return iter(sorted(filter(_is_table, near)))

    def find(self, name: str) -> tuple[str, int] | None:
        found = name if name in self._members else self._spellings.get(name.lower())
        return None if found is None else (found, self._members[found].file_size)

    def read(self, name: str, most_bytes: int) -> bytes:
        member = self._members[name]
        # Python unpacks the other methods without a bound on the size.
        usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not usual:
            raise InputError(
                f"{self._path}: {name} is encrypted, or is packed by a method other than deflate. "
                "Unpack the zip, and give its folder."
            )
        try:
            with self._archive.open(member) as stream:
                return stream.read(most_bytes)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
            raise InputError(
                f"{self._path} is damaged at {name} ({error}). Download it again."
            ) from None
