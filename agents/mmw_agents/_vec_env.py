"""Stable-Baselines3 does not take Gymnasium's vector environments, so it gets one of its own."""

from typing import TYPE_CHECKING, Any

from mmw_gym.envs._fans import FAN_VIEWS
from mmw_gym.envs._task import make_task
from mmw_gym.support._errors import require_extra, require_known

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(
    env_id: str = "mmw_gym/BeamSelection-v0",
    num_envs: int = 256,
    *,
    threads: int | None = None,
    **environment: Any,
) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` over the batch engine. It gives what `DummyVecEnv` would.

    `environment` holds the keywords of `gym.make`.
    """
    require_known("learner's environment", env_id, FAN_VIEWS)
    require_extra("train", "A VecEnv", "stable_baselines3")
    from mmw_agents._engine_vec_env import EngineVecEnv

    return EngineVecEnv(env_id, [(make_task(environment), num_envs)], threads=threads)
