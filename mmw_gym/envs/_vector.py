"""The native vector environment. It gives exactly what `SyncVectorEnv` would."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._rendering import METADATA, Renderer
from mmw_gym.envs._score import INFO_KEYS
from mmw_gym.envs._task import make_task
from mmw_gym.envs._threads import checked_threads, run_shares
from mmw_gym.envs._transmitter import RUNNING, UNSTARTED
from mmw_gym.envs._views import make_view
from mmw_gym.support._errors import InputError, require_known


class BeamSelectionVectorEnv(VectorEnv):
    """Many `BeamSelectionEnv` in one batch, shared among `threads`."""

    def __init__(
        self,
        _id: str,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            require_known("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        task = make_task(keywords)
        self.num_envs, self.autoreset_mode = num_envs, AutoresetMode(autoreset_mode)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.render_mode, self._renderer = render_mode, Renderer(render_mode)
        self._engine, self._view = Engine(task, num_envs), make_view(_id, task)
        self._shares = np.array_split(self._engine.rows, checked_threads(threads, num_envs))
        self.single_action_space = self._view.action_space
        self.single_observation_space = self._view.observation_space
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        engine, options = self._engine, dict(options or {})
        rows = self._chosen_rows(options.pop("reset_mask", None))
        fixed, seeds = engine.checked_options(options), self._seeds(seed)
        generators = {
            row: seeding.np_random(seeds[row])[0]
            for row in rows.tolist()
            if seeds[row] is not None or engine.status[row] == UNSTARTED
        }
        if isinstance(seed, int):
            super().reset(seed=seed)
        for row, generator in generators.items():
            engine.seed(row, generator)
        engine.plan(rows, fixed)
        engine.begin(rows)
        observations = self._view.empty_observations(self.num_envs)
        self._view.observe(engine, observations, engine.rows)
        if self.render_mode == "human":
            self.render()
        return observations, {}

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        engine, view, mode = self._engine, self._view, self.autoreset_mode
        running = engine.status == RUNNING
        self._engine.require_started("step")
        if mode == AutoresetMode.DISABLED and not running.all():
            raise ResetNeeded(
                f"The episode of environment {running.argmin()} has ended, and autoreset is "
                'disabled: call `reset(options={"reset_mask": terminated})` before the next `step`.'
            )
        orders = view.orders(actions, (self.num_envs,))
        observations = view.empty_observations(self.num_envs)
        same_step = mode == AutoresetMode.SAME_STEP
        final = view.empty_observations(self.num_envs) if same_step else None
        terminated = np.zeros(self.num_envs, bool)

        def work(rows: np.ndarray) -> None:
            stepping = running[rows]
            ended = engine.step(orders, rows[stepping])
            terminated[ended] = True
            if same_step:
                view.observe(engine, final, ended)
            engine.begin(ended if same_step else rows[~stepping])
            view.observe(engine, observations, rows)

        run_shares(work, self._shares)
        if self.render_mode == "human":
            self.render()
        ended = np.flatnonzero(terminated)
        rewards, infos = self._outcomes("score", ended), self._infos(terminated, ended, final)
        return observations, rewards, terminated, np.zeros_like(terminated), infos

    def render(self) -> tuple[Any, ...]:
        """A frame for each environment. A window shows the first alone."""
        self._engine.require_started("render")
        rows = range(1 if self.render_mode == "human" else self.num_envs)
        return tuple(self._renderer.render(self._engine, row) for row in rows)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_renderer"):  # Gymnasium also closes one whose settings were refused
            self._renderer.close()

    def _outcomes(self, key: str, ended: np.ndarray) -> np.ndarray:
        """Zero where the episode goes on. The threads wait meanwhile, so read no more rows."""
        column = self._engine.outcomes[key]
        values = np.zeros(self.num_envs, column.dtype)
        values[ended] = column[ended]
        return values

    def _infos(self, terminated: np.ndarray, ended: np.ndarray, final: Any) -> dict[str, Any]:
        if not len(ended):
            return {}
        infos = {}
        for key in INFO_KEYS:
            infos[key] = self._outcomes(key, ended)
            infos[f"_{key}"] = terminated.copy()
        if final is None:
            return infos
        final_observations = np.full(self.num_envs, None, object)
        for row in ended.tolist():
            final_observations[row] = self._view.unbatch(final, row)
        return {
            "final_obs": final_observations,
            "_final_obs": terminated.copy(),
            "final_info": infos,
            "_final_info": terminated.copy(),
        }

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int):
            return range(seed, seed + self.num_envs)
        if not hasattr(seed, "__len__") or len(seed) != self.num_envs:
            raise InputError(
                f"seed={seed!r} is not allowed: give an int, or {self.num_envs} of them."
            )
        return seed

    def _chosen_rows(self, mask: Any) -> np.ndarray:
        if mask is None:
            return self._engine.rows
        if np.shape(mask) != (self.num_envs,) or np.asarray(mask).dtype != bool:
            raise InputError(f"reset_mask={mask!r} is not allowed: give {self.num_envs} booleans.")
        if not np.all(mask):
            self._engine.require_started("reset_mask")
        return np.flatnonzero(mask)
