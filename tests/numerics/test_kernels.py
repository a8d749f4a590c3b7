"""Compiling and caching kernels, in copies of the package that have a kernel of one line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmw_gym

HEADER = "from mmw_gym.numerics._jit import jitable, kernel\n"
CALL = "from mmw_gym.physics._caller import caller; print(caller())"


def python(code, folder=None, **variables):
    command = [sys.executable, "-B", "-c", code]
    variables = os.environ | {name: str(value) for name, value in variables.items()}
    finished = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished


def install(folder):
    package = folder / "mmw_gym"
    ignored = shutil.ignore_patterns("__pycache__", "bundled")
    shutil.copytree(Path(mmw_gym.__file__).parent, package, ignore=ignored)
    (package / "__pycache__").touch()  # a file in its place: not even root can write there
    (package / "physics/_caller.py").write_text(
        f"{HEADER}from ._callee import callee\n@kernel\ndef caller(): return callee()"
    )

    def run(answer, before="", **variables):
        (package / "physics/_callee.py").write_text(
            f"{HEADER}@jitable\ndef callee(): return {answer}"
        )
        finished = python(before + CALL, folder, **{"NUMBA_CACHE_DIR": ""} | variables)
        assert finished.stdout == f"{answer}\n"
        return finished.stderr

    return run


def test_the_cache_follows_the_source_and_finds_a_folder(tmp_path):
    run, cache = install(tmp_path), tmp_path / "cache"
    assert "compiling kernels" in run(1, XDG_CACHE_HOME=cache)
    assert run(1, XDG_CACHE_HOME=cache) == ""
    assert "compiling kernels" in run(2, XDG_CACHE_HOME=cache)
    assert "set NUMBA_CACHE_DIR" in run(2, XDG_CACHE_HOME=tmp_path / "mmw_gym/__pycache__")


def test_after_a_failed_write_an_install_does_not_run_anothers_kernel(tmp_path):
    first, second = install(tmp_path / "first"), install(tmp_path / "second")
    shared = {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    disk_fills = "import numba.core.caching as c; c.IndexDataCacheFile._save_data = None; "
    first(1, **shared)
    second(2, disk_fills, **shared)
    second(2, **shared)
    assert first(1, **shared) == ""


def test_a_numba_with_other_private_classes_compiles_without_a_cache(tmp_path):
    changed = "import numba.core.caching as c; del c._CacheLocator; "
    assert "cannot cache its kernels" in install(tmp_path)(1, changed)


@pytest.mark.parametrize(
    "keywords", [{"scenario": "los"}, {"scenario": "hall", "frames": 2}, {"receiver": "ideal"}]
)
def test_plain_python_plays_what_the_compiled_kernels_play(keywords):
    keywords |= {"radio": {"tx_antennas": 16}}
    code = f"import json, mmw_gym; print(json.dumps(mmw_gym.play('cbs', **{keywords}).outcome))"
    plain = json.loads(python(code, NUMBA_DISABLE_JIT=1).stdout)
    compiled = mmw_gym.play("cbs", **keywords).outcome
    for key in "score", "transactions", "snr_db", "position_error_m":
        assert plain[key] == pytest.approx(compiled[key], rel=1e-3), key
