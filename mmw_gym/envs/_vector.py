"""The native vector environment. It gives exactly what `SyncVectorEnv` would."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mmw_gym.envs._batch import Batch, Step
from mmw_gym.envs._episode_access import blank_info
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.tasks._catalogue import task_for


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
        max_episode_steps: int | None = None,
        uniform_info: bool = False,
        info_filler: float | None = None,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            require_known("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        task = task_for(_id, keywords)
        self.num_envs, self.autoreset_mode = num_envs, AutoresetMode(autoreset_mode)
        self.render_mode = render_mode
        self._blank_info = blank_info(task.kind, uniform_info, info_filler)
        self._batch = Batch(
            _id, [(task, num_envs)], threads, most_steps=max_episode_steps, render_mode=render_mode
        )
        self.metadata = self._batch.renderer.metadata | {"autoreset_mode": self.autoreset_mode}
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
        return observations, self._blank_infos(np.isin(self._engine.rows, rows))

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._engine.require_started("step")
        mode = self.autoreset_mode
        if mode == AutoresetMode.DISABLED:
            self._require_running()
        step = self._batch.step(actions, same_step=mode == AutoresetMode.SAME_STEP)
        if self.render_mode == "human":
            self.render()
        flags = step.ended, np.zeros_like(step.ended)
        terminated, truncated = flags[::-1] if self._batch.kind.routes else flags
        truncated = truncated | self._batch.timed_out
        infos = self._infos(step, terminated | truncated)
        return step.observations, step.rewards, terminated, truncated, infos

    @property
    def frame_ended(self) -> np.ndarray:
        """For each environment, whether its latest step ended a frame."""
        return self._batch.frame_ended

    @property
    def truth(self) -> Any:
        """The true channels of all environments at once: as labels, and never for a policy."""
        self._engine.require_started("truth")
        return self._engine.truths()

    def render(self) -> tuple[Any, ...]:
        """A frame for each environment. A window shows the first alone."""
        rows = range(1 if self.render_mode == "human" else self.num_envs)
        return tuple(self._batch.member(row).render() for row in rows)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute, such as `report` or `truth`, or its method's result."""
        if name == "spec":
            return (self.spec,) * self.num_envs
        members = map(self._batch.member, range(self.num_envs))
        return tuple(member._call(name, *args, **kwargs) for member in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        raise InputError(
            f"The environments of a batch share their settings, so {name!r} cannot be set. Give "
            'it to `make_vec` as a keyword, or use vectorization_mode="sync".'
        )

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_batch"):  # Gymnasium also closes one whose settings were refused
            self._batch.renderer.close()

    def _require_running(self) -> None:
        if (ended := ~self._engine.running(self._engine.rows) | self._batch.waiting).any():
            raise ResetNeeded(
                f"The episode of environment {ended.argmax()} has ended, and autoreset is "
                'disabled: call `reset(options={"reset_mask": ended})` before the next `step`.'
            )

    def _blank_infos(self, given: np.ndarray) -> dict[str, Any]:
        infos = {}
        for key, blank in self._blank_info.items():
            infos[key], infos[f"_{key}"] = np.where(given, blank, 0), given.copy()
        return infos

    def _infos(self, step: Step, over: np.ndarray) -> dict[str, Any]:
        """`over` has the episodes that have ended, and those that have run out of steps."""
        everywhere = self._blank_infos(np.ones_like(over)) if self._blank_info else {}
        same_step = step.final_observations is not None
        infos = self._blank_infos(over) if same_step else everywhere
        for key in self._batch.kind.info_keys if step.outcomes else ():
            if key not in infos:
                infos[key] = np.zeros(self.num_envs, step.outcomes[0][1].dtype[key])
                infos[f"_{key}"] = step.ended.copy()
            for rows, outcomes in step.outcomes:
                infos[key][rows] = outcomes[key]
        if not same_step or not over.any():
            return everywhere
        final_observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(over).tolist():
            final_observations[row] = self._view.unbatch(step.final_observations, row)
        return everywhere | {
            "final_obs": final_observations,
            "_final_obs": over.copy(),
            "final_info": infos,
            "_final_info": over.copy(),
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
