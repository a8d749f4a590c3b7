"""Keywords and their values in words, for the captions of tables and figures."""

from collections.abc import Mapping
from typing import Any

from mmw_gym.tasks._keywords import Keywords

_SITE_DEFAULTS = {"qd_phase": "auto", "split_by": "route", "tx_azimuth_rad": 0, "median_snr_db": 0}


def value_text(value: Any) -> str:
    if isinstance(value, list | tuple) and len(value) == 2 and not isinstance(value[0], str):
        return " to ".join(dict.fromkeys(map(value_text, value)))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def keyword_values(keywords: type[Keywords], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those with a phrase of their own, and then any other that is not at its default."""
    shown = {
        name: about
        for name, about in keywords.declared().items()
        if about.in_caption and settings.get(name) is not None
    }
    values = {name: settings[name] for name, about in shown.items() if about.caption}
    for name in shown:
        if settings[name] != keywords.model_fields[name].default:
            values.setdefault(name, settings[name])
    return values


def site_values(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with which stored channels or sweeps were read, but for the usual ones."""
    site = settings.get("channels") or settings.get("sweeps") or {}
    return {
        name: value
        for name, value in site.get("settings", {}).items()
        if value is not None and value != _SITE_DEFAULTS.get(name)
    }


def phrases(
    keywords: type[Keywords], values: Mapping[str, Any], others: Mapping[str, str] | None = None
) -> list[str]:
    """`others` has the phrases of names that are not keywords."""
    known = {name: about.caption for name, about in keywords.declared().items()}
    known |= others or {}
    return [
        (known.get(name) or f"{name}={{}}").format(value_text(value))
        for name, value in values.items()
    ]
