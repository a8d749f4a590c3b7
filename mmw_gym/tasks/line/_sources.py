"""Finding the channel that an environment's keywords name."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.codebooks._interface import CodebookPart
from mmw_gym.codebooks._listed import Listed
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._interface import Channel
from mmw_gym.scenarios._sampled import SampledLinks
from mmw_gym.scenarios._scenario import SCENARIOS, STREET_CANYON, Scenario, find_scenario
from mmw_gym.scenarios._traced import TracedLinks
from mmw_gym.scenarios._traced_routes import TracedRoutes
from mmw_gym.scenarios._users_channel import UsersChannel, UsersModel
from mmw_gym.scenarios.moving._routes import SampledRoutes
from mmw_gym.scenarios.moving._scenario import (
    MOVING_SCENARIOS,
    MovingScenario,
    read_moving_scenario,
)
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._users_code import names_code
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._keywords import BUNDLED_SITES, DEFAULT_FRAME_S, DEFAULT_FRAMES
from mmw_gym.tasks.line._keywords import LineKeywords
from mmw_gym.tasks.line._link_budget import amplified, sampled_budget, traced_budget

_MOTION = ("frames", "frame_s", "speed_m_s")


class Source(NamedTuple):
    """A channel, and what comes with it. `settings` describes it as JSON."""

    channel: Channel
    radio: Radio
    tracking: bool
    settings: dict[str, Any]
    codebook: CodebookPart | None = None  # where only some beams exist
    sweeps: Any = None  # the whole site, where the channel is measured
    channels: Any = None  # the whole site, where it is ray-traced
    traced_links: np.ndarray | None = None  # those of it that are played


def find_source(given: LineKeywords, tracking: bool | None, default_split: str) -> Source:
    """`tracking` is None where the keywords decide whether episodes are routes."""
    bundled = isinstance(given.scenario, str) and given.scenario in BUNDLED_SITES
    named = [name for name in ("scenario", "channels", "sweeps") if given.is_set(name)]
    if len(named) > 1 and not (bundled and "sweeps" not in named):
        first = "a scenario" if named[0] == "scenario" else named[0]
        raise InputError(f"Both {first} and {named[-1]} are given: choose one of them.")
    if given.sweeps is not None:
        return _measured(given, default_split)
    given.refuse(("split_by",), "it is for measured sweeps")
    if given.channels is not None or bundled:
        routes = bool(tracking) or (bundled and given.scenario != STREET_CANYON)
        usual = BUNDLED_SITES[given.scenario] or default_split if bundled else "all"
        return _traced(given, routes, given.split or usual)
    name = given.scenario if given.scenario is not None else "plaza" if tracking else "scattering"
    if names_code(name) or not isinstance(name, str | os.PathLike):
        return _users(given, UsersModel(name), tracking)
    if moving := _moving_scenario(name):
        return _moving(given, os.fspath(name), moving)
    return _still(given, name, bool(tracking))


def has_routes(scenario: str | None) -> bool:
    """Whether this scenario's receiver moves, whatever `track` says."""
    if scenario is None or scenario in BUNDLED_SITES or names_code(scenario):
        return scenario in BUNDLED_SITES and scenario != STREET_CANYON
    return _moving_scenario(scenario) is not None


def _moving_scenario(name: str | os.PathLike[str]) -> MovingScenario | None:
    if name in MOVING_SCENARIOS or name in SCENARIOS:
        return MOVING_SCENARIOS.get(os.fspath(name))
    if isinstance(name, str) and not name.lower().endswith(".toml") and not Path(name).is_file():
        others = [*BUNDLED_SITES, "or a .toml file, or file.py:Class"]
        require_known("scenario", name, [*SCENARIOS, *MOVING_SCENARIOS, *others])
    return read_moving_scenario(name)


def _still(given: LineKeywords, name: str | os.PathLike[str], tracking: bool) -> Source:
    """On a tracking task, each of its links is a route of one frame."""
    given.refuse(_MOTION[1:] if given.frames == 1 else _MOTION, f"nothing moves in {name}")
    scenario = find_scenario(name)
    geometry = scenario.model_dump(mode="json", exclude={"radio"})
    geometry["distance_m"] = list(given.distance_m) if given.distance_m else geometry["distance_m"]
    settings = {"scenario": os.fspath(name), "geometry": geometry}
    links = SampledLinks(Scenario(**geometry))
    if given.split not in (None, "all"):
        warn(f"split has no effect here: {name} samples new links, so it has no parts.")
    radio, budget = sampled_budget(given, scenario.radio)
    return Source(links, radio, tracking, settings | budget)


