"""The tasks that differ in one setting."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import declared_keywords, make_task
from mmw_gym.tasks._keywords import BUDGET_FIELDS
from mmw_gym.tasks._kind import Kind, Task

MOST_VALUES = 100
# Of settings that are not keywords: the radio's, and a site's
_LABELS = {
    "tx_antennas": "Transmit antennas",
    "rx_antennas": "Receive antennas",
    "nominal_range_m": "Nominal range (m)",
    "median_snr_db": "Median SNR (dB)",
    "tx_power_dbm": "Transmit power (dBm)",
}
_OF_A_SITE = {
    "channels": ("median_snr_db", "tx_azimuth_deg", "tx_power_dbm", "noise_figure_db"),
    "sweeps": (
        *("median_snr_db", "tx_azimuth_deg", "noise_floor", "field_of_view_deg", "antennas"),
        "bearing_std_deg",
    ),
}
_ANTENNAS = ("tx_antennas", "rx_antennas")


def axis_label(kind: Kind, name: str) -> str:
    about = kind.keywords.declared().get(name)
    return (about.axis if about else _LABELS.get(name)) or name


def _is_span(name: str) -> bool:
    about = declared_keywords().get(name)
    return about is not None and about.span


def varied_tasks(vary: Any, environment: Mapping[str, Any]) -> tuple[str, dict[Any, Task]]:
    """The setting's name, and a task for each of its values."""
    name, values = _checked(vary)
    keywords = _with_site_loaded(environment)
    if name in BUDGET_FIELDS:
        keywords.setdefault("radio", {})  # it is about to change, so a fixed power has an effect
    unvaried = make_task(keywords, "test")
    site = next((kind for kind in _OF_A_SITE if kind in unvaried.settings), None)
    own = [key for key, about in unvaried.kind.keywords.declared().items() if about.axis]
    known = [*Radio.model_fields, *own, *_OF_A_SITE.get(site or "", ())]
    require_known("setting to vary on this task", name, known)
    if name in _ANTENNAS and _can_fix_power(unvaried) and keywords.get("fixed_power") is None:
        keywords |= _held_power(unvaried)
    if name in Radio.model_fields:
        _require_effect(name, make_task(keywords, "test"))
    if name in keywords or (name not in _ANTENNAS and name in _radio_changes(keywords)):
        warn(f"{name} is both given and varied, so the value that was given has no effect.")
    tasks = {}
    for value in values:
        changes = _changes(name, value, keywords, unvaried, site)
        tasks[value] = make_task(keywords | changes, "test")
    return name, tasks


def _checked(vary: Any) -> tuple[str, list[Any]]:
    example = 'For example: vary={"tx_antennas": [16, 32, 64]}'
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f"vary takes one setting and its values. {example}")
    ((name, given),) = vary.items()
    name = str(name).replace("-", "_").removeprefix("radio.")
    if not isinstance(given, Iterable) or isinstance(given, str):
        raise InputError(f"vary takes a list of values for {name}, not {given!r}. {example}")
    values = [_value(name, value) for _, value in zip(range(MOST_VALUES + 1), given, strict=False)]
    if not 1 <= len(values) <= MOST_VALUES or len(set(values)) < len(values):
        raise InputError(f"Give {name} from 1 to {MOST_VALUES} values to vary over, each once.")
    return name, values


def _value(name: str, given: Any) -> Any:
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        return int(given) if isinstance(given, numbers.Integral) else float(given)
    if name == "reported_beams" and given == "all":
        return given
    if _is_span(name) and isinstance(given, list | tuple) and len(given) == 2:
        return tuple(_value(f"an end of {name}", end) for end in given)
    raise InputError(f"{given!r} is not a number, so {name} cannot take it.")


def _with_site_loaded(environment: Mapping[str, Any]) -> dict[str, Any]:
    """So that its file is read once."""
    keywords = {name: value for name, value in environment.items() if value is not None}
    for kind in _OF_A_SITE.keys() & keywords.keys():
        keywords[kind] = _load(kind, keywords[kind])
    return keywords


def _load(kind: str, source: Any, **settings: Any) -> Any:
    from mmw_gym.data.rays._load import load_channels
    from mmw_gym.data.sweeps._load import load_sweeps

    return (load_channels if kind == "channels" else load_sweeps)(source, **settings)


def _can_fix_power(task: Task) -> bool:
    return "fixed_power" in task.kind.keywords.model_fields


def _held_power(unvaried: Task) -> dict[str, Any]:
    if unvaried.transmit_power == "normalised":
        return {"fixed_power": {key: unvaried.settings["radio"][key] for key in BUDGET_FIELDS}}
    if unvaried.transmit_power == "the model's":
        warn("The channel model sets its own gains, so it decides if the transmit power is held.")
    return {}


def _require_effect(name: str, task: Task) -> None:
    why = task.unused_radio.get(name)
    if name == "tx_antennas" and task.sweeps is not None:
        why = "measured sweeps keep the array that measured them"
    if why:
        raise InputError(f"Varying {name} has no effect here: {why}.")


def _radio_changes(keywords: Mapping[str, Any]) -> Mapping[str, Any]:
    radio = keywords.get("radio")
    return radio.model_dump(exclude_unset=True) if isinstance(radio, Radio) else radio or {}


def _changes(
    name: str, value: Any, keywords: Mapping[str, Any], unvaried: Task, site: str | None
) -> dict[str, Any]:
    if name in Radio.model_fields:
        return {"radio": unvaried.settings["radio"] | {name: value}}
    if name in unvaried.kind.keywords.model_fields or site is None:
        return {name: (value, value) if _is_span(name) and not isinstance(value, tuple) else value}
    if name in ("tx_azimuth_deg", "bearing_std_deg"):
        name, value = name.replace("_deg", "_rad"), math.radians(value)
    return {site: _load(site, _site(keywords, site), **{name: value})}


def _site(keywords: Mapping[str, Any], kind: str) -> Any:
    from mmw_gym.data.rays._load import BUNDLED

    return keywords[kind] if kind in keywords else BUNDLED[keywords["scenario"]]()
