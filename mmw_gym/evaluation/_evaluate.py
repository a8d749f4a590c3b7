"""Evaluating policies on common episodes."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
from pydantic import Field

from mmw_gym.envs._task import Task, make_task
from mmw_gym.evaluation._contestants import Contestant, Learner, find_contestants
from mmw_gym.evaluation._play import BATCH, Episodes, plan_episodes, play
from mmw_gym.evaluation._results import Evaluation
from mmw_gym.evaluation._workers import Workers
from mmw_gym.numerics._random import EVALUATION
from mmw_gym.receivers._interface import EXPLOITABLE
from mmw_gym.scenarios._traced import TracedLinks
from mmw_gym.support._progress import progress_bar
from mmw_gym.support._settings import Settings

DEFAULT_EPISODES = 2000
_MOST_JOBS = 32  # of one policy on one task: each carries the task's links to its worker

Match = tuple[Mapping[str, Contestant], Episodes]


class _Draw(Settings):
    episodes: int | None = Field(ge=1, le=100_000_000)
    seed: int = Field(ge=0)


def evaluate(
    policies: Any,
    *,
    episodes: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **environment: Any,
) -> Evaluation:
    """Play every policy on the same links, with the same noise.

    Args:
        policies: one, a list, or a dict from names to them. Each is a registered name, a trained
            agent or its path, "module:Class", "file.py:Class", a class or an instance.
        episodes: by default 2,000, or each ray-traced link once.
        seed: chooses the episodes. None of them is ever drawn in training or in the benchmark.
        jobs: processes to spread the work over; -1 for all cores.
        scheduler: "tcp://HOST:PORT" of a Dask cluster to run on.
        progress: show a bar on standard error.
        environment: the keywords of `gym.make`. `street-canyon` plays its test links by default.
    """
    workers, task = Workers(jobs=jobs, scheduler=scheduler), make_task(environment, "test")
    planned = common_episodes(task, EVALUATION, seed, episodes)
    return run_matches([(find_contestants(policies), planned)], workers, progress)[0]


def common_episodes(task: Task, purpose: int, seed: int, episodes: int | None) -> Episodes:
    draw = _Draw(episodes=episodes, seed=seed)
    if draw.episodes is None and isinstance(task.links, TracedLinks):
        planned = plan_episodes(task, purpose, draw.seed, len(task.links))
        planned.plans["link"] = planned.plans["episode"]
        return planned
    return plan_episodes(task, purpose, draw.seed, draw.episodes or DEFAULT_EPISODES)


def warn_of_exploits(receiver: str) -> None:
    if receiver in EXPLOITABLE:
        warnings.warn(
            f"A learner can exploit the {receiver!r} receiver, whose estimates come from the truth "
            "and not from measurements. Train and rank learners on 'coherent'.",
            stacklevel=2,
        )


def require_fit(contestant: Contestant, task: Task) -> None:
    if isinstance(contestant, Learner):
        contestant.require_fit(task.radio)
        warn_of_exploits(task.receiver)


def run_matches(matches: Sequence[Match], workers: Workers, progress: bool) -> list[Evaluation]:
    """An evaluation for each match. How the work is cut up does not depend on the workers."""
    jobs, owners = [], []
    parts: list[dict[str, list[np.ndarray]]] = []
    for contestants, episodes in matches:
        count = len(episodes.plans)
        size = BATCH * max(4, -(-count // (BATCH * _MOST_JOBS)))
        parts.append({name: [] for name in contestants})
        for name, contestant in contestants.items():
            require_fit(contestant, episodes.task)
            for first in range(0, count, size):
                jobs.append(
                    functools.partial(play, name, contestant, episodes[first : first + size])
                )
                owners.append(parts[-1][name])
    total = sum(len(contestants) * len(episodes.plans) for contestants, episodes in matches)
    with progress_bar("Evaluating", total, show=progress) as advance:
        for owner, outcomes in zip(owners, workers.run(jobs), strict=True):
            owner.append(outcomes)
            advance(len(outcomes))
    return [
        Evaluation(_settings(episodes), {name: np.concatenate(own) for name, own in played.items()})
        for (_, episodes), played in zip(matches, parts, strict=True)
    ]


def _settings(episodes: Episodes) -> dict[str, Any]:
    drawn = {"episodes": len(episodes.plans), "seed": episodes.seed}
    if isinstance(episodes.task.links, TracedLinks):
        drawn["each_link_once"] = bool(episodes.plans["link"][0] >= 0)
    return episodes.task.settings | drawn | {"version": metadata.version("mmw-gym")}
