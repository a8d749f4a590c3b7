"""The conditions of a task of selection or tracking, in words."""

from collections.abc import Mapping
from typing import Any

from mmw_gym.physics._radio import Radio
from mmw_gym.tasks._captions import keyword_values, phrases, site_values, value_text
from mmw_gym.tasks.line._keywords import LineKeywords

_Settings = Mapping[str, Any]
_ARRAYS = {"tx_antennas": "{} transmit antennas", "rx_antennas": "{} receive antennas"}
_OF_THE_LEVEL = (
    "nominal_range_m",
    "snr_offset_db",
    "median_snr_db",
    "tx_power_dbm",
    "noise_figure_db",
)


def conditions(settings: _Settings, varied: str) -> tuple[list[str], str]:
    values = _stated_values(settings)
    values.pop(varied.replace("_deg", "_rad") if varied not in values else varied, None)
    power = _power(settings, values if varied not in _OF_THE_LEVEL else None)
    said = phrases(LineKeywords, values, _ARRAYS)
    if (codebook := settings["codebook"]) != "steered":
        said.insert(0, f"{codebook if isinstance(codebook, str) else 'custom'} codebook")
    return said, power


def _stated_values(settings: _Settings) -> dict[str, Any]:
    """The usual ones, and any other that is not at its default."""
    radio = settings["radio"]
    defaults = Radio().model_dump()
    changed = {name: value for name, value in radio.items() if value != defaults[name]}
    shown = changed if "sweeps" in settings else radio  # sweeps keep the radio that measured them
    keywords = keyword_values(LineKeywords, settings)
    declared = LineKeywords.declared()
    values = {name: shown[name] for name in _ARRAYS if name in shown}
    values |= {name: value for name, value in keywords.items() if declared[name].caption}
    values |= changed
    if "geometry" in settings:
        values["nominal_range_m"] = radio["nominal_range_m"]
    return values | keywords | site_values(settings)


def _power(settings: _Settings, values: dict[str, Any] | None) -> str:
    """It takes the values that it states out of `values`. None says that the level is varied."""
    kind = settings["transmit_power"]
    if kind not in ("fixed", "normalised"):
        return f"The SNRs are {kind}."
    if values is None or "tx_power_dbm" in values:
        return f"The transmit power is {kind}."
    arrays, level_db = "any arrays", values.pop("snr_offset_db", 0) + values.pop("median_snr_db", 0)
    if reference := settings.get("fixed_power"):
        arrays = "{tx_antennas} transmit and {rx_antennas} receive antennas".format(**reference)
        for name in "bandwidth_hz", "carrier_hz":
            if len({reference[name], settings["radio"][name], getattr(Radio(), name)}) > 1:
                arrays += f" and {name}={value_text(reference[name])}"
    where = "on the median link"
    if "geometry" in settings:
        where = f"at {value_text(values.pop('nominal_range_m'))} m"
    return (
        f"The transmit power is {kind}: with {arrays}, the best beam gives {level_db:g} dB {where}."
    )
