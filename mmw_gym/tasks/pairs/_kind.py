"""Beam pairs as a kind of task."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios.moving._scenario import SPATIAL_SCENARIOS, read_moving_scenario
from mmw_gym.tasks._captions import keyword_values, phrases, site_values
from mmw_gym.tasks._kind import Kind, Pictures, Task, TaskSettings
from mmw_gym.tasks._metrics import ROUTE_METRICS, SHARES, Column, Metric
from mmw_gym.tasks._outcomes import ROUTE_KEYS
from mmw_gym.tasks.pairs._keywords import PairKeywords

_TOP1 = Metric(
    "top1",
    Column("Best pair chosen (%)", ".1f", 100),
    limits=SHARES,
    console=Column("best\npair", ".1%"),
    detail=Column("best pair (%)", ".1f", 100),
    weight="live_frames",
)
_BEST_PANEL = Metric(
    "best_panel",
    Column("Best panel chosen (%)", ".1f", 100),
    limits=SHARES,
    console=Column("best\npanel", ".1%"),
    detail=Column("best panel (%)", ".1f", 100),
    applies=lambda settings: not settings["handset"] or settings["handset"]["panels"] > 1,
    weight="live_frames",
)
_OF_TRACKING = tuple(
    # The printed table has no room for them all.
    metric._replace(console=None) if metric.name in ("within_1db", "position_error_m") else metric
    for metric in ROUTE_METRICS
    if metric.name not in ("top1", "peb_m", "reb_rad")
)
_LEVELS = ("snr_offset_db", "median_snr_db", "tx_power_dbm", "noise_figure_db", "nominal_range_m")


class Pairs(Kind):
    name = "pairs"
    title = "beam pairs"
    how_to_ask = "add --pairs (pairs=True)"
    keywords = PairKeywords
    routes = True
    info_keys = (*ROUTE_KEYS, "top1", "best_panel")
    metrics = (*_OF_TRACKING, _TOP1, _BEST_PANEL)
    steady_action = (0, 0, 0)
    reference = "pairs-round-robin"
    reference_title = "round robin"

    def claims(self, keywords: Mapping[str, Any]) -> bool:
        return bool(keywords.get("pairs")) or _needs_pairs(keywords.get("scenario"))

    def make_task(self, given: PairKeywords, default_split: str) -> Task:
        from mmw_gym.tasks.pairs._task import pair_task  # Numba is slow to load

        return pair_task(self, given, default_split)

    def unlike(self, keyword: str) -> str:
        return _UNLIKE.get(keyword, "this task is beam pairs")

    def suits(self, script: Any) -> bool:
        """The shipped scripts that name no kind are for lines of antennas."""
        shipped = any(base.__module__.startswith("mmw_baselines") for base in type(script).__mro__)
        return self.name in getattr(script, "kinds", [] if shipped else [self.name])

    def baselines(self, task: Task) -> tuple[str, ...]:
        return "pairs-round-robin", "pairs-map"

    def beams_label(self, settings: TaskSettings, outcomes: np.ndarray) -> str:
        return "{beams}x{receive_beams}".format(**settings)

    def subject(self, settings: TaskSettings) -> str:
        return "beam pairs with {broadcast_beams} broadcast beams".format(**settings)

    def conditions(self, settings: TaskSettings, varied: str) -> tuple[list[str], str]:
        values = keyword_values(PairKeywords, settings) | site_values(settings)
        usual = Radio(nominal_range_m=20, carrier_hz=28e9).model_dump()
        values |= {key: own for key, own in settings["radio"].items() if own != usual[key]}
        if "sway_rad" in values:
            values["sway_rad"] = round(values["sway_rad"], 4)
        values.pop(varied.replace("_deg", "_rad"), None)
        named = [
            f"{key.replace('_', ' ')} {settings[key]['source']}"
            for key in ("base_station", "handset", "motion")
            if settings[key]
        ]
        if settings["motion"]:
            named[-1] += f" ({settings['motion']['split']} stretches)"
        level = "" if varied in _LEVELS else _level(settings)
        return [*named, *phrases(PairKeywords, values)], level

    def pictures(self) -> Pictures:
        from mmw_gym.tasks.pairs._pictures import PairPictures

        return PairPictures()


_UNLIKE = {
    "sweeps": "beam pairs need paths in three dimensions, where sweeps have only powers",
    "receiver": "a handset of beam pairs always reports rounded powers",
    "codebook": "in beam pairs the beams are those of base_station and handset",
    "fixed_power": "beam pairs always keep the transmit power",
    "reported_beams": "beam pairs report every power that they measure",
}


def _needs_pairs(scenario: Any) -> bool:
    """Whether it has heights or a far wall, which the other kinds cannot play."""
    if not isinstance(scenario, str | os.PathLike):
        return False
    if os.fspath(scenario) in SPATIAL_SCENARIOS:
        return True
    if not os.fspath(scenario).lower().endswith(".toml"):
        return False
    moving = read_moving_scenario(scenario)
    return moving is not None and moving.needs_pairs


def _level(settings: TaskSettings) -> str:
    site = (settings.get("channels") or {}).get("settings")
    if settings["transmit_power"] != "fixed":
        return "The SNRs are the model's."
    if site and site["tx_power_dbm"] is not None:
        return "The transmit power is fixed."
    level_db = 15.0 if not site or site["median_snr_db"] is None else site["median_snr_db"]
    level_db += settings.get("snr_offset_db", 0)
    where = (
        "on the median frame's strongest path"
        if site
        else f"at {settings['radio']['nominal_range_m']:g} m"
    )
    level = f"the default devices' peak gains give {level_db:g} dB {where}"
    return f"The transmit power is fixed: {level}."


PAIRS = Pairs()
