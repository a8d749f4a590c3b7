"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._rendering import METADATA, Renderer
from mmw_gym.envs._score import INFO_KEYS
from mmw_gym.envs._scripts import context_of, reports_of
from mmw_gym.envs._task import make_task
from mmw_gym.envs._transmitter import RUNNING
from mmw_gym.envs._views import make_view
from mmw_gym.protocol._policy import Context, Report


class BeamSelectionEnv(gymnasium.Env):
    """A transmitter probes beams until it commits to one, and is then rewarded with the score.

    The four IDs are views of this one episode. docs/environments.md specifies their actions,
    observations and keywords.
    """

    metadata = METADATA

    def __init__(self, _id: str, render_mode: str | None = None, **keywords: Any) -> None:
        task = make_task(keywords)
        self.render_mode, self._renderer = render_mode, Renderer(render_mode)
        self._engine, self._view = Engine(task, 1), make_view(_id, task)
        self.action_space = self._view.action_space
        self.observation_space = self._view.observation_space
        self._seeded_from: np.random.Generator | None = None

    @property
    def report(self) -> Report:
        """The latest report, as a scripted policy sees it."""
        self._engine.require_started("report")
        return reports_of(self._engine, self._engine.rows)[0]

    @property
    def context(self) -> Context:
        """What a scripted policy is told of the current episode."""
        self._engine.require_started("context")
        return context_of(self._engine, 0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        engine = self._engine
        fixed = engine.checked_options(options)
        super().reset(seed=seed)
        if self.np_random is not self._seeded_from:
            self._seeded_from = self.np_random
            engine.seed(0, self.np_random)
        engine.plan(engine.rows, fixed)
        engine.begin(engine.rows)
        return self._observe(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        engine = self._engine
        if engine.status[0] != RUNNING:
            self._engine.require_started("step")
            raise ResetNeeded("The episode has ended: call `reset` before the next `step`.")
        if not len(engine.step(self._view.orders(action, ()), engine.rows)):
            return self._observe(), 0.0, False, False, {}
        info = dict(zip(INFO_KEYS, engine.outcomes.item(), strict=False))
        return self._observe(), info["score"], True, False, info

    def render(self) -> Any:
        self._engine.require_started("render")
        return self._renderer.render(self._engine, 0)

    def close(self) -> None:
        self._renderer.close()

    def _observe(self) -> Any:
        observations = self._view.empty_observations(1)
        self._view.observe(self._engine, observations, self._engine.rows)
        if self.render_mode == "human":
            self.render()
        return self._view.unbatch(observations, 0)
