"""The `VecEnv` itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mmw_agents._core import Batch, Task
from mmw_gym import InputError


class EngineVecEnv(VecEnv):
    """Environments of one or more tasks, which share their radio's transmit array."""

    def __init__(
        self,
        env_id: str,
        tasks: Sequence[tuple[Task, int]],
        *,
        threads: int | None = None,
        bounds: bool = True,
    ) -> None:
        self._batch, self.render_mode = Batch(env_id, tasks, threads, bounds=bounds), None
        self._engine, view, _ = self._batch.parts[0]
        super().__init__(self._batch.size, view.observation_space, view.action_space)

    def reset(self) -> np.ndarray:
        observations = self._batch.reset(np.arange(self.num_envs), self._seeds, self._options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._engine.require_started("step")
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step, task = self._batch.step(self._actions, same_step=True), self._engine.task
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for rows, outcomes in step.outcomes:
            for row, outcome in zip(rows.tolist(), outcomes.tolist(), strict=True):
                infos[row].update(zip(task.info_keys, outcome, strict=False))
                infos[row]["TimeLimit.truncated"] = task.tracking
                infos[row]["terminal_observation"] = step.final_observations[row]
        return step.observations, step.rewards.astype(np.float32), step.ended, infos

    def close(self) -> None:
        """Nothing is held open."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise _no_inner_environments(attr_name)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise _no_inner_environments(method_name)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _no_inner_environments(name: str) -> InputError:
    return InputError(f"A batch has no single environments to reach {name!r} on. Use DummyVecEnv.")
