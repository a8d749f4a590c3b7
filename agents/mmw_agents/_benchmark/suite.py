"""The benchmark: fixed tasks, links and seeds, which training and `evaluate` never draw."""

import contextlib
import dataclasses
from collections.abc import Iterable
from typing import Any

from mmw_agents._benchmark.files import write_files
from mmw_agents._benchmark.results import Benchmark
from mmw_agents._core import (
    BENCHMARK,
    ORACLE,
    Contestant,
    Match,
    PathLike,
    Workers,
    common_episodes,
    find_contestants,
    make_task,
    require_known,
    run_matches,
    staged_folder,
)
from mmw_gym import InputError


@dataclasses.dataclass(frozen=True)
class _Task:
    seed: int
    environment: dict[str, Any]
    episodes: int | None = 4000
    scripts: tuple[str, ...] = (
        *("sweep", "cbs", "d-jpbs", "c-jpbs", "d-jpbs-opt", "c-jpbs-opt"),
        *("cbs-steered", "jpbs-tuned", "hiepm", "belief-greedy"),
    )
    others: tuple[str, ...] = ("ppo", "dqn", "sac", "random")


# Published tables rest on these. A change to any of them is a new suite, beside this one.
SUITES = {
    "v0": {
        "los": _Task(0, {"scenario": "los"}),
        "scattering": _Task(1, {"scenario": "scattering"}),
        "far": _Task(2, {"scenario": "scattering", "distance_m": (20, 40)}),
        "paper": _Task(3, {"scenario": "paper"}),
        "street-canyon": _Task(4, {"scenario": "street-canyon", "split": "test"}, episodes=None),
        "two-bit": _Task(
            5,
            {"scenario": "scattering", "codebook": "two-bit"},
            # The tuned scripts play too, with every beam snapped, so that the bar is a real one.
            scripts=("sweep", "cbs", "d-jpbs", "d-jpbs-opt", "jpbs-tuned", "belief-greedy"),
            others=("ppo-two-bit",),
        ),
        "joint": _Task(
            6,
            {"scenario": "scattering", "position_weight": 0.5},
            others=("ppo-joint", "ppo", "dqn", "sac", "random"),
        ),
    }
}


def benchmark(
    policies: Any = None,
    *,
    out: PathLike | None = None,
    tasks: Iterable[str] | None = None,
    suite: str = "v0",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Benchmark:
    """Rank policies on the benchmark's tasks, beside CBS and each task's best script.

    Args:
        policies: as for `mmw_gym.evaluate`. By default all that ship.
        out: a folder for the tables, the episodes and the plot.
        tasks: by default all of the suite's.
        suite: the benchmark's version.
        jobs: processes to spread the work over; -1 for all cores.
        scheduler: "tcp://HOST:PORT" of a Dask cluster to run on.
        progress: show a bar on standard error.
    """
    require_known("suite", suite, SUITES)
    names = [tasks] if isinstance(tasks, str) else list(dict.fromkeys(tasks or SUITES[suite]))
    for name in names:
        require_known("task", name, SUITES[suite])
    chosen = {name: SUITES[suite][name] for name in names}
    workers = Workers(jobs=jobs, scheduler=scheduler)
    given = {} if policies is None else find_contestants(policies)
    matches = [_match(task, given) for task in chosen.values()]
    with staged_folder(out) if out is not None else contextlib.nullcontext() as folder:
        evaluations = dict(zip(names, run_matches(matches, workers, progress), strict=True))
        scripts = {name: task.scripts for name, task in chosen.items()}
        result = Benchmark(suite, evaluations, scripts, list(given))
        if folder is not None:
            write_files(result, folder)
    return result


def _match(task: _Task, given: dict[str, Contestant]) -> Match:
    """Every script plays, since any of them may be the best."""
    shipped = find_contestants([*task.scripts, *([] if given else [*task.others, ORACLE])])
    for name in given.keys() & shipped.keys():
        if getattr(given[name], "another", None) is not getattr(shipped[name], "another", None):
            raise InputError(f"{name!r} is the name of a shipped script. Give your policy another.")
    episodes = common_episodes(make_task(task.environment), BENCHMARK, task.seed, task.episodes)
    return shipped | given, episodes
