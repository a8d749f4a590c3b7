import os
import subprocess
import sys

import pytest

COMMANDS = ["bounds", "evaluate", "channels", "sweeps", "train", "reproduce", "benchmark", "render"]
COMMANDS += ["device", "motion", "predict"]
WITHOUT = """
from importlib.machinery import PathFinder
find, absent = PathFinder.find_spec, {!r}.split()
PathFinder.find_spec = lambda name, *more: None if name in absent else find(name, *more)
from mmw_gym.cli._app import main
main()
"""


def without(modules, line, **variables):
    command = [sys.executable, "-c", WITHOUT.format(modules), *line.split()]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits_a_terminal_and_has_an_example(mmw_gym_command, command):
    finished = mmw_gym_command(f"{command} --help")
    assert finished.status == 0
    assert f"mmw-gym {command}" in finished.out.partition("Example")[2]
    assert max(map(len, finished.out.splitlines())) <= 80


def test_help_imports_nothing_slow():
    finished = without("numba torch matplotlib pyarrow scipy", "--help")
    assert (finished.returncode, finished.stderr) == (0, "")
    assert all(f"\n  {command} " in finished.stdout for command in COMMANDS)


def test_shipped_agents_run_without_torch_and_their_table_fits_a_pipe():
    finished = without(
        "torch stable_baselines3", "evaluate ppo dqn sac belief-greedy --episodes 50"
    )
    assert finished.returncode == 0, finished.stderr
    assert "\nppo " in finished.stdout and "\x1b" not in finished.stdout
    assert max(map(len, finished.stdout.splitlines())) <= 80


def test_tables_print_where_the_terminal_is_not_unicode():
    finished = without("", "evaluate cbs --episodes 5", PYTHONIOENCODING="ascii")
    assert finished.returncode == 0 and "\ncbs " in finished.stdout


@pytest.mark.parametrize(
    ("modules", "line", "extra"),
    [
        ("torch", "train", "train"),
        ("distributed", "evaluate cbs --scheduler tcp://127.0.0.1:0", "cluster"),
    ],
)
def test_a_missing_extra_says_what_to_install(modules, line, extra):
    finished = without(modules, line)
    assert finished.returncode == 2 and f'pip install ".[{extra}]"' in finished.stderr


def test_the_shell_completes_commands():
    words = {"_MMW_GYM_COMPLETE": "complete_bash", "COMP_WORDS": "mmw-gym ev", "COMP_CWORD": "1"}
    assert without("numba", "", **words).stdout.split() == ["evaluate"]
