"""The settings of an environment, checked and resolved."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from mmw_gym.physics._beams import CODEBOOKS
from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._interface import RECEIVERS
from mmw_gym.scenarios._sampled import SampledLinks
from mmw_gym.scenarios._scenario import STREET_CANYON, Scenario, Span, find_scenario, require_span
from mmw_gym.scenarios._traced import TracedLinks
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._settings import Settings


class _Keywords(Settings):
    scenario: Any = None
    channels: Any = None
    receiver: str = "coherent"
    radio: Any = None
    codebook: str = "steered"
    frame: int = Field(default=200, ge=2, le=10_000)
    probe_overhead: int = Field(default=2, ge=0, le=10_000)
    position_weight: float = Field(default=0.0, ge=0, le=1)
    split: Literal["train", "test", "all"] | None = None
    distance_m: Span | None = None


@dataclass(frozen=True)
class Task:
    """Everything that defines the episodes of an environment. `settings` describes it as JSON."""

    links: SampledLinks | TracedLinks
    radio: Radio
    receiver: str
    codebook: str
    frame: int
    probe_overhead: int
    position_weight: float
    settings: dict[str, Any]


def make_task(keywords: Mapping[str, Any], bundled_split: str = "train") -> Task:
    """Resolve an environment's keywords. `bundled_split` is the default for `street-canyon`."""
    given = _Keywords(**keywords)
    require_known("receiver", given.receiver, RECEIVERS)
    require_known("codebook", given.codebook, CODEBOOKS)
    require_span("distance_m", given.distance_m, 0, FARTHEST_M)
    if given.scenario is not None and given.channels is not None:
        raise InputError("Both a scenario and channels are given: choose one of them.")
    settings = given.model_dump(mode="json", exclude={"scenario", "channels", "radio"})
    links: SampledLinks | TracedLinks
    if given.channels is not None or given.scenario == STREET_CANYON:
        radio = _radio(given.radio, Radio())
        split = given.split or ("all" if given.channels is not None else bundled_split)
        links, description = _traced_links(given, radio, split)
        settings |= {"scenario": given.scenario, "channels": description, "split": split}
    else:
        name = "scattering" if given.scenario is None else given.scenario
        scenario = find_scenario(name)
        radio = _radio(given.radio, scenario.radio)
        geometry = scenario.model_dump(mode="json", exclude={"radio"})
        geometry["distance_m"] = settings["distance_m"] or geometry["distance_m"]
        links = SampledLinks(Scenario(**geometry))
        settings |= {"scenario": os.fspath(name), "geometry": geometry}
    rules = given.codebook, given.frame, given.probe_overhead, given.position_weight
    return Task(links, radio, given.receiver, *rules, settings | {"radio": radio.model_dump()})


def _radio(given: Any, default: Radio) -> Radio:
    if isinstance(given, Radio):
        return given
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"radio={given!r} is not allowed: give a Radio, or a dict of its fields.")
    return Radio(**default.model_dump() | dict(given or {}))


def _traced_links(given: _Keywords, radio: Radio, split: str) -> tuple[TracedLinks, dict[str, Any]]:
    # The readers are slow to import, and sampled scenarios do without them.
    from mmw_gym.scenarios.channels._load import load_channels, street_canyon
    from mmw_gym.scenarios.channels._projection import link_table

    channels = street_canyon() if given.channels is None else load_channels(given.channels)
    table = link_table(channels, radio, None if split == "all" else split)
    return TracedLinks(table, given.distance_m), channels.describe()
