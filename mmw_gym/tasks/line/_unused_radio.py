"""The radio's settings that some channels and receivers have no use for."""

from collections.abc import Mapping
from typing import Any

from mmw_gym.physics._radio import Radio
from mmw_gym.support._warnings import warn
from mmw_gym.tasks.line._link_budget import transmit_power


def idle_radio_fields(settings: Mapping[str, Any]) -> dict[str, str]:
    """Why each has no effect on a task with these settings."""
    idle, power = {}, transmit_power(settings)
    if settings["receiver"] == "rsrp" and settings.get("track") and power != "the model's":
        idle["followed_paths"] = "the receiver 'rsrp' follows the strongest path alone"
        if power == "normalised":
            remedy = "and the transmit power is normalised. Add fixed_power"
            idle["rx_antennas"] = f"the receiver 'rsrp' combines its antennas ideally, {remedy}"
    if "channels" in settings:
        idle["nominal_range_m"] = (
            "ray-traced channels have a link budget of their own. Set median_snr_db, or "
            "snr_offset_db"
        )
        idle["carrier_hz"] = "ray-traced channels keep the carrier that they were traced at"
    if "sweeps" in settings:
        unused = "nominal_range_m", "carrier_hz", "rx_antennas", "bandwidth_hz", "followed_paths"
        idle |= dict.fromkeys(unused, "measured sweeps keep the radio that measured them")
    return idle


def warn_of_idle_radio(settings: Mapping[str, Any]) -> None:
    """These were accepted from the first release on, and a `Radio` always has them all."""
    for name, why in idle_radio_fields(settings).items():
        if settings["radio"][name] != Radio.model_fields[name].default:
            warn(f"The radio's {name} has no effect here: {why}.")
