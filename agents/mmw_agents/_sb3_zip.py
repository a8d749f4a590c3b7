"""A user's own Stable-Baselines3 model, live or saved, run by its own policy class."""

import inspect
import pickle
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from mmw_agents._agent import Agent
from mmw_agents._core import Task, flat_spaces, learner_ids
from mmw_gym import InputError, Radio

_SAYS_STATISTICS = re.compile(r"(?i)[_.-]?((vec[_-]?)?norm(ali[sz](er?|ation))?|stats)(?![a-z])")
_REMEDY = "Save them beside it as vecnormalize.pkl, or give `evaluate` their --vec-normalize."
_ADAPTER = (
    "To rank it as it was trained, give `evaluate` an adapter with `env_id` and "
    '`predict(observations, state)`: see "Agents of other libraries" in docs/training.md.'
)


class Sb3Agent:
    """`twin` is the same agent with its card, which a run of ours keeps beside its model."""

    def __init__(
        self, name: str, policy: Any, statistics: VecNormalize | None, twin: Agent | None = None
    ) -> None:
        self._policy, self._twin = policy, twin
        if "action_masks" in inspect.signature(policy.predict).parameters:
            warnings.warn(
                f"{name} was trained with action masks, and is ranked without them. {_ADAPTER}",
                stacklevel=2,
            )
        self.env_id = _env_id(name, policy.observation_space, policy.action_space)
        self.card = twin.card if twin else {}
        self.hide_position = bool(twin and twin.hide_position)
        self._statistics = None
        if statistics is not None and statistics.norm_obs:
            if statistics.observation_space.shape != policy.observation_space.shape:
                raise InputError(
                    f"{name} observes {policy.observation_space}, and its VecNormalize "
                    f"{statistics.observation_space}. Give the statistics that it was trained with."
                )
            moments: Any = statistics.obs_rms
            deviation = np.sqrt(moments.var + statistics.epsilon)
            self._statistics = moments.mean.copy(), deviation, statistics.clip_obs

    def require_fit(self, radio: Radio) -> None:
        """Only a card records the array."""
        if self._twin is not None:
            self._twin.require_fit(radio)

    def _experience(self, played: Task) -> dict[str, Any] | None:
        return self._twin._experience(played) if self._twin else None

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        if self._statistics is not None:
            mean, deviation, limit = self._statistics
            observations = (
                ((observations - mean) / deviation).clip(-limit, limit).astype(np.float32)
            )
        # Its states are (hidden, cell), each [layer, episode, unit]. Ours lead with the episode.
        states = None if state is None else tuple(np.ascontiguousarray(np.moveaxis(state, 0, 2)))
        actions, states = self._policy.predict(observations, states, deterministic=True)
        return actions, None if states is None else np.moveaxis(np.stack(states), 2, 0)


def _env_id(name: str, *own: Any) -> str:
    for env_id in learner_ids():
        if own == flat_spaces(env_id):
            return env_id
    known = "; ".join(
        "{} observes {} and acts in {}".format(n, *flat_spaces(n)) for n in learner_ids()
    )
    raise InputError(
        f"{name} observes {own[0]} and acts in {own[1]}. {known}. "
        f"If it was trained under a wrapper, such as VecFrameStack: {_ADAPTER}"
    )


def live_agent(model: BaseAlgorithm, vec_normalize: Any) -> Sb3Agent:
    name = f"The model {type(model).__name__}"
    given = model.get_vec_normalize_env() if vec_normalize is None else vec_normalize
    agent = Sb3Agent(name, model.policy, _given_statistics(given))
    if given is None and model.get_env() is None:
        warnings.warn(
            f"{name} has no environment, so we cannot tell whether it was trained under "
            "VecNormalize. If it was, give `load_agent(model, vec_normalize=...)`.",
            stacklevel=2,
        )
    return agent


def zip_agent(path: Path, vec_normalize: Any, twin: Agent | None) -> Sb3Agent:
    policy, data = _read_model(path)
    _env_id(str(path), policy.observation_space, policy.action_space)
    if vec_normalize is not None or twin is not None:  # our own runs never normalise
        return Sb3Agent(str(path), policy, _given_statistics(vec_normalize), twin)
    found = _statistics_beside(path)
    # Training keeps a raw observation under VecNormalize. With a replay buffer it always does.
    kept_raw = data.get("_last_original_obs") is not None
    if found is None and kept_raw and "buffer_size" not in data:
        doubt = "was trained under VecNormalize, and plays without its statistics"
        warnings.warn(f"{path} {doubt}. {_REMEDY}", stacklevel=2)
    elif found is None:
        doubt = "has no statistics beside it, so we cannot tell if it needs those of VecNormalize"
        warnings.warn(f"{path} {doubt}. If it does: {_REMEDY}", stacklevel=2)
    elif not kept_raw:
        doubt = "shows no sign of training under VecNormalize, and plays with the statistics in"
        warnings.warn(f"{path} {doubt} {found[0]}. Move them if they are another's.", stacklevel=2)
    return Sb3Agent(str(path), policy, found[1] if found else None)


def _read_model(path: Path) -> tuple[Any, dict[str, Any]]:
    try:
        data: Any
        data, parameters, _ = load_from_zip_file(path, device="cpu")
        settings = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        lineage = (inspect.signature(base.__init__) for base in data["policy_class"].__mro__)
        if any("lr_schedule" in own.parameters for own in lineage):  # ARS's policies have none
            settings["lr_schedule"] = lambda _: 0.0
        policy = data["policy_class"](data["observation_space"], data["action_space"], **settings)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(
            f"{path} is not a whole Stable-Baselines3 model: {error}. Save it again."
        ) from None
    return policy, data


def _given_statistics(given: Any) -> VecNormalize | None:
    """False says that there are none."""
    if given is None or given is False:
        return None
    statistics = _unpickled(Path(given)) if isinstance(given, str | Path) else given
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{given} is no VecNormalize. Give the file that its `save` wrote.")
    return statistics


def _unpickled(path: Path) -> Any:
    try:
        with path.open("rb") as stream:
            return pickle.load(stream)
    except Exception as error:
        raise InputError(f"Cannot read the statistics in {path}: {error}.") from None


def _statistics_beside(path: Path) -> tuple[Path, VecNormalize] | None:
    """Under the names of `CheckpointCallback`, of the RL Zoo and of the library's examples."""
    files = sorted([*path.parent.glob("*.pkl"), *path.parent.glob("*/vecnormalize.pkl")])
    owners = {file: _SAYS_STATISTICS.sub("", file.stem).strip("_-.") for file in files}
    named = [file for file in files if owners[file] != file.stem]
    models = {model.stem for model in path.parent.glob("*.zip")}
    own = [file for file in files if owners[file] == path.stem and file.parent == path.parent]
    shared = [
        file
        for file in named
        if owners[file] not in models
        and (file.parent == path.parent or not any(file.parent.glob("*.zip")))
    ]
    for candidates in own, shared:
        loaded = ((file, _unpickled(file)) for file in candidates)
        found = [pair for pair in loaded if isinstance(pair[1], VecNormalize)]
        if len(found) > 1:
            raise InputError(
                f"Both {found[0][0]} and {found[1][0]} may hold the statistics of {path}. "
                "Name the right one with --vec-normalize."
            )
        if found:
            return found[0]
    return None
