"""The one table of environment IDs. It names classes by text, since they are slow to import."""

import pkgutil
from typing import Any, NamedTuple

import gymnasium

from mmw_gym.support._errors import require_known

_LINE = "mmw_gym.tasks.line"
_PAIRS = "mmw_gym.tasks.pairs"
_SELECTION = f"{_LINE}._kinds:SELECTION"
_TRACKING = f"{_LINE}._kinds:TRACKING"
_PPO = ("ppo", "recurrent-ppo")


class EnvId(NamedTuple):
    """What an ID stands for. `kind` and `view` are objects, or "module:name" of them.

    Attributes:
        algorithms: those that `train` runs on it. An ID that has any shows one flat array, whose
            size no keyword changes.
        env_class: its class in `mmw_gym.envs._single`, whose docstring specifies it.
    """

    kind: Any
    view: Any
    algorithms: tuple[str, ...] = ()
    env_class: str = "BeamEnv"


def _selection(view: str, *algorithms: str) -> EnvId:
    return EnvId(_SELECTION, f"{_LINE}.views.{view}", algorithms, "BeamSelectionEnv")


def _tracking(view: str, *algorithms: str) -> EnvId:
    return EnvId(_TRACKING, f"{_LINE}.views.{view}", algorithms, "BeamTrackingEnv")


def _pairs(view: str, *algorithms: str) -> EnvId:
    return EnvId(f"{_PAIRS}._kind:PAIRS", f"{_PAIRS}.views.{view}", algorithms, "BeamPairsEnv")


ENV_IDS = {
    "mmw_gym/BeamSelection-v0": _selection("_fans:MultiDiscreteFans", *_PPO),
    "mmw_gym/BeamSelectionContinuous-v0": _selection("_fans:ContinuousFans", "sac"),
    "mmw_gym/BeamSelectionDiscrete-v0": _selection("_fans:DiscreteFans", "dqn"),
    "mmw_gym/BeamSelectionExact-v0": _selection("_exact:ExactView"),
    "mmw_gym/BeamTracking-v0": _tracking("_menu:MenuView", *_PPO, "dqn"),
    "mmw_gym/BeamTrackingExact-v0": _tracking("_exact:ExactView"),
    "mmw_gym/BeamPairs-v0": _pairs("_menu:PairMenuView", *_PPO),
    "mmw_gym/BeamPairsExact-v0": _pairs("_exact:ExactPairView"),
}


def register(env_id: str) -> None:
    """Tell Gymnasium of an ID in the table. Stored `EnvSpec`s name these entry points."""
    gymnasium.register(
        env_id,
        entry_point=f"mmw_gym.envs._single:{ENV_IDS[env_id].env_class}",
        vector_entry_point="mmw_gym.envs._vector:BeamVectorEnv",
        kwargs={"_id": env_id},
    )


def plain_id(env_id: Any) -> str:
    """Without the prefix by which `gym.make` imports this package."""
    name = env_id.removeprefix("mmw_gym:") if isinstance(env_id, str) else env_id
    require_known("environment", name, ENV_IDS)
    return name


def resolved(named: Any) -> Any:
    return pkgutil.resolve_name(named) if isinstance(named, str) else named
