"""Writing where there is no room or no permission, and beside other processes."""

import contextlib
import errno
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from mmw_gym import InputError
from mmw_gym.numerics import _cache
from mmw_gym.plots._style import new_figure
from mmw_gym.support import _locks
from mmw_gym.support._files import folder_lock, staged_file, staged_folder

HOLDER = """
import sys
from mmw_gym.support._files import {0}
with {0}(sys.argv[1]) as staging:
    if staging:
        (staging / "theirs").write_text("whole")
    print(flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def another_process_in(manager, folder):
    command = [sys.executable, "-c", HOLDER.format(manager), folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


@contextlib.contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def names(folder):
    return sorted(entry.name for entry in folder.iterdir())


def write(path):
    with staged_file(path) as file:
        file.write_text("whole")


def test_a_folder_is_locked_for_as_long_as_its_holder_lives(tmp_path):
    with another_process_in("folder_lock", tmp_path) as holder:
        for _ in range(2):
            with pytest.raises(InputError, match="Another run is writing"), folder_lock(tmp_path):
                pass
        holder.kill()
    with folder_lock(tmp_path), pytest.raises(InputError), folder_lock(tmp_path):
        pass
    assert names(tmp_path) == []


def test_a_killed_writers_folder_is_cleared_and_a_live_ones_is_kept(tmp_path):
    with another_process_in("staged_folder", tmp_path):
        with another_process_in("staged_folder", tmp_path) as killed:
            killed.kill()
        assert len(list(tmp_path.glob(".partial-*/theirs"))) == 2
        write(tmp_path / "ours")
        assert len(list(tmp_path.glob(".partial-*/theirs"))) == 1
        with folder_lock(tmp_path):
            pass
    assert names(tmp_path) == ["ours", "theirs"]


def test_writers_in_one_process_leave_each_other_alone(tmp_path):
    with staged_file(tmp_path / "outer") as file:
        file.write_text("whole")
        write(tmp_path / "inner")
    assert names(tmp_path) == ["inner", "outer"]


def test_a_folder_that_may_be_in_use_without_a_lock_stays_for_a_week(tmp_path):
    for name, days in {".partial-k3_x9a0b": 8, ".partial-0b9x_3ka": 6, ".partial-notes": 8}.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    write(tmp_path / "ours")
    assert names(tmp_path) == [".partial-0b9x_3ka", ".partial-notes", "ours"]
    with folder_lock(tmp_path):
        assert not list(tmp_path.glob(".partial-*"))


def test_a_file_system_without_locks_is_written_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(_locks, "_lock", lambda _: False)
    with staged_file(tmp_path / "outer") as file:
        file.write_text("whole")
        with pytest.warns(UserWarning, match="has no locks"), folder_lock(tmp_path):
            write(tmp_path / "inner")
    assert names(tmp_path) == ["inner", "outer"]


@pytest.mark.parametrize("ending", ["json", "png", "pdf", "svg"])
def test_a_file_over_the_size_limit_gets_a_message_and_the_old_one_stays(tmp_path, ending):
    path = tmp_path / f"result.{ending}"
    path.write_text("old")
    figure = new_figure(3, 3)
    figure.subplots().plot(np.random.default_rng(0).random(2000))
    with (
        pytest.raises(InputError, match=r"File too large.*ulimit -f") as refusal,
        files_limited_to(1000),
        staged_file(path) as outer,
        staged_file(outer) as file,
    ):
        file.write_text("0" * 2000) if ending == "json" else figure.savefig(file)
    assert f"folder {tmp_path}:" in str(refusal.value)
    assert names(tmp_path) == [path.name] and path.read_text() == "old"


def test_a_disk_that_fills_as_the_file_is_flushed_gets_a_message(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="Free some space"):
        write(tmp_path / "result")
    assert names(tmp_path) == []


def test_another_error_inside_the_block_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(FileNotFoundError), staged_folder(tmp_path):
        (tmp_path / "missing").read_text()


@pytest.fixture
def refusals(monkeypatch):
    """As on Windows: creating a file is refused, though the folder says that it can be written."""
    refused = []

    def refuse(path, *_, **__):
        refused.append(path)
        assert len(refused) < 10, "it keeps trying"
        raise PermissionError(errno.EACCES, "Access is denied")

    class Windows:
        name = "nt"
        open = mkdir = staticmethod(refuse)

        def __getattr__(self, name):
            return getattr(os, name)

    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "_os", Windows())
        patch.setattr(os, "open", refuse)
        yield refused


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, refusals):
    with pytest.raises(InputError, match="Access is denied"):
        write(tmp_path / "result")
    assert len(refusals) == 1


def test_each_cache_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch, refusals):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Path, "mkdir", lambda *_, **__: None)
    assert _cache._cache_folder.__wrapped__() is None
    monkeypatch.setattr(_cache, "_cache_folder", lambda: tmp_path)
    with pytest.raises(PermissionError):
        _cache._Locator(write, __file__).ensure_cache_path()
    assert len(refusals) == 4
