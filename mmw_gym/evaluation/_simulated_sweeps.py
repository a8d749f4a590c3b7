"""Data sets: any sampled or traced task, as a table of sweeps."""

import dataclasses
import importlib.util
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from mmw_gym.data.rays._links import SPLITS
from mmw_gym.data.rays._load import load_channels
from mmw_gym.data.sweeps._assembly import assemble
from mmw_gym.data.sweeps._columns import (
    IN_METRES,
    MAX_BEAMS,
    MAX_SWEEPS,
    Layout,
    power_names,
    require_few_powers,
)
from mmw_gym.data.sweeps._recording import Rows
from mmw_gym.data.sweeps._simulation import Simulation, Swept
from mmw_gym.data.sweeps._sweep_settings import SweepSettings
from mmw_gym.data.sweeps._sweeps import Sweeps, calibrate, own_settings
from mmw_gym.evaluation._episodes import (
    DEFAULT_EPISODES,
    DEFAULT_ROUTES,
    Episodes,
    plan_episodes,
)
from mmw_gym.evaluation._swept_keywords import SWEPT_KEYWORDS, names_a_site
from mmw_gym.numerics._random import EVALUATION, TRAINING
from mmw_gym.support._errors import InputError
from mmw_gym.support._progress import progress_bar
from mmw_gym.support._settings import Settings
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import make_task
from mmw_gym.tasks._kind import Task

_DEFAULT_TEST_SHARE = 0.2
_FRAMES_AT_ONCE = 8192
_MOST_EPISODES_AT_ONCE = 1024
_SWEEPS_TO_FIT = 20_000


class Sweeper(Protocol):
    beams: int
    simulation: Simulation

    def sweep(self, plans: np.ndarray) -> Swept: ...


class Sweeping(Protocol):
    """The module `_sweeping`, which stands beside each task's own."""

    Sweeper: Callable[[Any, int | None], Sweeper]  # from the task, and the `beams` asked for

    def reported(self, task: Any, snr: np.ndarray) -> np.ndarray:
        """What a policy would be told of beams with these SNRs: a row for each report."""


class _Request(Settings):
    episodes: int | None = Field(ge=1, le=MAX_SWEEPS)
    seed: int = Field(ge=0)
    beams: int | None = Field(ge=2, le=MAX_BEAMS)
    test_share: float | None = Field(ge=0, le=1)


class _Part(NamedTuple):
    split: str | None  # None where the site has no parts
    episodes: Episodes


def simulate_sweeps(
    *,
    episodes: int | None = None,
    seed: int = 0,
    beams: int | None = None,
    test_share: float | None = None,
    progress: bool = False,
    **environment: Any,
) -> Sweeps:
    """The true SNR of every beam in every frame of a task, with routes, positions and a split.

    A still link is a route of one sweep. For beam pairs a sweep has the narrow beams and then the
    broadcast ones, all heard with the receive beam of the frame's best pair.

    Args:
        episodes: by default 2,000 links or 500 routes, or every stored one.
        seed: chooses what is sampled. The test routes are the first that `evaluate` plays with
            this seed, and no evaluation or benchmark ever plays a training route.
        beams: how many steered beams to sweep, evenly spaced in direction cosine. By default one
            for each antenna. A codebook and a device have their own.
        test_share: of sampled episodes. By default 0.2. Stored ones keep their site's split.
        progress: show a bar on standard error.
        environment: the keywords of `gym.make`. `split` keeps one part of a stored site.
    """
    request = _Request(episodes=episodes, seed=seed, beams=beams, test_share=test_share)
    if environment.get("sweeps") is not None:
        raise InputError("sweeps does not apply here: they need no simulating. Use load_sweeps.")
    if environment.get("channels") is not None:  # once, for all its parts
        environment["channels"] = load_channels(environment["channels"])
    task = make_task(environment, "all" if names_a_site(environment) else "train")
    for name in sorted(environment.keys() - set(SWEPT_KEYWORDS)):
        warn(f"{name} has no effect here: a sweep is the true SNR of every beam.")
    if task.labels is None:
        parts = _sampled_parts(task, environment, request)
    else:
        parts = _stored_parts(task, environment, request)
    sweeps = _swept(parts, request.beams, progress)
    for doubt in sweeps._doubts:
        warn(f"{sweeps.source}: {doubt}")
    return sweeps