def _moving(given: LineKeywords, name: str, scenario: MovingScenario) -> Source:
    given.refuse(("distance_m", "split"), f"{name} samples its routes from an area")
    changes = {key: getattr(given, key) for key in filter(given.is_set, _MOTION)}
    radio, budget = sampled_budget(given, scenario.radio)
    changes["radio"] = radio
    scenario = MovingScenario(**scenario.model_dump() | changes)
    geometry = scenario.model_dump(mode="json", exclude={"radio"})
    settings = {"scenario": name, "geometry": geometry} | {key: geometry[key] for key in _MOTION}
    return Source(SampledRoutes(scenario), radio, True, settings | budget)


def _users(given: LineKeywords, model: UsersModel, tracking: bool | None) -> Source:
    unused = "distance_m", "split", "speed_m_s", "fixed_power", "snr_offset_db"
    given.refuse(unused, f"{model.name} draws its own channels")
    radio, settings = given.radio_over(Radio()), dict[str, Any](scenario=model.name)
    if model.stands and not (tracking and model.moves):
        given.refuse(_MOTION, f"{model.name} draws still links")
        return Source(UsersChannel(model, radio, None), radio, bool(tracking), settings)
    frames, frame_s = given.frames or DEFAULT_FRAMES, given.frame_s or DEFAULT_FRAME_S
    channel = UsersChannel(model, radio, frame_s * np.arange(frames))
    return Source(channel, radio, True, settings | {"frames": frames, "frame_s": frame_s})


def _traced(given: LineKeywords, routes: bool, split: str) -> Source:
    # The readers are slow to import, and sampled scenarios do without them.
    from mmw_gym.data.rays._load import BUNDLED, load_channels
    from mmw_gym.scenarios._projection import link_table, route_table

    radio, part = given.radio_over(Radio()), None if split == "all" else split
    channels = BUNDLED[given.scenario]() if given.channels is None else given.channels
    channel: Channel
    if routes:
        given.refuse(
            ("distance_m", "speed_m_s"), "ray-traced routes are played as they were traced"
        )
        channels = load_channels(channels, frame_s=given.frame_s)
        gain_db, budget = traced_budget(given, channels, radio)
        table = amplified(route_table(channels, radio, part), gain_db)
        labels = np.asarray(channels.route_labels(part))
        channel = TracedRoutes(table, labels, given.frames or DEFAULT_FRAMES)
        played = table.links
    else:
        channels = load_channels(channels)
        gain_db, budget = traced_budget(given, channels, radio)
        links = amplified(link_table(channels, radio, part), gain_db)
        labels = channels._links.labels
        labels = labels if part is None else labels[channels.split_indices(part)]
        channel = TracedLinks(links, labels, given.distance_m)
        played = channel._table.links
    settings = {"scenario": given.scenario, "channels": channels.describe(), "split": split}
    return Source(channel, radio, routes, settings | budget, channels=channels, traced_links=played)


def _measured(given: LineKeywords, default_split: str) -> Source:
    from mmw_gym.data.sweeps._load import load_sweeps
    from mmw_gym.scenarios._measured_routes import MeasuredRoutes, measured_beams

    given.refuse(("distance_m", "speed_m_s", "codebook"), "sweeps are played as they were measured")
    given.refuse(("fixed_power", "snr_offset_db"), "median_snr_db sets the SNR of measured sweeps")
    changes = {key: getattr(given, key) for key in filter(given.is_set, ("split_by", "frame_s"))}
    sweeps, radio = load_sweeps(given.sweeps, **changes), given.radio_over(Radio())
    split = given.split or default_split
    played = sweeps if split == "all" else sweeps.part(split)
    routes = MeasuredRoutes(played, given.frames or DEFAULT_FRAMES)
    settings = {"scenario": None, "sweeps": sweeps.describe(), "split": split}
    beams = measured_beams(played, radio)
    codebook = Listed("measured", radio, beams, (beams[0].direction, beams[-1].direction))
    return Source(routes, radio, True, settings, codebook, sweeps)
