"""Finding the policy that a user names."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mmw_gym.physics._radio import Radio
from mmw_gym.protocol._policy import Policy
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code, load_member
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._ids import plain_id

ORACLE = "oracle"
_OWN_RUN = ("checkpoint.safetensors", "agent.json")


@runtime_checkable
class Learner(Protocol):
    """A trained agent, which acts on a batch of observations."""

    @property
    def env_id(self) -> str: ...

    def require_fit(self, radio: Radio) -> None: ...

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]: ...


class _UsersLearner:
    """Any object with `env_id` and `predict`. The rest is optional."""

    def __init__(self, agent: Any) -> None:
        self._agent, self.env_id = agent, plain_id(agent.env_id)
        self.hide_position = getattr(agent, "hide_position", False)

    def require_fit(self, radio: Radio) -> None:
        if hasattr(self._agent, "require_fit"):
            self._agent.require_fit(radio)

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        return self._agent.predict(observations, state)


class OnAnyArray:
    """An agent that is let play on an array other than its own."""

    def __init__(self, agent: Any) -> None:
        self.agent = agent
        self.env_id = agent.env_id
        self.hide_position = getattr(agent, "hide_position", False)

    def require_fit(self, radio: Radio) -> None:
        """Any will do."""

    def misfits(self, radio: Radio) -> bool:
        try:
            self.agent.require_fit(radio)
        except InputError:
            return True
        return False

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        return self.agent.predict(observations, state)

    def _experience(self, task: Any) -> Any:
        return self.agent._experience(task) if hasattr(self.agent, "_experience") else None


@dataclass(frozen=True)
class Script:
    """A scripted policy, and how to get the instances that play it."""

    first: Policy
    # Registered classes play many episodes side by side, an instance each. Anything else keeps
    # to its one instance, which may be costly to make or count on seeing episodes in turn.
    another: Callable[[], Policy] | None = None


@dataclass(frozen=True)
class Seeds:
    """One method, trained from several seeds: an agent by the name of each."""

    agents: dict[str, "Contestant"]


Contestant = Script | Learner | Seeds | None
"""None is the oracle."""


def registered_names() -> list[str]:
    return [*(point.name for point in metadata.entry_points(group="mmw_gym.policies")), ORACLE]


def find_contestants(policies: Any) -> dict[str, Contestant]:
    """By name, from one policy, several, or a mapping from names to them.

    In a mapping, a list or another mapping holds the seeds of one method.
    """
    if isinstance(policies, Mapping):
        named = [(str(name), policy) for name, policy in policies.items()]
    else:
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        named = [(_name(policy), policy) for policy in (policies if several else [policies])]
    if not named:
        raise InputError(f"No policy is given. Choose from: {', '.join(registered_names())}.")
    contestants: dict[str, Contestant] = {}
    for name, policy in named:
        if name in contestants:
            raise InputError(
                f"Two policies are named {name!r}. List each once, or in Python give a dict "
                "from names to policies."
            )
        contestants[name] = _find(name, policy)
    return contestants


def on_any_array(contestants: Mapping[str, Contestant], radios: Iterable[Radio]) -> dict[str, Any]:
    """The same contestants, of which no agent refuses these radios."""
    agents: list[OnAnyArray] = []

    def freed(own: Contestant) -> Contestant:
        if isinstance(own, Seeds):
            return Seeds({seed: freed(agent) for seed, agent in own.agents.items()})
        if own is None or isinstance(own, Script):
            return own
        agents.append(OnAnyArray(own))
        return agents[-1]

    found = {name: freed(own) for name, own in contestants.items()}
    if not any(agent.misfits(radio) for radio in radios for agent in agents):
        warn("other_array has no effect here: no agent was trained on another array.")
    return found


def _name(policy: Any) -> str:
    if isinstance(policy, str | Path):
        return str(policy)
    return getattr(policy, "__name__", type(policy).__name__)


def _find(name: str, policy: Any) -> Contestant:
    another = None
    if isinstance(policy, str | Path):
        if policy == ORACLE:
            return None
        if points := metadata.entry_points(group="mmw_gym.policies", name=str(policy)):
            policy = another = next(iter(points)).load()
        else:
            policy = _seed_folders(Path(policy)) or _locate(str(policy))
    if isinstance(policy, list | tuple | dict) and not hasattr(policy, "act"):
        return _seeds(name, policy if isinstance(policy, dict) else dict(enumerate(policy)))
    if isinstance(policy, type) or (callable(policy) and not _plays(policy)):
        policy = call_users_code(f"Making the policy {name!r}", policy)
    if hasattr(policy, "predict") and hasattr(policy, "env_id"):
        plain = isinstance(policy, Learner) and plain_id(policy.env_id) == policy.env_id
        return policy if plain else _UsersLearner(policy)
    if hasattr(policy, "get_vec_normalize_env"):  # a live model of Stable-Baselines3
        return load_agent(policy)
    if not all(callable(getattr(policy, method, None)) for method in ("reset", "act")):
        raise InputError(
            f"{name!r} is not a policy: it needs `reset(context)` and `act(report)`. An agent "
            "needs `env_id` and `predict(observations, state)`."
        )
    return Script(policy, another)


def _plays(policy: Any) -> bool:
    """A torch module is callable, and yet no function that makes a policy."""
    return hasattr(policy, "act") or hasattr(policy, "predict")


def load_agent(source: Any, **settings: Any) -> Learner:
    return metadata.entry_points(group="mmw_gym.loaders")["agents"].load()(source, **settings)


def _locate(text: str) -> Any:
    if Path(text).exists() and not text.endswith(".py"):
        return load_agent(text)
    source, _, member = text.rpartition(":")
    if not source or not member.isidentifier():
        raise InputError(
            f"Unknown policy {text!r}. Choose from: {', '.join(registered_names())}; or give the "
            "path of a trained agent, module:Class or file.py:Class."
        )
    return load_member(text, "policies", "act")


def _seed_folders(folder: Path) -> dict[int, Path]:
    """What `train` writes for several seeds. A folder with a run of its own stands for that."""
    names = (re.fullmatch(r"seed-(\d+)", inner.name) for inner in folder.glob("seed-*"))
    found = {int(name[1]): folder / name[0] for name in names if name}
    if found and any((folder / own).exists() for own in _OWN_RUN):
        warnings.warn(
            f"{folder} holds a run and folders of seeds. The run is played, and not the seeds.",
            stacklevel=2,
        )
        return {}
    return dict(sorted(found.items()))


def _seeds(name: str, policies: Mapping[Any, Any]) -> Seeds:
    agents = {str(seed): _find(f"{name}, seed {seed}", own) for seed, own in policies.items()}
    if not agents or any(isinstance(agent, Seeds) for agent in agents.values()):
        raise InputError(f"{name!r} is not a policy: as seeds, give one agent for each.")
    if len(agents) == 1:
        warnings.warn(f"{name} has one seed, so its interval counts episodes alone.", stacklevel=2)
    first, *others = (getattr(own, "card", {}).get("training", {}) for own in agents.values())
    for key in "algo", "environment", "config", "steps_done":
        if any(other.get(key) != first.get(key) for other in others):
            warnings.warn(
                f"The seeds of {name} differ in their cards' {key!r}, so their mean may be of "
                "several methods, or of a run that is not finished.",
                stacklevel=2,
            )
            break
    return Seeds(agents)
