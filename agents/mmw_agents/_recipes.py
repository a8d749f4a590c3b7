"""What an agent trained on, worked out from the recipe in a card that does not record it."""

import warnings
from collections.abc import Mapping
from typing import Any

from mmw_agents._core import (
    Task,
    experience_of,
    kind_of,
    make_task,
    names_code,
    site_as_described,
)
from mmw_agents._training.config import _keywords_of


def experience_from_recipe(
    card: Mapping[str, Any], played: Task | None = None
) -> tuple[dict[str, Any], bool]:
    """The record, and whether every part of the recipe could be made again.

    A recipe only describes the user's own files. If the task that is `played` has such a file's
    content, that stands for it. What else rests on missing files is left out. No code is loaded.
    """
    kind = kind_of(card["env_id"])
    settings = card["training"].get("environment", {})
    declared = kind.keywords.declared()
    own = {key: settings[key] for key in declared if settings.get(key) is not None}
    if "scenario" in own:  # bundled channels come with their name
        own.pop("channels", None)
    parts = [own]
    if mix := card["training"].get("config", {}).get("mix"):
        # The settings also state what the scenario chose, which was not the parts' to inherit.
        common = {key: value for key, value in own.items() if not declared[key].of_site}
        common["radio"] = {
            key: value for key, value in own.get("radio", {}).items() if key != "nominal_range_m"
        }
        parts = [common | part for part in mix]
    tasks = []
    whole = bool(settings)
    for part in parts if settings else []:
        task = _remade(kind, _with_site(part, played))
        if task is None:
            whole = False
            placeless = [key for key in part if key in declared and not declared[key].of_site]
            task = _remade(kind, {key: part[key] for key in placeless if key != "fixed_power"})
        if task is not None:
            tasks.append(task)
    return experience_of(tasks, sites_known=whole), whole


def _with_site(part: dict[str, Any], played: Task | None) -> dict[str, Any]:
    part = {key: value for key, value in part.items() if (key, value) != ("codebook", "measured")}
    for key in "channels", "sweeps":
        if played is not None and isinstance(part.get(key), dict):
            part[key] = site_as_described(played, part[key]) or part[key]
    return part


def _remade(kind: Any, part: Mapping[str, Any]) -> Task | None:
    if any(names_code(own) or (isinstance(own, dict) and "digest" in own) for own in part.values()):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were for whoever trained it
        try:
            return make_task(_keywords_of(part), kind=kind)
        except ValueError:
            return None
