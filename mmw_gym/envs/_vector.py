"""The native vector environment. It gives exactly what `SyncVectorEnv` would."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mmw_gym.envs._batch import Batch, Step
from mmw_gym.envs._rendering import METADATA, Renderer
from mmw_gym.envs._rules import RUNNING
from mmw_gym.envs._views import task_for
from mmw_gym.support._errors import InputError, require_known


class BeamVectorEnv(VectorEnv):
    """Many environments of any ID in one batch, shared among `threads`."""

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
        task = task_for(_id, keywords)
        self.num_envs, self.autoreset_mode = num_envs, AutoresetMode(autoreset_mode)
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self.render_mode, self._renderer = render_mode, Renderer(render_mode)
        self._batch = Batch(_id, [(task, num_envs)], threads)
        self._engine, self._view, _ = self._batch.parts[0]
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
        options = dict(options or {})
        rows = self._chosen_rows(options.pop("reset_mask", None))
        observations = self._batch.reset(rows, self._seeds(seed), [options] * self.num_envs)
        if isinstance(seed, int):
            super().reset(seed=seed)
        if self.render_mode == "human":
            self.render()
        return observations, {}

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._engine.require_started("step")
        mode = self.autoreset_mode
        if mode == AutoresetMode.DISABLED and not (running := self._engine.status == RUNNING).all():
            raise ResetNeeded(
                f"The episode of environment {running.argmin()} has ended, and autoreset is "
                'disabled: call `reset(options={"reset_mask": ended})` before the next `step`.'
            )
        step = self._batch.step(actions, same_step=mode == AutoresetMode.SAME_STEP)
        if self.render_mode == "human":
            self.render()
        flags = step.ended, np.zeros_like(step.ended)
        terminated, truncated = flags[::-1] if self._engine.task.tracking else flags
        return step.observations, step.rewards, terminated, truncated, self._infos(step)

    def render(self) -> tuple[Any, ...]:
        """A frame for each environment. A window shows the first alone."""
        self._engine.require_started("render")
        rows = range(1 if self.render_mode == "human" else self.num_envs)
        return tuple(self._renderer.render(self._engine, row) for row in rows)

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_renderer"):  # Gymnasium also closes one whose settings were refused
            self._renderer.close()

    def _infos(self, step: Step) -> dict[str, Any]:
        if not step.outcomes:
            return {}
        infos = {}
        for key in self._engine.task.info_keys:
            infos[key] = np.zeros(self.num_envs, step.outcomes[0][1].dtype[key])
            for rows, outcomes in step.outcomes:
                infos[key][rows] = outcomes[key]
            infos[f"_{key}"] = step.ended.copy()
        if step.final_observations is None:
            return infos
        final_observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(step.ended).tolist():
            final_observations[row] = self._view.unbatch(step.final_observations, row)
        return {
            "final_obs": final_observations,
            "_final_obs": step.ended.copy(),
            "final_info": infos,
            "_final_info": step.ended.copy(),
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


BeamSelectionVectorEnv = BeamVectorEnv  # the entry point in an `EnvSpec` that a user has stored
