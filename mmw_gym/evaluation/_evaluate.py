"""Evaluating policies on common episodes."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple, overload

import numpy as np

from mmw_gym.evaluation._captions import unit_name
from mmw_gym.evaluation._caveats import caveats, warn_of_lost_frames
from mmw_gym.evaluation._contestants import Contestant, Seeds, find_contestants, on_any_array
from mmw_gym.evaluation._episodes import Episodes, common_episodes
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.evaluation._results import Evaluation
from mmw_gym.evaluation._variation import Variation
from mmw_gym.evaluation._varied_tasks import varied_tasks
from mmw_gym.evaluation._workers import Workers
from mmw_gym.numerics._random import EVALUATION
from mmw_gym.support._progress import progress_bar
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
        other_array: let an agent play on an array that it was not trained on. The result says so.
        environment: the keywords of `gym.make`. Bundled channels and measured sweeps play their
            test part by default. `track=True` plays `channels` as routes.
    """
    workers = Workers(jobs=jobs, scheduler=scheduler)
    plan = plan_evaluation(policies, episodes, seed, vary, environment, other_array=other_array)
    return plan.run(workers, progress)


class Plan(NamedTuple):
    """An evaluation whose settings have been checked: a match for each value of what is varied."""

    varied: str | None
    matches: dict[Any, Match]

    @property
    def task(self) -> Task:
        return next(iter(self.matches.values()))[1].task

    def run(self, workers: Workers, progress: bool) -> Evaluation | Variation:
        first, *others = played = run_matches(list(self.matches.values()), workers, progress)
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
    *,
    other_array: bool = False,
) -> Plan:
    if vary is None:
        varied, tasks = None, {None: make_task(environment, "test")}
    else:
        varied, tasks = varied_tasks(vary, environment)
    planned = {v: common_episodes(task, EVALUATION, seed, episodes) for v, task in tasks.items()}
    contestants = find_contestants(policies)
    if other_array:
        contestants = on_any_array(contestants, [task.radio for task in tasks.values()])
    for own in planned.values():
        _warn_of_repeats(own)
    plan = Plan(varied, {value: (contestants, own) for value, own in planned.items()})
    for name, about in plan.task.kind.keywords.declared().items():
        if about.of_reward and name in plan.task.settings:
            warn(f"{name} has no effect here: it shapes a learner's reward, and not the score.")
    return plan


def _warn_of_repeats(episodes: Episodes) -> None:
    labels = episodes.task.labels
    if labels is not None and len(episodes.plans) > len(labels):
        units = f"{len(labels):,} {unit_name(episodes.task.kind, len(labels))}"
        warn(
            f"The {len(episodes.plans):,} episodes repeat the site's {units}, with new noise. "
            "The intervals count each once, and a policy that remembers them has an unfair lead."
        )


def run_matches(matches: Sequence[Match], workers: Workers, progress: bool) -> list[Evaluation]:
    """An evaluation for each match. How the work is cut up does not depend on the workers."""
    jobs, owners, total = [], [], 0
    parts: list[dict[str, list[np.ndarray]]] = []
    entrants: list[list[_Entrant]] = []
    for contestants, episodes in matches:
        entrants.append([])
        count = len(episodes.plans)
        size = _BATCH * max(
            1 if episodes.task.kind.routes else 4, -(-count // (_BATCH * _MOST_JOBS))
        )
        parts.append({name: [] for name in contestants})
        for name, contestant in contestants.items():
            for own in (
                contestant.agents.values() if isinstance(contestant, Seeds) else [contestant]
            ):
                ready = ready_for(episodes.task, name, own, shared=len(matches) > 1)
                entrants[-1].append((name, own, ready))
                for first in range(0, count, size):
                    share = episodes[first : first + size]
                    jobs.append(functools.partial(play_episodes, name, ready, share))
                    owners.append(parts[-1][name])
                total += count
    with progress_bar("Evaluating", total, show=progress) as advance:
        for owner, outcomes in zip(owners, workers.run(jobs), strict=True):
            owner.append(outcomes)
            advance(len(outcomes))
    evaluations = [_gather(*own) for own in zip(matches, entrants, parts, strict=True)]
    for evaluation in evaluations:
        for doubt in evaluation._doubts():
            warn(doubt)
        for name, outcomes in evaluation.episodes.items():
            warn_of_lost_frames(name, outcomes, evaluation.settings)
    return evaluations


def _gather(
    match: Match, entrants: list[_Entrant], parts: dict[str, list[np.ndarray]]
) -> Evaluation:
    contestants, episodes = match
    seeds = {name: list(own.agents) for name, own in contestants.items() if isinstance(own, Seeds)}
    played = {name: np.concatenate(own) for name, own in parts.items()}
    played |= {name: played[name].reshape(len(own), -1) for name, own in seeds.items()}
    task = episodes.task
    settings = _settings(episodes)
    units = np.empty(0, int)
    if task.labels is not None:
        units = np.unique(next(iter(played.values()))["link"])
        if len(units) < len(episodes.plans):
            settings["distinct"] = len(units)
    notes: dict[str, list[str]] = {}
    for name, given, ready in entrants:
        phrases = [*notes.get(name, []), *caveats(task, given, ready, units)]
        notes[name] = list(dict.fromkeys(phrases))
    return Evaluation(task.kind, settings, played, task.labels, seeds, notes)


def _settings(episodes: Episodes) -> dict[str, Any]:
    drawn = {"episodes": len(episodes.plans), "seed": episodes.seed}
    if (labels := episodes.task.labels) is not None:
        drawn["each_link_once"] = np.array_equal(episodes.plans["link"], range(len(labels)))
    settings = episodes.task.settings | {"transmit_power": episodes.task.transmit_power}
    return settings | drawn | {"version": metadata.version("mmw-gym")}
