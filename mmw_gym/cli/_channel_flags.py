"""The flags that say how to read ray-traced channels."""

import math
import sys
from typing import Any

import mmw_gym
from mmw_gym.cli._flags import Command, flag, with_flags
from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import printable

CHANNEL_FLAGS = {
    "tx_azimuth_deg": flag(float, "Channels: where the transmit array faces. By default 0."),
    "median_snr_db": flag(float, "Channels: the median link's best SNR. By default 0."),
    "tx_power_dbm": flag(float, "Channels: with --noise-figure-db, the link budget."),
    "noise_figure_db": flag(float, "Channels: the receiver's noise figure."),
    "carrier_hz": flag(float, "Channels: the carrier, where the file has none."),
    "test_share": flag(float, "Channels: the share of links in the test split."),
    "split_seed": flag(int, "Channels: chooses the places of the test split."),
    "qd_phase": flag(str, "Channels: auto, add, conjugate or keep a Q-D file's phases.", "HOW"),
    "encoding": flag(str, "Channels: the code page of a file that is not UTF-8.", "NAME"),
}


def with_channel_flags(command: Command) -> Command:
    """Add the channels' flags alone, as the command's `settings` for `load_channels`."""
    return with_flags(command, "settings", CHANNEL_FLAGS, _channel_settings)


def _channel_settings(given: dict[str, Any]) -> dict[str, Any]:
    if "tx_azimuth_deg" in given:
        given["tx_azimuth_rad"] = math.radians(given.pop("tx_azimuth_deg"))
    return given


def take_channel_flags(given: dict[str, Any]) -> None:
    """Replace the channels' path and flags among those given with the loaded channels."""
    site = {name: given.pop(name) for name in CHANNEL_FLAGS if name in given}
    if site and "channels" not in given:
        raise InputError(f"--{next(iter(site)).replace('_', '-')} applies only with --channels.")
    if "channels" in given:
        given["channels"] = mmw_gym.load_channels(given["channels"], **_channel_settings(site))
        for assumption in given["channels"].describe()["notes"]:
            print(f"Note: {printable(assumption)}", file=sys.stderr)
