"""Stable-Baselines3 does not take Gymnasium's vector environments, so it gets one of its own."""

from typing import TYPE_CHECKING, Any

from mmw_agents._core import FLAT_IDS, plain_id, require_extra, require_known, task_for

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
    require_known("learner's environment", env_id := plain_id(env_id), FLAT_IDS)
    require_extra("train", "A VecEnv", "stable_baselines3")
    from mmw_agents._engine_vec_env import EngineVecEnv

    tasks = [(task_for(env_id, environment), num_envs)]
    return EngineVecEnv(
        env_id, tasks, threads=threads, most_steps=max_episode_steps, render_mode=render_mode
    )
