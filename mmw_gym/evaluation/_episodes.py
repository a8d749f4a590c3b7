"""The episodes that all policies meet alike: the same links or routes, and the same noise."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from mmw_gym.numerics._random import EVALUATION, series_key
from mmw_gym.scenarios._plans import DRAWN, empty_plans
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings
from mmw_gym.tasks._kind import Task

DEFAULT_EPISODES, DEFAULT_ROUTES = 2000, 500


class _Draw(Settings):
    episodes: int | None = Field(ge=1, le=100_000_000)
    seed: int = Field(ge=0)


@dataclass(frozen=True)
class Episodes:
    task: Task
    seed: int
    plans: np.ndarray
    per_frame: bool = False  # whether to keep every frame

    def __getitem__(self, part: slice) -> "Episodes":
        return replace(self, plans=self.plans[part])


def plan_episodes(task: Task, purpose: int, seed: int, count: int) -> Episodes:
    plans = empty_plans(count)
    plans["series"], plans["episode"] = series_key(purpose, seed), np.arange(count)
    return Episodes(task, seed, plans)


def common_episodes(task: Task, purpose: int, seed: int, episodes: int | None) -> Episodes:
    """By default each stored link or route once. Any number of routes is played whole, in turn."""
    draw, labels = _Draw(episodes=episodes, seed=seed), task.labels
    if labels is None or (draw.episodes and not task.kind.routes):
        default = DEFAULT_ROUTES if task.kind.routes else DEFAULT_EPISODES
        return plan_episodes(task, purpose, draw.seed, draw.episodes or default)
    if "frames" in task.settings:
        raise InputError(
            "frames does not apply here: it cuts stored routes into stretches for training, and "
            "an evaluation plays each one whole. Leave it out."
        )
    planned = plan_episodes(task, purpose, draw.seed, draw.episodes or len(labels))
    planned.plans["link"] = planned.plans["episode"] % len(labels)
    return planned


def one_episode(task: Task, seed: int, episode: int) -> Episodes:
    """Of stored links or routes, episode N is number N, as when `evaluate` plays each once."""
    labels = task.labels
    last = 2**62 if labels is None else len(labels) - 1
    if not isinstance(episode, int | np.integer) or not 0 <= episode <= last:
        raise InputError(f"episode={episode!r} is not allowed: it must be from 0 to {last}.")
    episodes = common_episodes(task, EVALUATION, seed, 1)
    episodes.plans[["episode", "link"]] = episode, DRAWN if labels is None else episode
    return episodes
