"""The benchmark: fixed tasks, links and seeds, which training and `evaluate` never draw."""

import dataclasses
import math
import os
from collections.abc import Iterable
from typing import Any

from mmw_agents._core import Benchmark, PathLike, SuiteTask, Workers, require_known, run_suite
from mmw_gym import InputError, load_sweeps

_SELECTORS = (
    *("sweep", "cbs", "d-jpbs", "c-jpbs", "d-jpbs-opt", "c-jpbs-opt"),
    *("cbs-steered", "jpbs-tuned", "hiepm", "belief-greedy"),
)
_TRACKERS = ("periodic-sweep", "neighbours", "jpbs-track", "belief-track")


def _selection(
    seed: int,
    environment: dict[str, Any],
    episodes: int | None = 4000,
    scripts: tuple[str, ...] = _SELECTORS,
    others: tuple[str, ...] = ("ppo", "dqn", "sac", "random"),
) -> SuiteTask:
    return SuiteTask(seed, environment, episodes, scripts, others)


def _tracking(seed: int, routes: int | None = 1000, **environment: Any) -> SuiteTask:
    """`cbs` and `belief-rsrp` search afresh in every frame, which shows what tracking is worth."""
    scripts = ("cbs", "belief-rsrp", *_TRACKERS)
    return SuiteTask(seed, environment | {"receiver": "rsrp"}, routes, scripts, ("ppo-track",))


# Published tables rest on these. A change to any of them is a new suite, beside this one.
SUITES = {
    "v0": {
        "los": _selection(0, {"scenario": "los"}),
        "scattering": _selection(1, {"scenario": "scattering"}),
        "far": _selection(2, {"scenario": "scattering", "distance_m": (20, 40)}),
        "paper": _selection(3, {"scenario": "paper"}),
        "street-canyon": _selection(
            4, {"scenario": "street-canyon", "split": "test"}, episodes=None
        ),
        "two-bit": _selection(
            5,
            {"scenario": "scattering", "codebook": "two-bit"},
            # The tuned scripts play too, with every beam snapped, so that the bar is a real one.
            scripts=("sweep", "cbs", "d-jpbs", "d-jpbs-opt", "jpbs-tuned", "belief-greedy"),
            others=("ppo-two-bit",),
        ),
        "joint": _selection(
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
        "still": _selection(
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
    chosen = {name: SUITES[suite][name] for name in names}
    chosen |= _sites(suite, sweeps)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    return run_suite(suite, chosen, policies, out, overwrite, workers, progress)


def _sites(suite: str, sweeps: Any) -> dict[str, SuiteTask]:
    if sweeps is None:
        return {}
    if suite == "v0":
        raise InputError("Measured sweeps are routes: add them to the suite tracking-v0.")
    tasks: dict[str, SuiteTask] = {}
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
