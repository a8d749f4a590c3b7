"""The benchmark: fixed tasks, links and seeds, which training and `evaluate` never draw."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mmw_agents._benchmark.files import require_writable, write_files
from mmw_agents._benchmark.results import Benchmark
from mmw_agents._core import (
    BENCHMARK,
    ENV_IDS,
    ORACLE,
    Contestant,
    Match,
    PathLike,
    Workers,
    common_episodes,
    find_contestants,
    make_task,
    plain_id,
    require_known,
    run_matches,
    staged_folder,
)
from mmw_gym import InputError, load_sweeps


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


_TRACKERS = ("periodic-sweep", "neighbours", "jpbs-track", "belief-track")


def _tracking(seed: int, routes: int | None = 1000, **environment: Any) -> _Task:
    """`cbs` and `belief-rsrp` search afresh in every frame, which shows what tracking is worth."""
    scripts = ("cbs", "belief-rsrp", *_TRACKERS)
    return _Task(seed, environment | {"receiver": "rsrp"}, routes, scripts, ("ppo-track",))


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
    },
    "tracking-v0": {
        "plaza": _tracking(100, scenario="plaza"),
        "hall": _tracking(101, scenario="hall"),
        "street-routes": _tracking(102, 600, scenario="street-routes", split="test"),
        "fast": _tracking(103, scenario="plaza", speed_m_s=(10, 25)),
        "weak": _tracking(104, scenario="plaza", radio={"nominal_range_m": 20 / math.sqrt(10)}),
        "still": _Task(
            105,
            {"scenario": "scattering", "receiver": "rsrp"},
            scripts=(
                *("sweep", "cbs", "d-jpbs", "c-jpbs"),
                *("jpbs-tuned", "hiepm", "belief-greedy", "belief-rsrp"),
            ),
            others=("ppo-rsrp",),
        ),
    },
}
_SITE_SEED = 106


def benchmark(
    policies: Any = None,
    *,
    out: PathLike | None = None,
    tasks: Iterable[str] | None = None,
    suite: str = "v0",
    sweeps: Any = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Benchmark:
    """Rank policies on the benchmark's tasks, beside CBS and each task's best script.

    Args:
        policies: as for `mmw_gym.evaluate`. By default all that ship.
        out: a folder for the tables, the episodes and the plot.
        tasks: by default all of the suite's.
        suite: "v0" for beam selection, or "tracking-v0".
        sweeps: one or more measured sites. Each adds a task on its test routes to "tracking-v0".
        overwrite: replace the tables in `out` even if they were edited, or are not ours.
        jobs: processes to spread the work over; -1 for all cores.
        scheduler: "tcp://HOST:PORT" of a Dask cluster to run on.
        progress: show a bar on standard error.
    """
    require_known("suite", suite, SUITES)
    names = [tasks] if isinstance(tasks, str) else list(dict.fromkeys(tasks or SUITES[suite]))
    for name in names:
        require_known("task", name, SUITES[suite])
    if out is not None:
        require_writable(Path(out), overwrite)
    chosen = {name: SUITES[suite][name] for name in names}
    chosen |= _sites(suite, sweeps)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    given = {} if policies is None else find_contestants(policies)
    planned = {name: _match(task, given, suite != "v0") for name, task in chosen.items()}
    played = {name: match for name, match in planned.items() if match is not None}
    for name in given.keys() - {name for contestants, _ in played.values() for name in contestants}:
        raise InputError(
            f"{name!r} fits none of the tasks {', '.join(chosen)}: an agent plays either beam "
            "selection or tracking. Choose other tasks."
        )
    names, matches = list(played), list(played.values())
    with staged_folder(out) if out is not None else contextlib.nullcontext() as folder:
        evaluations = dict(zip(names, run_matches(matches, workers, progress), strict=True))
        scripts = {name: task.scripts for name, task in chosen.items()}
        result = Benchmark(suite, evaluations, scripts, list(given))
        if folder is not None:
            write_files(result, folder)
    return result


def _sites(suite: str, sweeps: Any) -> dict[str, _Task]:
    if sweeps is None:
        return {}
    if suite == "v0":
        raise InputError("Measured sweeps are routes: add them to the suite tracking-v0.")
    tasks: dict[str, _Task] = {}
    for source in sweeps if isinstance(sweeps, list | tuple) else [sweeps]:
        site = load_sweeps(source)
        described = site.describe()
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else described["source"]
        if name in tasks or name in SUITES[suite]:
            raise InputError(
                f"Two tasks would be named {name!r}. Give each site once, by a path of its own."
            )
        task = _tracking(_SITE_SEED, None, sweeps=site, split="test")
        fitted = (*(["position-knn"] if described["orientation"] else []), "position-track")
        tasks[name] = dataclasses.replace(task, scripts=(*task.scripts, *fitted))
    return tasks


def _match(task: _Task, given: dict[str, Contestant], mixed: bool) -> Match | None:
    """Every script plays, since any of them may be the best.

    In a suite that is `mixed` of selection and tracking, an agent plays the tasks of its kind.
    """
    episodes = common_episodes(make_task(task.environment), BENCHMARK, task.seed, task.episodes)
    if mixed and given:
        given = {name: own for name, own in given.items() if _plays(own, episodes.task.tracking)}
        if not given:
            return None
    shipped = find_contestants([*task.scripts, *([] if given else [*task.others, ORACLE])])
    for name in given.keys() & shipped.keys():
        if getattr(given[name], "another", None) is not getattr(shipped[name], "another", None):
            raise InputError(f"{name!r} is the name of a shipped script. Give your policy another.")
    return shipped | given, episodes


def _plays(contestant: Contestant, tracking: bool) -> bool:
    env_id = getattr(contestant, "env_id", None)
    return env_id is None or ENV_IDS[plain_id(env_id)].tracking == tracking
