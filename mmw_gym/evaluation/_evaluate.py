"""Evaluating policies on common episodes."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple, overload

import numpy as np
from pydantic import Field

from mmw_gym.evaluation._captions import unit_name
from mmw_gym.evaluation._caveats import caveats, warn_of_lost_frames
from mmw_gym.evaluation._contestants import Contestant, Seeds, find_contestants, on_any_array
from mmw_gym.evaluation._episodes import Episodes, common_episodes
from mmw_gym.evaluation._isolation import may_remember, run_apart
from mmw_gym.evaluation._per_frame import split_frames
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.evaluation._results import Evaluation
from mmw_gym.evaluation._variation import Variation
from mmw_gym.evaluation._varied_tasks import varied_tasks
from mmw_gym.evaluation._workers import Workers
from mmw_gym.numerics._random import EVALUATION
from mmw_gym.support._progress import progress_bar
from mmw_gym.support._settings import Settings
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import make_task
from mmw_gym.tasks._kind import Task

_BATCH = 256
_MOST_JOBS = 32  # of one policy on one task: each carries the task's links to its worker

Match = tuple[Mapping[str, Contestant], Episodes]
_Entrant = tuple[str, Contestant, Contestant]  # by name: as it was given, and ready for the task


@overload
def evaluate(policies: Any, *, vary: None = None, **others: Any) -> Evaluation: ...
@overload
def evaluate(policies: Any, *, vary: Mapping[str, Iterable[Any]], **others: Any) -> Variation: ...
def evaluate(
    policies: Any,
    *,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    vary: Mapping[str, Iterable[Any]] | None = None,
    per_frame: bool = False,
    outage_db: float | None = None,
    other_array: bool = False,
    **environment: Any,
) -> Evaluation | Variation:
    """Play every policy on the same links or routes, with the same noise.

    Args:
        policies: one, a list, or a dict from names to them. Each is a registered name, a trained
            agent or its path, "module:Class", "file.py:Class", a class or an instance. A folder
            of seeds, or in a dict a list of agents, is one method, and gets one row.
        episodes: by default 2,000 links or 500 routes, or each stored link or route once.
        seed: chooses the episodes. None of them is ever drawn in training or in the benchmark.
        jobs: processes to spread the work over; -1 for all cores.
        scheduler: "tcp://HOST:PORT" of a Dask cluster to run on.
        progress: show a bar on standard error.
        vary: one numeric setting and its values, as {"tx_antennas": [16, 32]}. The result is then
            a `Variation`. Varying antennas holds the transmit power, unless `fixed_power=False`.
        per_frame: keep a row for every frame, and add the time to recover from a fall.
        outage_db: add the share of frames below this SNR. It implies `per_frame`.
        other_array: let an agent play on an array that it was not trained on. The result says so.
        environment: the keywords of `gym.make`. Bundled channels and measured sweeps play their
            test part by default. `track=True` plays `channels` as routes.
    """
    workers = Workers(jobs=jobs, scheduler=scheduler)
    extras = Extras(per_frame=per_frame, outage_db=outage_db, other_array=other_array)
    plan = plan_evaluation(policies, episodes, seed, vary, environment, extras)
    return plan.run(workers, progress)


class Extras(Settings):
    """The arguments of `evaluate` by these names."""

    per_frame: bool = False
    outage_db: float | None = Field(default=None, ge=-200, le=200)
    other_array: bool = False


class Plan(NamedTuple):
    """An evaluation whose settings have been checked: a match for each value of what is varied."""

    varied: str | None
    matches: dict[Any, Match]
    outage_db: float | None

    @property
    def task(self) -> Task:
        return next(iter(self.matches.values()))[1].task

    def run(self, workers: Workers, progress: bool) -> Evaluation | Variation:
        matches = list(self.matches.values())
        first, *others = played = run_matches(matches, workers, progress, outage_db=self.outage_db)
        if self.varied is None:
            return first
        if others and all(repr(other.policies) == repr(first.policies) for other in others):
            warn(f"Varying {self.varied} had no effect on these policies.")
        return Variation(self.varied, dict(zip(self.matches, played, strict=True)))


def plan_evaluation(
    policies: Any,
    episodes: int | None,
    seed: int,
    vary: Any,
    environment: Mapping[str, Any],
    extras: Extras,
) -> Plan:
    if vary is None:
        varied, tasks = None, {None: make_task(environment, "test")}
    else:
        varied, tasks = varied_tasks(vary, environment)
    planned = {v: common_episodes(task, EVALUATION, seed, episodes) for v, task in tasks.items()}
    contestants = find_contestants(policies)
    if extras.per_frame or extras.outage_db is not None:
        planned = {v: dataclasses.replace(own, per_frame=True) for v, own in planned.items()}
    if extras.other_array:
        contestants = on_any_array(contestants, [task.radio for task in tasks.values()])
    for own in planned.values():
        _warn_of_repeats(own)
    plan = Plan(
        varied, {value: (contestants, own) for value, own in planned.items()}, extras.outage_db
    )
    for name, about in plan.task.kind.keywords.declared().items():
        if about.of_reward and name in plan.task.settings:
            warn(f"{name} has no effect here: it shapes a learner's reward, and not the score.")
    return plan


def _repeats(episodes: Episodes) -> bool:
    return episodes.task.labels is not None and len(episodes.plans) > len(episodes.task.labels)


def _warn_of_repeats(episodes: Episodes) -> None:
    if (labels := episodes.task.labels) is not None and _repeats(episodes):
        units = f"{len(labels):,} {unit_name(episodes.task.kind, len(labels))}"
        warn(
            f"The {len(episodes.plans):,} episodes repeat the site's {units}, with new noise. "
            "The intervals count each once, and a policy that remembers them has an unfair lead."
        )


class _Job(NamedTuple):
    play: Callable[[], np.ndarray]
    owner: list[np.ndarray]  # which gets its outcomes
    early: bool


def run_matches(
    matches: Sequence[Match],
    workers: Workers,
    progress: bool,
    *,
    passes_apart: bool = False,
    outage_db: float | None = None,
) -> list[Evaluation]:
    """An evaluation for each match. How the work is cut up does not depend on the workers.

    With `passes_apart`, where stored routes repeat, no pass meets a policy that saw another.
    """
    jobs = []
    parts: list[dict[str, list[np.ndarray]]] = []
    entrants: list[list[_Entrant]] = []
    for contestants, episodes in matches:
        parts.append({name: [] for name in contestants})
        entrants.append(_entrants(contestants, episodes.task, shared=len(matches) > 1))
        repeats = passes_apart and _repeats(episodes)
        for name, _, ready in entrants[-1]:
            plays = _plays(name, ready, episodes, apart=repeats and may_remember(ready))
            jobs += [_Job(play, parts[-1][name], repeats) for play in plays]
    # Each pass then starts from the policy as it was given, and not as other tasks have left it.
    jobs.sort(key=lambda job: not job.early)
    total = sum(
        len(own) * len(match[1].plans) for own, match in zip(entrants, matches, strict=True)
    )
    with progress_bar("Evaluating", total, show=progress) as advance:
        for job, outcomes in zip(jobs, workers.run([job.play for job in jobs]), strict=True):
            job.owner.append(outcomes)
            advance(len(outcomes))
    evaluations = [_gather(*own, outage_db) for own in zip(matches, entrants, parts, strict=True)]
    for evaluation in evaluations:
        for doubt in evaluation._doubts():
            warn(doubt)
        for name, outcomes in evaluation.episodes.items():
            warn_of_lost_frames(name, outcomes, evaluation.settings)
    return evaluations


def _entrants(contestants: Mapping[str, Contestant], task: Task, *, shared: bool) -> list[_Entrant]:
    return [
        (name, own, ready_for(task, name, own, shared=shared))
        for name, contestant in contestants.items()
        for own in (contestant.agents.values() if isinstance(contestant, Seeds) else [contestant])
    ]


def _plays(
    name: str, ready: Contestant, episodes: Episodes, *, apart: bool
) -> Iterator[Callable[[], np.ndarray]]:
    """With `apart`, each is one pass, in a process of its own."""
    task = episodes.task
    count = len(episodes.plans)
    size = _BATCH * max(1 if task.kind.routes else 4, -(-count // (_BATCH * _MOST_JOBS)))
    if apart and task.labels is not None:
        size = len(task.labels)
    for first in range(0, count, size):
        play = functools.partial(play_episodes, name, ready, episodes[first : first + size])
        yield functools.partial(run_apart, name, play) if apart else play


def _gather(
    match: Match,
    entrants: list[_Entrant],
    parts: dict[str, list[np.ndarray]],
    outage_db: float | None,
) -> Evaluation:
    contestants, episodes = match
    task = episodes.task
    seeds = {name: list(own.agents) for name, own in contestants.items() if isinstance(own, Seeds)}
    played = {name: np.concatenate(own) for name, own in parts.items()}
    played |= {name: played[name].reshape(len(own), -1) for name, own in seeds.items()}
    frames = {}
    for name in played if episodes.per_frame else ():
        played[name], frames[name] = split_frames(played[name])
    settings = _settings(episodes) | ({} if outage_db is None else {"outage_db": outage_db})
    units = np.empty(0, int)
    if task.labels is not None:
        units = np.unique(next(iter(played.values()))["link"])
        if len(units) < len(episodes.plans):
            settings["distinct"] = len(units)
    notes: dict[str, list[str]] = {}
    for name, given, ready in entrants:
        phrases = [*notes.get(name, []), *caveats(task, given, ready, units)]
        notes[name] = list(dict.fromkeys(phrases))
    return Evaluation(task.kind, settings, played, task.labels, seeds, notes, frames)


def _settings(episodes: Episodes) -> dict[str, Any]:
    drawn = {"episodes": len(episodes.plans), "seed": episodes.seed}
    if (labels := episodes.task.labels) is not None:
        drawn["each_link_once"] = np.array_equal(episodes.plans["link"], range(len(labels)))
    settings = episodes.task.settings | {"transmit_power": episodes.task.transmit_power}
    return settings | drawn | {"version": metadata.version("mmw-gym")}
