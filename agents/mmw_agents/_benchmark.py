"""The benchmark: fixed tasks, links and seeds, which training and `evaluate` never draw."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable
from typing import Any

from mmw_agents._core import Benchmark, PathLike, SuiteTask, Workers, require_known, run_suite
from mmw_gym import Channels, InputError, Motion, Sweeps, load_channels, load_motion, load_sweeps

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


_PAIR_SCRIPTS = ("pairs-round-robin", "pairs-bandit", "pairs-jpbs", "pairs-map")


def _pairs(seed: int, routes: int | None = 500, **environment: Any) -> SuiteTask:
    place = {} if "channels" in environment else {"scenario": "atrium"}
    keywords = place | environment | {"pairs": True}
    return SuiteTask(seed, keywords, routes, _PAIR_SCRIPTS, ("ppo-pairs",))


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
    "pairs-v0": {
        "atrium": _pairs(200),
        "swinging": _pairs(201, sway_rad=math.radians(30)),
        "fast": _pairs(202, turning_rad_s=2.0),
        "blind": _pairs(203, sensor="none"),
        "late": _pairs(204, report_delay=3),
        "weak": _pairs(205, snr_offset_db=-10.0),
        "strong": _pairs(206, snr_offset_db=15.0),
        # Each stored route is played ten times, with the handset turning in another way.
        "street-routes": _pairs(207, 600, scenario="street-routes", split="test"),
        "office-routes": _pairs(208, 640, scenario="office-routes", split="test"),
    },
}
_SWEEPS_SEED = 106
_MOTION_SEED = 209
_CHANNELS_SEED = 210


def benchmark(
    policies: Any = None,
    *,
    out: PathLike | None = None,
    tasks: Iterable[str] | None = None,
    suite: str = "v0",
    sweeps: Any = None,
    motion: Any = None,
    channels: Any = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Benchmark:
    """Rank policies on the benchmark's tasks, beside a usual script and each task's best.

    Args:
        policies: as for `mmw_gym.evaluate`. By default all that ship.
        out: a folder for the tables, the episodes and the plot.
        tasks: by default all of the suite's.
        suite: "v0" for beam selection, "tracking-v0" or "pairs-v0".
        sweeps: one or more measured sites. Each adds a task on its test routes to "tracking-v0".
        motion: one or more recordings. Each adds `atrium` with its test stretches to "pairs-v0".
        channels: one or more traced sites. Each adds a task on its test routes to "pairs-v0", or
            on all its routes if it is too small to have a test part.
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
    for keyword, sources in ("sweeps", sweeps), ("motion", motion), ("channels", channels):
        for source in sources if isinstance(sources, list | tuple) else [sources]:
            if source is not None:
                _add_own(suite, keyword, source, chosen)
    workers = Workers(jobs=jobs, scheduler=scheduler)
    return run_suite(suite, chosen, policies, out, overwrite, workers, progress)


def _add_own(suite: str, keyword: str, source: Any, tasks: dict[str, SuiteTask]) -> None:
    home, load, task_of = _OWN_TASKS[keyword]
    if suite != home:
        raise InputError(
            f"{keyword} does not apply to the suite {suite}: add {keyword} to the suite {home}."
        )
    loaded = load(source)
    is_path = isinstance(source, str | os.PathLike)
    name = os.fspath(source) if is_path else loaded.describe()["source"]
    if name in tasks or name in SUITES[suite]:
        raise InputError(
            f"Two tasks would be named {name!r}. Give each site once, by a path of its own."
        )
    tasks[name] = task_of(loaded)


def _on_sweeps(site: Sweeps) -> SuiteTask:
    task = _tracking(_SWEEPS_SEED, None, sweeps=site, split="test")
    fitted = (*(["position-knn"] if site.describe()["orientation"] else []), "position-track")
    return dataclasses.replace(task, scripts=(*task.scripts, *fitted))


def _on_motion(motion: Motion) -> SuiteTask:
    return _pairs(_MOTION_SEED, motion=motion, split="test")


def _on_channels(site: Channels) -> SuiteTask:
    """Its routes are played whole and equally often, about 500 times in all."""
    try:
        split, routes = "test", len(site.route_labels("test"))
    except InputError:
        split, routes = "all", len(site.route_labels(None))
    return _pairs(_CHANNELS_SEED, routes * max(1, 500 // routes), channels=site, split=split)


# For each keyword: the suite that takes it, its reader, and its task
_OWN_TASKS: dict[str, tuple[str, Callable[..., Any], Callable[[Any], SuiteTask]]] = {
    "sweeps": ("tracking-v0", load_sweeps, _on_sweeps),
    "motion": ("pairs-v0", load_motion, _on_motion),
    "channels": ("pairs-v0", load_channels, _on_channels),
}
