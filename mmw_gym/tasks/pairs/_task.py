"""A task of beam pairs: the devices, the channel and the turning that its keywords name."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.devices._catalogue import find_device
from mmw_gym.devices._device import Device
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._scenario import SCENARIOS
from mmw_gym.scenarios._users_channel import UsersModel
from mmw_gym.scenarios.moving._scenario import (
    MOVING_SCENARIOS,
    SPATIAL_SCENARIOS,
    read_moving_scenario,
    spatial_scenario,
)
from mmw_gym.scenarios.spatial._interface import SpatialChannel
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from mmw_gym.scenarios.spatial._turning import (
    DEFAULT_SWAY_RAD,
    DEFAULT_TURNING_RAD_S,
    SampledTurning,
    Turning,
)
from mmw_gym.scenarios.spatial._users import UsersSpatialChannel
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._users_code import names_code
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._keywords import BUNDLED_SITES, DEFAULT_FRAME_S, DEFAULT_FRAMES
from mmw_gym.tasks._kind import Kind, Task, Use
from mmw_gym.tasks._rules import rules_of
from mmw_gym.tasks._span import Condition
from mmw_gym.tasks.pairs._engine import PairEngine
from mmw_gym.tasks.pairs._keywords import PairKeywords
from mmw_gym.tasks.pairs._span import span_of

_PACE = ("frames", "frame_s", "speed_m_s")
_OF_LINES = ("tx_antennas", "rx_antennas", "spacing_wavelengths", "followed_paths")
_USUAL_RADIO = Radio(nominal_range_m=20, carrier_hz=28e9)


@dataclass(frozen=True, kw_only=True)
class PairTask(Task):
    base_station: Device
    handset: Device
    channel: SpatialChannel
    turning: Turning
    sensor: str
    report_delay: int
    report_loss: float
    ranging: bool
    fix_error_m: float | None

    def engine(self, episodes: int, use: Use = Use.STEPPING) -> PairEngine:
        return PairEngine(self, episodes, use)

    def span(self) -> list[Condition]:
        return span_of(self)


class _Source(NamedTuple):
    channel: SpatialChannel
    radio: Radio
    settings: dict[str, Any]
    transmit_power: str
    unused_radio: dict[str, str]
    channels: Any = None


def pair_task(kind: Kind, given: PairKeywords, default_split: str) -> PairTask:
    if "pairs" in given.model_fields_set and not given.pairs:
        raise InputError("pairs=False does not apply here: this task is beam pairs. Leave it out.")
    base_station = find_device(given.base_station, "base_station")
    handset = find_device(given.handset, "handset")
    source = _find_source(given, default_split)
    _check_radio(given, source)
    settings = {"pairs": True} | given.stated() | source.settings
    settings |= {"snr_offset_db": given.snr_offset_db} if given.snr_offset_db else {}
    settings |= {
        "base_station": _described(base_station, Device.base_station()),
        "handset": _described(handset, Device.handset()),
        "beams": len(base_station.beams),
        "broadcast_beams": len(base_station.broadcast_beams),
        "receive_beams": len(handset.beams),
        "radio": source.radio.model_dump(),
    }
    turning, of_turning = _find_turning(given, source, default_split)
    if given.hide_position and given.fix_error_m is not None:
        warn("fix_error_m has no effect here: hide_position hides the fix too.")
    if given.report_delay >= source.channel.longest_frames:
        warn(f"No report will arrive: report_delay={given.report_delay} outlasts every route.")
    return PairTask(
        kind=kind,
        settings=settings | of_turning,
        rules=rules_of(given),
        radio=source.radio,
        labels=source.channel.labels,
        drawn_frames=source.channel.most_frames,
        longest_frames=source.channel.longest_frames,
        hide_position=given.hide_position,
        transmit_power=source.transmit_power,
        unused_radio=dict.fromkeys(_OF_LINES, "the devices have the antennas")
        | source.unused_radio,
        base_station=base_station,
        handset=handset,
        channel=source.channel,
        turning=turning,
        channels=source.channels,
        motion=getattr(turning, "_motion", None),
        sensor=given.sensor,
        report_delay=given.report_delay,
        report_loss=given.report_loss,
        ranging=given.ranging,
        fix_error_m=given.fix_error_m,
    )


def _described(device: Device, default: Device) -> dict[str, Any] | None:
    return None if device == default else {"source": device.name} | device.describe()


def _check_radio(given: PairKeywords, source: _Source) -> None:
    for name in _OF_LINES:
        if getattr(source.radio, name) != getattr(_USUAL_RADIO, name):
            raise InputError(
                f"The radio's {name} does not apply here: in beam pairs the antennas are those of "
                "base_station and handset. Leave it out, and give a Device."
            )
    for name, why in source.unused_radio.items():
        usual = getattr(_USUAL_RADIO, name), getattr(Radio(), name)
        if getattr(source.radio, name) not in usual:
            warn(f"The radio's {name} has no effect here: {why}.")


def _find_source(given: PairKeywords, default_split: str) -> _Source:
    bundled = isinstance(given.scenario, str) and given.scenario in BUNDLED_SITES
    if given.channels is not None and given.scenario is not None and not bundled:
        raise InputError("Both a scenario and channels are given: choose one of them.")
    if given.channels is not None or bundled:
        usual = BUNDLED_SITES[given.scenario] or default_split if bundled else "all"
        return _traced(given, given.split or usual)
    name = "atrium" if given.scenario is None else given.scenario
    if given.motion is None:
        given.refuse(("split",), "these routes are drawn, and so is the turning")
    if names_code(name) or not isinstance(name, str | os.PathLike):
        return _users(given, UsersModel(name))
    return _sampled(given, os.fspath(name))


def _sampled(given: PairKeywords, name: str) -> _Source:
    built_in = SPATIAL_SCENARIOS | MOVING_SCENARIOS
    if name not in SCENARIOS and not name.lower().endswith(".toml") and not Path(name).is_file():
        others = [*BUNDLED_SITES, "or a .toml file, or file.py:Class"]
        require_known("scenario", name, [*built_in, *others])
    moving = None if name in SCENARIOS else built_in.get(name) or read_moving_scenario(name)
    if moving is None:
        raise InputError(
            f"{name} has single links and no routes, so it cannot be played as beam pairs, whose "
            f"reports serve later frames. Choose a moving scenario: {', '.join(built_in)}."
        )
    scenario = spatial_scenario(moving)
    changes = {key: getattr(given, key) for key in filter(given.is_set, _PACE)}
    scenario = spatial_scenario(scenario, radio=given.radio_over(scenario.radio), **changes)
    geometry = scenario.model_dump(mode="json", exclude={"radio"})
    settings = {"scenario": name, "geometry": geometry} | {key: geometry[key] for key in _PACE}
    channel = SampledSpatialRoutes(scenario, given.snr_offset_db)
    return _Source(channel, scenario.radio, settings, "fixed", {})


def _traced(given: PairKeywords, split: str) -> _Source:
    # The readers are slow to import, and sampled scenarios do without them.
    from mmw_gym.data.rays._load import BUNDLED, load_channels
    from mmw_gym.scenarios.spatial._traced import TracedSpatialRoutes

    given.refuse(("speed_m_s",), "ray-traced routes are played as they were traced")
    channels = BUNDLED[given.scenario]() if given.channels is None else given.channels
    channels = load_channels(channels, frame_s=given.frame_s)
    radio = given.radio_over(_USUAL_RADIO)
    stretch = given.frames or DEFAULT_FRAMES
    channel = TracedSpatialRoutes(channels, radio, split, stretch, given.snr_offset_db)
    settings = {"scenario": given.scenario, "channels": channels.describe(), "split": split}
    unused = {
        "nominal_range_m": "ray-traced channels have a link budget of their own",
        "carrier_hz": "ray-traced channels keep the carrier that they were traced at",
    }
    return _Source(channel, radio, settings, "fixed", unused, channels)


def _users(given: PairKeywords, model: UsersModel) -> _Source:
    given.refuse(("speed_m_s",), f"{model.name} draws its own channels")
    radio = given.radio_over(_USUAL_RADIO)
    frames = given.frames or DEFAULT_FRAMES
    frame_s = given.frame_s or DEFAULT_FRAME_S
    channel = UsersSpatialChannel(model, radio, frame_s * np.arange(frames), given.snr_offset_db)
    settings = {"scenario": model.name, "frames": frames, "frame_s": frame_s}
    return _Source(channel, radio, settings, "the model's", {})


def _find_turning(
    given: PairKeywords, source: _Source, default_split: str
) -> tuple[Turning, dict[str, Any]]:
    """The turning, and the settings that describe it."""
    if given.motion is None:
        given.refuse(("motion_axes",), "it is for recorded motion")
        turning = SampledTurning(
            DEFAULT_TURNING_RAD_S if given.turning_rad_s is None else given.turning_rad_s,
            DEFAULT_SWAY_RAD if given.sway_rad is None else given.sway_rad,
        )
        return turning, {"motion": None} | turning._asdict()
    from mmw_gym.data.motion._load import load_motion
    from mmw_gym.scenarios.spatial._recorded_turning import RecordedTurning

    given.refuse(("turning_rad_s", "sway_rad"), "the recorded motion turns the handset")
    motion = load_motion(given.motion, axes=given.motion_axes)
    split = given.split or default_split
    if split == "val":
        raise InputError("A recording has no part 'val'. Give the split train, test or all.")
    settings: dict[str, Any] = {"motion": motion.describe() | {"split": split}}
    if "split" not in source.settings:
        settings["split"] = split
    return RecordedTurning(motion, split, source.channel.most_s), settings
