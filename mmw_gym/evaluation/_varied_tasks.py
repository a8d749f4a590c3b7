"""The tasks that differ in one setting."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._keywords import Keywords
from mmw_gym.tasks.line._link_budget import BUDGET_FIELDS, transmit_power
from mmw_gym.tasks.line._task import Task, make_task
from mmw_gym.tasks.line._unused_radio import idle_radio_fields

MOST_VALUES = 100
_SPANS = ("distance_m", "speed_m_s")
_KEYWORDS = (
    *(*_SPANS, "snr_offset_db", "frame", "probe_overhead", "position_weight"),
    *("reported_beams", "frames", "frame_s"),
)
_OF_A_SITE = {
    "channels": ("median_snr_db", "tx_azimuth_deg", "tx_power_dbm", "noise_figure_db"),
    "sweeps": (
        *("median_snr_db", "tx_azimuth_deg", "noise_floor", "field_of_view_deg", "antennas"),
        "bearing_std_deg",
    ),
}
_ANTENNAS = ("tx_antennas", "rx_antennas")


def varied_tasks(vary: Any, environment: Mapping[str, Any]) -> tuple[str, dict[Any, Task]]:
    """The setting's name, and a task for each of its values."""
    name, values = _checked(vary)
    keywords = _with_site_loaded(environment)
    if name in BUDGET_FIELDS:
        keywords.setdefault("radio", {})  # it is about to change, so a fixed power has an effect
    unvaried = make_task(keywords, "test")
    site = next((kind for kind in _OF_A_SITE if kind in unvaried.settings), None)
    known = [*Radio.model_fields, *_KEYWORDS, *_OF_A_SITE.get(site or "", ())]
    require_known("setting to vary on this task", name, known)
    if name in _ANTENNAS and keywords.get("fixed_power") is None:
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
    if name in _SPANS and isinstance(given, list | tuple) and len(given) == 2:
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


def _held_power(unvaried: Task) -> dict[str, Any]:
    if (kind := transmit_power(unvaried.settings)) == "normalised":
        return {"fixed_power": {key: unvaried.settings["radio"][key] for key in BUDGET_FIELDS}}
    if kind == "the model's":
        warn("The channel model sets its own gains, so it decides if the transmit power is held.")
    return {}


def _require_effect(name: str, task: Task) -> None:
    why = idle_radio_fields(task.settings).get(name)
    if name == "tx_antennas" and task.sweeps is not None:
        why = "measured sweeps keep the array that measured them"
    if why:
        raise InputError(f"Varying {name} has no effect here: {why}.")


def _radio_changes(keywords: Mapping[str, Any]) -> Mapping[str, Any]:
    radio = Keywords(**keywords).radio
    return radio.model_dump(exclude_unset=True) if isinstance(radio, Radio) else radio or {}


def _changes(
    name: str, value: Any, keywords: Mapping[str, Any], unvaried: Task, site: str | None
) -> dict[str, Any]:
    if name in Radio.model_fields:
        return {"radio": unvaried.settings["radio"] | {name: value}}
    if name in _KEYWORDS or site is None:
        return {name: (value, value) if name in _SPANS and not isinstance(value, tuple) else value}
    if name in ("tx_azimuth_deg", "bearing_std_deg"):
        name, value = name.replace("_deg", "_rad"), math.radians(value)
    return {site: _load(site, _site(keywords, site), **{name: value})}


def _site(keywords: Mapping[str, Any], kind: str) -> Any:
    from mmw_gym.data.rays._load import BUNDLED

    return keywords[kind] if kind in keywords else BUNDLED[keywords["scenario"]]()
