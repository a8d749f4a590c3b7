"""The `VecEnv` itself."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mmw_gym import InputError
from mmw_gym.envs._engine import Engine
from mmw_gym.envs._fans import FAN_VIEWS
from mmw_gym.envs._score import INFO_KEYS
from mmw_gym.envs._task import Task
from mmw_gym.envs._threads import checked_threads, run_shares
from mmw_gym.envs._transmitter import UNSTARTED


class _Part(NamedTuple):
    engine: Engine
    span: slice  # of the whole batch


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
        self._view, self.render_mode = FAN_VIEWS[env_id](tasks[0][0].radio), None
        self._parts, total = [], 0
        for task, count in tasks:
            engine = Engine(task, count, bounds=bounds)
            self._parts.append(_Part(engine, slice(total, total + count)))
            total += count
        self._threads = checked_threads(threads, total)
        # Each thread gets a share of every part's rows.
        self._shares = list(
            zip(
                *(np.array_split(part.engine.rows, self._threads) for part in self._parts),
                strict=True,
            )
        )
        super().__init__(total, self._view.observation_space, self._view.action_space)

    def reset(self) -> np.ndarray:
        observations = self._view.empty_observations(self.num_envs)
        fixed = [
            [engine.checked_options(options) for options in self._options[span]]
            for engine, span in self._parts
        ]
        for (engine, span), plans in zip(self._parts, fixed, strict=True):
            for row, seed in enumerate(self._seeds[span]):
                if seed is not None or engine.status[row] == UNSTARTED:
                    engine.seed(row, seeding.np_random(seed)[0])
                engine.plan(engine.rows[row : row + 1], plans[row])
            engine.begin(engine.rows)
            self._view.observe(engine, observations[span], engine.rows)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._parts[0].engine.require_started("step")
        self._orders = self._view.orders(actions, (self.num_envs,))

    def step_wait(self) -> VecEnvStepReturn:
        view, dones = self._view, np.zeros(self.num_envs, bool)
        observations, final = (view.empty_observations(self.num_envs) for _ in range(2))

        def work(share: Sequence[np.ndarray]) -> None:
            for (engine, span), rows in zip(self._parts, share, strict=True):
                ended = engine.step(self._orders[span], rows)
                dones[span][ended] = True
                view.observe(engine, final[span], ended)
                engine.begin(ended)
                view.observe(engine, observations[span], rows)

        run_shares(work, self._shares)
        rewards = np.zeros(self.num_envs, np.float32)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in dones]
        for engine, span in self._parts:
            ended = np.flatnonzero(dones[span])
            outcomes = engine.outcomes[ended]
            rewards[span][ended] = outcomes["score"]
            for index, outcome in zip(
                (ended + span.start).tolist(), outcomes.tolist(), strict=True
            ):
                infos[index].update(zip(INFO_KEYS, outcome, strict=False))
                infos[index]["terminal_observation"] = final[index]
        return observations, rewards, dones, infos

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
