"""The `VecEnv` itself."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mmw_agents._core import Batch, Task, Use
from mmw_gym import InputError


class EngineVecEnv(VecEnv):
    """Environments of one or more tasks, which share their radio's transmit array."""

    def __init__(
        self,
        env_id: str,
        tasks: Sequence[tuple[Task, int]],
        *,
        threads: int | None = None,
        use: Use = Use.STEPPING,
        most_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._batch = Batch(
            env_id, tasks, threads, use=use, most_steps=most_steps, render_mode=render_mode
        )
        self.kind = self._batch.kind
        self._engine, view, _ = self._batch.parts[0]
        self.render_mode, size = render_mode, self._batch.size
        super().__init__(size, view.observation_space, view.action_space)
        self.metadata = dict(self._batch.member(0).metadata)
        self._returns, self._lengths = np.zeros(size), np.zeros(size, np.int64)
        self._start_s = time.time()

    def reset(self) -> np.ndarray:
        observations = self._batch.reset(np.arange(self.num_envs), self._seeds, self._options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        self._show()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._engine.require_started("step")
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step = self._batch.step(self._actions, same_step=True)
        kind = self.kind
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for rows, outcomes in step.outcomes:
            named = outcomes[list(kind.info_keys)].tolist()
            for row, outcome in zip(rows.tolist(), named, strict=True):
                infos[row].update(zip(kind.info_keys, outcome, strict=True))
        self._returns += step.rewards
        self._lengths += 1
        over, elapsed_s = step.ended | self._batch.timed_out, round(time.time() - self._start_s, 6)
        rows = np.flatnonzero(over)
        totals = (values.tolist() for values in (rows, self._returns[rows], self._lengths[rows]))
        for row, total, length in zip(*totals, strict=True):
            infos[row]["TimeLimit.truncated"] = kind.routes or not step.ended[row]
            infos[row]["terminal_observation"] = step.final_observations[row]
            infos[row]["episode"] = {"r": round(total, 6), "l": length, "t": elapsed_s}
        self._returns[rows] = self._lengths[rows] = 0
        self._show()
        return step.observations, step.rewards.astype(np.float32), over, infos

    @property
    def frame_ended(self) -> np.ndarray:
        """For each environment, whether its latest step ended a frame."""
        return self._batch.frame_ended

    def _show(self) -> None:
        if self.render_mode == "human":
            self._batch.member(0).render()

    def render(self, mode: str | None = None) -> np.ndarray | None:
        if self.render_mode == "human":  # the window shows the first environment alone
            return self._batch.member(0).render()
        return super().render(mode)

    def get_images(self) -> list[Any]:
        return self.env_method("render")

    def close(self) -> None:
        self._batch.renderer.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name != "frame_ended" and hasattr(self, attr_name):
            return [getattr(self, attr_name) for _ in self._get_indices(indices)]
        return [self._batch.member(i)._call(attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise _no_inner_environments(attr_name)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "render":
            raise _no_inner_environments(method_name)
        return [self._batch.member(index).render() for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """It does a `Monitor`'s work, so that `evaluate_policy` reads `info["episode"]`."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


def _no_inner_environments(name: str) -> InputError:
    return InputError(f"A batch has no single environments to reach {name!r} on. Use DummyVecEnv.")