def training_sweeps(task: Task) -> Sweeps:
    """What a script may learn from, if `task` is one of training episodes."""
    if task.labels is None:
        episodes = plan_episodes(task, TRAINING, 0, max(_SWEEPS_TO_FIT // task.drawn_frames, 2))
    else:
        episodes = _each_stored(task, "train", 0)
    return _swept([_Part("train", episodes)], None, progress=False).part("train")


def _sampled_parts(task: Task, environment: Mapping[str, Any], request: _Request) -> list[_Part]:
    count = request.episodes or (DEFAULT_ROUTES if task.kind.routes else DEFAULT_EPISODES)
    share = _DEFAULT_TEST_SHARE if request.test_share is None else request.test_share
    tested = round(share * count)
    if 0 < share < 1 and count > 1:
        tested = min(max(tested, 1), count - 1)
    # Recorded motion has parts of its own.
    test_task = make_task(environment, "test") if task.settings.get("split") else task
    return [
        _Part("train", plan_episodes(task, TRAINING, request.seed, count - tested)),
        _Part("test", plan_episodes(test_task, EVALUATION, request.seed, tested)),
    ]


def _stored_parts(task: Task, environment: Mapping[str, Any], request: _Request) -> list[_Part]:
    if request.test_share is not None:
        raise InputError(
            "test_share does not apply here: a stored site keeps its own split. Give it to "
            "load_channels."
        )
    if "frames" in task.settings:
        raise InputError("frames does not apply here: stored routes are swept whole. Leave it out.")
    tasks = {task.settings["split"]: task}
    if "all" in tasks:
        tasks = dict(_tasks_of_parts(environment)) or {None: task}
    parts = [_Part(split, _each_stored(own, split, request.seed)) for split, own in tasks.items()]
    sizes = np.array([len(part.episodes.plans) for part in parts])
    count = request.episodes or sizes.sum()
    if count > sizes.sum():
        warn(f"episodes={count} has no effect: the site has {sizes.sum()}, and each is swept once.")
    if count >= sizes.sum():
        return parts
    # Every part gets one before any gets a second, and then they fill in proportion.
    turns = np.concatenate([np.arange(size) / size for size in sizes])
    owners = np.repeat(np.arange(len(parts)), sizes)[np.argsort(turns, kind="stable")[:count]]
    return [_thinned(part, int((owners == index).sum())) for index, part in enumerate(parts)]


def _tasks_of_parts(environment: Mapping[str, Any]) -> Iterator[tuple[str, Task]]:
    for split in SPLITS:
        try:
            yield split, make_task({**environment, "split": split})
        except InputError:  # the whole site has passed, so it only lacks this part
            continue


def _each_stored(task: Task, split: str | None, seed: int) -> Episodes:
    assert task.labels is not None
    purpose = EVALUATION if split == "test" else TRAINING
    episodes = plan_episodes(task, purpose, seed, len(task.labels))
    episodes.plans["link"] = episodes.plans["episode"]
    return episodes


def _thinned(part: _Part, count: int) -> _Part:
    """Evenly, since a site's first routes tend to lie together."""
    plans = part.episodes.plans
    chosen = plans[np.arange(count) * len(plans) // max(count, 1)]
    return _Part(part.split, dataclasses.replace(part.episodes, plans=chosen))


def sweeping_of(task: Task) -> Sweeping:
    folder = type(task).__module__.rpartition(".")[0]
    if not folder or importlib.util.find_spec(f"{folder}._sweeping") is None:
        raise InputError(f"A task of {task.kind.title} cannot be swept.")
    return importlib.import_module(f"{folder}._sweeping")


def _swept(parts: list[_Part], beams: int | None, progress: bool) -> Sweeps:
    parts = [part for part in parts if len(part.episodes.plans)]
    task = parts[0].episodes.task
    sweepers = [sweeping_of(task).Sweeper(part.episodes.task, beams) for part in parts]
    source = _source_name(task)
    total = sum(len(part.episodes.plans) for part in parts)
    if task.labels is None:
        require_few_powers(source, total * task.drawn_frames, sweepers[0].beams)
    size = min(max(_FRAMES_AT_ONCE // task.longest_frames, 1), _MOST_EPISODES_AT_ONCE)
    pieces = []
    with progress_bar("Simulating", total, show=progress) as advance:
        for part, sweeper in zip(parts, sweepers, strict=True):
            for first in range(0, len(part.episodes.plans), size):
                pieces.append(sweeper.sweep(part.episodes.plans[first : first + size]))
                advance(len(pieces[-1].frames))
    swept = Swept.joined(pieces)
    pieces.clear()
    require_few_powers(source, *swept.snr.shape)
    recording = assemble(_as_rows(source, parts, swept, sweepers[0].simulation), SweepSettings())
    return calibrate(source, recording, SweepSettings(**own_settings(recording)))


def _as_rows(source: str, parts: list[_Part], swept: Swept, simulation: Simulation) -> Rows:
    placed = bool(np.isfinite(swept.position_m).any())
    layout = Layout(power_names(swept.snr.shape[1], False), False, IN_METRES if placed else ())
    rows = Rows(source, layout, swept.snr, "sweep {}".format, simulation=simulation)
    labels = [label for part in parts for label in _labels(part)]
    rows.labels = np.array(labels, np.dtypes.StringDType())
    rows.route = np.repeat(np.arange(len(labels)), swept.frames)
    rows.time_s = swept.time_s
    if placed:
        rows.ends = np.hstack([np.zeros_like(swept.position_m), swept.position_m])
    if parts[0].split is not None:
        codes = np.array([SPLITS.index(part.split) for part in parts], np.int8)
        rows.split = np.repeat(codes, [len(part.episodes.plans) for part in parts])[rows.route]
    return rows


def _labels(part: _Part) -> list[str]:
    stored = part.episodes.task.labels
    if stored is None:
        return [f"{part.split}-{episode}" for episode in part.episodes.plans["episode"].tolist()]
    return [str(label) for label in stored[part.episodes.plans["link"]]]


def _source_name(task: Task) -> str:
    return Path(task.settings["scenario"] or task.settings["channels"]["source"]).name
