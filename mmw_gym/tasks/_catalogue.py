"""A view is the pair of spaces through which an environment ID shows the episode."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces

from mmw_gym.support._errors import require_known
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._orders import Orders
from mmw_gym.tasks.line._task import Task, make_task
from mmw_gym.tasks.line.views._exact import ExactView
from mmw_gym.tasks.line.views._fans import ContinuousFans, DiscreteFans, MultiDiscreteFans
from mmw_gym.tasks.line.views._menu import MenuView


class View(Protocol):
    """Made for a task and a number of episodes, since it may remember each one's reports."""

    action_space: spaces.Space
    observation_space: spaces.Space

    def orders(self, engine: Engine, actions: Any, batch: tuple[int, ...], /) -> Orders:
        """Check and decode actions. `batch` is their leading shape: () or (episodes,)."""

    def empty_observations(self, episodes: int) -> Any: ...

    def observe(self, engine: Engine, observations: Any, rows: np.ndarray, /) -> None:
        """It must see every report. Seeing one twice changes nothing."""

    def unbatch(self, observations: Any, row: int) -> Any: ...


class EnvId(NamedTuple):
    view: Callable[[Task, int], View]
    tracking: bool


ENV_IDS = {
    "mmw_gym/BeamSelection-v0": EnvId(MultiDiscreteFans, False),
    "mmw_gym/BeamSelectionContinuous-v0": EnvId(ContinuousFans, False),
    "mmw_gym/BeamSelectionDiscrete-v0": EnvId(DiscreteFans, False),
    "mmw_gym/BeamSelectionExact-v0": EnvId(ExactView, False),
    "mmw_gym/BeamTracking-v0": EnvId(MenuView, True),
    "mmw_gym/BeamTrackingExact-v0": EnvId(ExactView, True),
}
FLAT_IDS = tuple(name for name, entry in ENV_IDS.items() if entry.view is not ExactView)


def plain_id(env_id: Any) -> str:
    """Without the prefix by which `gym.make` imports this package."""
    name = env_id.removeprefix("mmw_gym:") if isinstance(env_id, str) else env_id
    require_known("environment", name, ENV_IDS)
    return name


def task_for(env_id: str, keywords: Mapping[str, Any]) -> Task:
    return make_task(keywords, tracking=ENV_IDS[env_id].tracking)


def make_view(env_id: str, task: Task, episodes: int) -> View:
    return ENV_IDS[env_id].view(task, episodes)


@functools.cache
def flat_spaces(env_id: str) -> tuple[spaces.Space, spaces.Space]:
    """The observations and actions of one of the `FLAT_IDS`, which no keyword changes."""
    view = make_view(env_id, task_for(env_id, {}), 1)
    return view.observation_space, view.action_space
