"""Playing a suite: each policy on each task of its kind, beside that task's scripts."""

import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmw_gym.evaluation._contestants import ORACLE, Contestant, find_contestants
from mmw_gym.evaluation._episodes import common_episodes
from mmw_gym.evaluation._evaluate import Match, run_matches
from mmw_gym.evaluation._readiness import fits_kind
from mmw_gym.evaluation._workers import Workers
from mmw_gym.evaluation.benchmark._results import Benchmark
from mmw_gym.numerics._random import BENCHMARK
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, staged_folder
from mmw_gym.tasks._catalogue import make_task


@dataclasses.dataclass(frozen=True)
class SuiteTask:
    """A fixed task. Its `scripts` always play, and its `others` when no policy is asked for.

    With None for `episodes`, each stored link or route is played once.
    """

    seed: int
    environment: dict[str, Any]
    episodes: int | None
    scripts: tuple[str, ...]
    others: tuple[str, ...]


def run_suite(
    suite: str,
    tasks: Mapping[str, SuiteTask],
    policies: Any,
    out: PathLike | None,
    overwrite: bool,
    workers: Workers,
    progress: bool,
) -> Benchmark:
    # It draws, and Matplotlib is slow to import.
    from mmw_gym.evaluation.benchmark._files import require_writable, write_files

    if out is not None:
        require_writable(Path(out), overwrite)
    given = {} if policies is None else find_contestants(policies)
    planned = {name: plan_match(task, given) for name, task in tasks.items()}
    played = {name: match for name, match in planned.items() if match is not None}
    for name in given.keys() - {name for contestants, _ in played.values() for name in contestants}:
        raise InputError(
            f"{name!r} fits none of the tasks {', '.join(tasks)}: an agent plays one kind of task. "
            "Choose other tasks, or another suite."
        )
    with staged_folder(out) if out is not None else contextlib.nullcontext() as folder:
        evaluations = run_matches(list(played.values()), workers, progress, passes_apart=True)
        scripts = {name: task.scripts for name, task in tasks.items()}
        result = Benchmark(suite, dict(zip(played, evaluations, strict=True)), scripts, list(given))
        if folder is not None:
            write_files(result, folder)
    return result


def plan_match(task: SuiteTask, given: dict[str, Contestant]) -> Match | None:
    """Every script plays, since any may be the best. A policy sits out tasks of another kind."""
    episodes = common_episodes(make_task(task.environment), BENCHMARK, task.seed, task.episodes)
    if given:
        given = {name: own for name, own in given.items() if fits_kind(own, episodes.task.kind)}
        if not given:
            return None
    shipped = find_contestants([*task.scripts, *([] if given else [*task.others, ORACLE])])
    for name in given.keys() & shipped.keys():
        if getattr(given[name], "another", None) is not getattr(shipped[name], "another", None):
            raise InputError(f"{name!r} is the name of a shipped script. Give your policy another.")
    return shipped | given, episodes
