"""Stable-Baselines3 does not take Gymnasium's vector environments, so it gets one of its own."""

from typing import TYPE_CHECKING, Any

from mmw_agents._core import kind_of, learner_ids, make_task, require_extra, require_known

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(
    env_id: str = "mmw_gym/BeamSelection-v0",
    num_envs: int = 256,
    *,
    threads: int | None = None,
    max_episode_steps: int | None = None,
    render_mode: str | None = None,
    **environment: Any,
) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` over the batch engine.

    It gives what a `DummyVecEnv` of monitored environments would. `environment` holds the
    keywords of `gym.make`.
    """
    kind = kind_of(env_id)
    env_id = env_id.removeprefix("mmw_gym:")
    require_known("learner's environment", env_id, learner_ids())
    require_extra("train", "A VecEnv", "stable_baselines3")
    from mmw_agents._engine_vec_env import EngineVecEnv

    tasks = [(make_task(environment, kind=kind), num_envs)]
    return EngineVecEnv(
        env_id, tasks, threads=threads, most_steps=max_episode_steps, render_mode=render_mode
    )
