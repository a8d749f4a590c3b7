"""Finding a kind of task, a task or a view, from an ID or from keywords alone."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from gymnasium import spaces

from mmw_gym.support._errors import InputError
from mmw_gym.tasks._ids import ENV_IDS, plain_id, resolved
from mmw_gym.tasks._keywords import About, Keywords, UnknownKeywordError, is_at_default
from mmw_gym.tasks._kind import Kind, Task, View


def kind_of(env_id: str) -> Kind:
    return resolved(ENV_IDS[plain_id(env_id)].kind)


def kinds() -> list[Kind]:
    return list(dict.fromkeys(map(kind_of, ENV_IDS)))


def declared_keywords() -> dict[str, About]:
    """The keywords of all kinds."""
    return {name: about for kind in kinds() for name, about in kind.keywords.declared().items()}


def learner_ids(kind: Kind | None = None) -> dict[str, tuple[str, ...]]:
    """The IDs with flat observations, of one kind or of all, and the algorithms of each."""
    return {
        env_id: entry.algorithms
        for env_id, entry in ENV_IDS.items()
        if entry.algorithms and kind in (None, kind_of(env_id))
    }


def make_task(
    keywords: Mapping[str, Any], default_split: str = "train", *, kind: Kind | None = None
) -> Task:
    """Resolve an environment's keywords.

    Args:
        default_split: the part to play of bundled channels, measured sweeps and recorded motion.
        kind: that of the ID. With none, the keywords decide.
    """
    chosen = kind or _claimant(keywords)
    given = _checked(keywords, chosen)
    if kind is None:
        return dataclasses.replace(chosen.claimed_task(given, default_split), keywords={**keywords})
    if (other := _claimant(keywords)).keywords is not kind.keywords and other is not kinds()[0]:
        ids = " or ".join(env_id for env_id in ENV_IDS if kind_of(env_id) == other)
        raise InputError(f"These settings are for {other.title}, not for {kind.title}. Use {ids}.")
    return dataclasses.replace(kind.make_task(given, default_split), keywords={**keywords})


def _claimant(keywords: Mapping[str, Any]) -> Kind:
    """The first kind of the table takes whatever no other asks for."""
    first, *others = kinds()
    return next((kind for kind in reversed(others) if kind.claims(keywords)), first)


def _checked(keywords: Mapping[str, Any], kind: Kind) -> Keywords:
    own = kind.keywords.model_fields
    for name, value in keywords.items():
        if name in own:
            continue
        takers = [other for other in kinds() if name in other.keywords.model_fields]
        if not takers:
            raise UnknownKeywordError(
                f"Unknown setting {name!r}: the environment got an unexpected keyword argument "
                f"{name!r}. Choose from: {', '.join(own)}."
            )
        if not is_at_default(value, takers[0].keywords.model_fields[name].default):
            titles = " and ".join(other.title for other in takers)
            raise InputError(
                f"{name} does not apply here: it is for {titles}, and {kind.unlike(name)}. "
                f"Leave it out, or {takers[-1].how_to_ask}."
            )
    return kind.keywords(**{name: value for name, value in keywords.items() if name in own})


def task_for(env_id: str, keywords: Mapping[str, Any]) -> Task:
    return make_task(keywords, kind=kind_of(env_id))


def make_view(env_id: str, task: Task, episodes: int) -> View:
    return resolved(ENV_IDS[env_id].view)(task, episodes)


@functools.cache
def flat_spaces(env_id: str) -> tuple[spaces.Space, spaces.Space]:
    """The observations and actions of one of the `learner_ids`."""
    view = make_view(env_id, task_for(env_id, {}), 1)
    return view.observation_space, view.action_space
