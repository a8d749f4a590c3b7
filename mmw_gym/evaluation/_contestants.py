"""Finding the policy that a user names."""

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

ORACLE = "oracle"


@runtime_checkable
class Learner(Protocol):
    """A trained agent, which acts on a batch of flat observations."""

    @property
    def env_id(self) -> str: ...

    def require_fit(self, radio: Radio) -> None: ...

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]: ...


@dataclass(frozen=True)
class Script:
    """A scripted policy, and how to get the instances that play it."""

    first: Policy
    # Registered classes play many episodes side by side, an instance each. Anything else keeps
    # to its one instance, which may be costly to make or count on seeing episodes in turn.
    another: Callable[[], Policy] | None = None


Contestant = Script | Learner | None
"""None is the oracle."""


def registered_names() -> list[str]:
    return [*(point.name for point in metadata.entry_points(group="mmw_gym.policies")), ORACLE]


def find_contestants(policies: Any) -> dict[str, Contestant]:
    """By name, from one policy, several, or a mapping from names to them."""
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
            policy = _locate(str(policy))
    if isinstance(policy, type) or (callable(policy) and not hasattr(policy, "act")):
        policy = call_users_code(f"Making the policy {name!r}", policy)
    if isinstance(policy, Learner):
        return policy
    if not all(callable(getattr(policy, method, None)) for method in ("reset", "act")):
        raise InputError(f"{name!r} is not a policy: it needs `reset(context)` and `act(report)`.")
    return Script(policy, another)


def _locate(text: str) -> Any:
    if Path(text).exists() and not text.endswith(".py"):
        return metadata.entry_points(group="mmw_gym.loaders")["agents"].load()(text)
    source, _, member = text.rpartition(":")
    if not source or not member.isidentifier():
        raise InputError(
            f"Unknown policy {text!r}. Choose from: {', '.join(registered_names())}; or give the "
            "path of a trained agent, module:Class or file.py:Class."
        )
    return load_member(text, "policies", "act")
