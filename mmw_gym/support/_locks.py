"""A lock on a file, which the operating system lifts when its process dies."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class LockHeld(Exception):
    """A live process has the lock. It may be this one."""


@contextlib.contextmanager
def file_lock(path: Path) -> Iterator[bool]:
    """Create this file and lock it for the block, without waiting. The file is then removed.

    Yields whether it is locked, since some file systems of clusters have no locks.
    """
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        locked = _lock(descriptor)
        if not _still_names(path, descriptor):  # its last holder removed it after we opened it
            raise LockHeld
    except BaseException:
        os.close(descriptor)
        raise
    try:
        yield locked
    finally:
        _release(path, descriptor)


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _HELD:
            raise LockHeld from None
        return False
    return True


def _still_names(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False


def _release(path: Path, descriptor: int) -> None:
    """Remove the file while it is still locked. Windows removes only what nobody has open."""
    if sys.platform == "win32":
        os.close(descriptor)
    with contextlib.suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
