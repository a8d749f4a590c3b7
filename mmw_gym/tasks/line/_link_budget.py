"""The link budget: by default the transmit power follows the arrays, and keywords change that.

Array responses have unit norm, so the best beam gives 0 dB at the nominal range with any number of
antennas. A fixed transmit power is therefore a gain on every path, by what the arrays add.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._link_table import LinkTable, RouteTable
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._keywords import BUDGET_FIELDS
from mmw_gym.tasks.line._keywords import LineKeywords

if TYPE_CHECKING:
    from mmw_gym.data.rays._channels import Channels

_Table = TypeVar("_Table", LinkTable, RouteTable)


def _reference(given: LineKeywords, radio: Radio, default: Radio) -> Radio:
    """The radio whose transmit power is kept."""
    if not given.fixed_power:
        return radio
    if given.fixed_power is True and given.radio is None:
        warn(f"fixed_power has no effect unless the radio changes {', '.join(BUDGET_FIELDS)}.")
    changes = given.fixed_power if isinstance(given.fixed_power, Mapping) else {}
    for name in changes:
        require_known("setting of fixed_power", name, BUDGET_FIELDS)
    own = default.model_dump(include=set(BUDGET_FIELDS)) | dict(changes)
    return Radio(**radio.model_dump() | own)


def _stated(given: LineKeywords, reference: Radio) -> dict[str, Any]:
    fixed = {"fixed_power": reference.model_dump(include=set(BUDGET_FIELDS))}
    offset = {"snr_offset_db": given.snr_offset_db} if given.snr_offset_db else {}
    return (fixed if given.fixed_power else {}) | offset


def _gain_db(given: LineKeywords, radio: Radio, reference: Radio) -> float:
    """Both arrays' gains over the noise, as against the reference's, and the offset."""
    ours, theirs = (r.tx_antennas * r.rx_antennas / r.bandwidth_hz for r in (radio, reference))
    return given.snr_offset_db + 10 * math.log10(ours / theirs)


def sampled_budget(given: LineKeywords, default: Radio) -> tuple[Radio, dict[str, Any]]:
    """The radio to play, whose nominal range holds the gain, and the settings that made it."""
    radio = given.radio_over(default)
    reference = _reference(given, radio, default)
    spreading = reference.carrier_hz / radio.carrier_hz  # Friis: the amplitude goes with wavelength
    range_m = radio.nominal_range_m * spreading * 10 ** (_gain_db(given, radio, reference) / 20)
    fields: dict[str, Any] = radio.model_dump() | {"nominal_range_m": range_m}
    try:
        played = Radio(**fields)
    except InputError as error:
        raise InputError(f"fixed_power and snr_offset_db move the nominal range: {error}") from None
    return played, _stated(given, reference) | {"radio": radio.model_dump()}


def traced_budget(
    given: LineKeywords, channels: "Channels", radio: Radio
) -> tuple[float, dict[str, Any]]:
    """The gain in dB on the site's own link budget, and the settings that made it."""
    from mmw_gym.scenarios._projection import median_best_gain_db

    if channels._settings.tx_power_dbm is not None:
        given.refuse(("fixed_power",), "tx_power_dbm has fixed the power of these channels")
    reference = _reference(given, radio, Radio())
    # The site was scaled to its median link through this array, and not through the reference.
    rescaled_db = median_best_gain_db(channels, radio) - median_best_gain_db(channels, reference)
    return _gain_db(given, radio, reference) + rescaled_db, _stated(given, reference)


def amplified(table: _Table, gain_db: float) -> _Table:
    if not gain_db:
        return table
    links, paths = table.links.copy(), table.paths.copy()
    links["best_snr"] *= 10 ** (gain_db / 10)
    paths["gain"] *= 10 ** (gain_db / 20)
    return table._replace(links=links, paths=paths)


def transmit_power(settings: Mapping[str, Any]) -> str:
    """Which link budget a task has: "fixed", "normalised", "measured" or "the model's"."""
    if "sweeps" in settings:
        return "measured"
    if "channels" in settings and settings["channels"]["settings"]["tx_power_dbm"] is not None:
        return "fixed"
    if "channels" in settings or "geometry" in settings:
        return "fixed" if "fixed_power" in settings else "normalised"
    return "the model's"


def unused_radio_fields(settings: Mapping[str, Any]) -> dict[str, str]:
    """Why each has no effect on a task with these settings."""
    unused, power = {}, transmit_power(settings)
    if settings["receiver"] == "rsrp" and settings.get("track") and power != "the model's":
        unused["followed_paths"] = "the receiver 'rsrp' follows the strongest path alone"
        if power == "normalised":
            remedy = "and the transmit power is normalised. Add fixed_power"
            unused["rx_antennas"] = f"the receiver 'rsrp' combines its antennas ideally, {remedy}"
    if "channels" in settings:
        unused["nominal_range_m"] = (
            "ray-traced channels have a link budget of their own. Set median_snr_db, or "
            "snr_offset_db"
        )
        unused["carrier_hz"] = "ray-traced channels keep the carrier that they were traced at"
    if "sweeps" in settings:
        names = "nominal_range_m", "carrier_hz", "rx_antennas", "bandwidth_hz", "followed_paths"
        unused |= dict.fromkeys(names, "measured sweeps keep the radio that measured them")
    return unused


def warn_of_unused_radio(settings: Mapping[str, Any]) -> None:
    """These were accepted from the first release on, and a `Radio` always has them all."""
    for name, why in unused_radio_fields(settings).items():
        if settings["radio"][name] != Radio.model_fields[name].default:
            warn(f"The radio's {name} has no effect here: {why}.")
