"""The flags that say how to read ray-traced channels."""

import math
import sys
from collections.abc import Iterator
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
    "carrier_hz": flag(float, "Channels: the carrier, to add a missing propagation phase."),
    "test_share": flag(float, "Channels: the share of links in the test split."),
    "split_seed": flag(int, "Channels: chooses the places of the test split."),
    "transmitter": flag(str, "Channels: only the links of these transmitters, as 0,2.", "NAMES"),
    "rx_area_m": flag(
        tuple[float, float, float, float],
        "Channels: only the receivers in this rectangle.",
        "XMIN XMAX YMIN YMAX",
    ),
    "column": flag(list[str], "Channels, sweeps: rename a column. Repeatable.", "THEIRS=OURS"),
    "qd_phase": flag(str, "Channels: auto, add, conjugate or keep a Q-D file's phases.", "HOW"),
    "encoding": flag(str, "Channels: the code page of a file that is not UTF-8.", "NAME"),
}
_PACE_FLAG = {"frame_s": flag(float, "The time between a route's steps, if the file has none.")}


def with_channel_flags(command: Command) -> Command:
    """Add the channels' flags alone, as the command's `settings` for `load_channels`."""
    return with_flags(command, "settings", CHANNEL_FLAGS | _PACE_FLAG, _channel_settings)


def _channel_settings(given: dict[str, Any]) -> dict[str, Any]:
    if "tx_azimuth_deg" in given:
        given["tx_azimuth_rad"] = math.radians(given.pop("tx_azimuth_deg"))
    gather_columns(given)
    return given


def gather_columns(given: dict[str, Any]) -> None:
    """Replace each --column among the flags with an entry of the setting `columns`."""
    for text in given.pop("column", ()):
        theirs, _, ours = text.rpartition("=")
        if not theirs or not ours:
            raise InputError(f"--column {text} is not THEIRS=OURS. For example: tau=delay_s")
        if given.setdefault("columns", {}).setdefault(theirs, ours) != ours:
            raise InputError(f"--column renames {theirs} twice. Give it one name.")


def take_channel_flags(given: dict[str, Any]) -> None:
    """Replace the channels' path and flags among those given with the loaded channels.

    A bundled scenario stays beside its channels, since it decides the default split.
    """
    flags = {name: given.pop(name) for name in CHANNEL_FLAGS if name in given}
    if not flags and "channels" not in given:
        return
    from mmw_gym.data.rays._load import BUNDLED

    if "channels" in given:
        source, whole = given["channels"], given.get("split", "all") == "all"
    elif given.get("scenario") in BUNDLED:
        source, whole = BUNDLED[given["scenario"]](), given.get("split") == "all"
    else:
        raise InputError(
            f"{_spelt(next(iter(flags)))} applies only with --channels, "
            f"or with --scenario {' or '.join(BUNDLED)}."
        )
    settings = _channel_settings(flags)
    given["channels"] = channels = mmw_gym.load_channels(source, **settings)
    for note in plain_notes(channels, settings):
        print(f"Note: {note}", file=sys.stderr)
    for name in ("test_share", "split_seed") if whole else ():
        if name in settings:
            cause = "has no effect, since the whole site is used. Add --split train or test."
            print(f"Note: {_spelt(name)} {cause}", file=sys.stderr)


def plain_notes(channels: "mmw_gym.Channels", settings: dict[str, Any]) -> Iterator[str]:
    """What the reader did but has not warned of, and the flags that changed nothing."""
    report = channels.describe()
    for note in report["notes"]:
        if not any(warning.startswith(note) for warning in report.get("assumptions", ())):
            yield printable(note)
    if "carrier_hz" in settings and not channels._links.carrier_was_needed:
        yield "--carrier-hz has no effect, since the phases did not need it."
    if "not chosen" not in report["skipped_because"]:
        for name in ("transmitter", "rx_area_m"):
            if name in settings:
                yield f"{_spelt(name)} has no effect, since it chooses every link."


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"
