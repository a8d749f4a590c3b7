"""A view is the pair of spaces through which an environment ID shows the episode."""

from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._exact import ExactView
from mmw_gym.envs._fans import FAN_VIEWS
from mmw_gym.envs._task import Task
from mmw_gym.envs._transmitter import Orders


class View(Protocol):
    action_space: spaces.Space
    observation_space: spaces.Space

    def orders(self, actions: Any, batch: tuple[int, ...]) -> Orders:
        """Check and decode actions. `batch` is their leading shape: () or (episodes,)."""

    def empty_observations(self, episodes: int) -> Any: ...

    def observe(self, engine: Engine, observations: Any, rows: np.ndarray, /) -> None: ...

    def unbatch(self, observations: Any, row: int) -> Any: ...


def make_view(env_id: str, task: Task) -> View:
    if env_id in FAN_VIEWS:
        return FAN_VIEWS[env_id](task.radio)
    return ExactView(task.radio, task.frame)
