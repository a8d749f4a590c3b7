"""An evaluation's settings in words, for its tables and figures."""

from collections.abc import Iterator, Mapping
from typing import Any

from mmw_gym.physics._radio import Radio

_Settings = Mapping[str, Any]
_ALWAYS = {
    "tx_antennas": "{} transmit antennas",
    "rx_antennas": "{} receive antennas",
    "frame": "{} transactions a frame",
    "probe_overhead": "probe overhead {}",
    "reported_beams": "{} beams reported",
    "frames": "{} frames",
    "frame_s": "frames {} s apart",
    "speed_m_s": "speed {} m/s",
}
_OF_THE_LEVEL = (
    "nominal_range_m",
    "snr_offset_db",
    "median_snr_db",
    "tx_power_dbm",
    "noise_figure_db",
)
_SITE_DEFAULTS = {"qd_phase": "auto", "split_by": "route", "tx_azimuth_rad": 0, "median_snr_db": 0}


def value_text(value: Any) -> str:
    if isinstance(value, list | tuple) and len(value) == 2 and not isinstance(value[0], str):
        return " to ".join(dict.fromkeys(map(value_text, value)))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def place(settings: _Settings, varied: str = "") -> str:
    stored = settings.get("channels") or settings.get("sweeps")
    name = settings["scenario"] or stored["source"]  # type: ignore[index]
    if stored and settings["split"] != "all":
        name += f" ({settings['split']} {'routes' if settings.get('track') else 'links'})"
    if settings["distance_m"] and varied != "distance_m":
        name += " at {:g} to {:g} m".format(*settings["distance_m"])
    return name


def title(settings: _Settings, counts: list[int], varied: str = "") -> str:
    """`counts` are the numbers of episodes, which may differ with what is varied."""
    count = " to ".join(dict.fromkeys(f"{own:,}" for own in (min(counts), max(counts))))
    unit = "routes" if settings.get("track") else "episodes"
    return f"{place(settings, varied)}, {settings['receiver']} receiver, {count} {unit}"


def conditions(settings: _Settings, varied: str = "") -> str:
    """All that the title leaves out, but for the setting that is varied."""
    values = _stated_values(settings)
    values.pop(varied.replace("_deg", "_rad") if varied not in values else varied, None)
    power = _power(settings, values if varied not in _OF_THE_LEVEL else None)
    parts = ", ".join([f"Seed {settings['seed']}", *_phrases(settings, values)])
    return f"{parts}. {power} Intervals are 95%. mmw-gym {settings['version']}."


def _stated_values(settings: _Settings) -> dict[str, Any]:
    """The usual ones, and any other that is not at its default."""
    radio, defaults = dict(settings["radio"]), Radio().model_dump()
    if "sweeps" in settings:  # they keep the radio that measured them
        radio = {name: value for name, value in radio.items() if value != defaults[name]}
    values = {name: own[name] for name in _ALWAYS for own in (radio, settings) if name in own}
    values |= {name: value for name, value in radio.items() if value != defaults[name]}
    if "geometry" in settings:
        values["nominal_range_m"] = radio["nominal_range_m"]
    for name in "position_weight", "snr_offset_db", "hide_position":
        values |= {name: settings[name]} if settings.get(name) else {}
    site = settings.get("channels") or settings.get("sweeps") or {}
    for name, value in site.get("settings", {}).items():
        if value is not None and value != _SITE_DEFAULTS.get(name):
            values[name] = value
    return values


def _phrases(settings: _Settings, values: Mapping[str, Any]) -> Iterator[str]:
    if (codebook := settings["codebook"]) != "steered":
        yield f"{codebook if isinstance(codebook, str) else 'custom'} codebook"
    for name, value in values.items():
        yield _ALWAYS.get(name, f"{name}={{}}").format(value_text(value))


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
