"""The flags that choose an environment, which several commands share."""

import functools
import inspect
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mmw_gym
from mmw_gym._errors import InputError
from mmw_gym._tables import printable

_Command = Callable[..., None]

RadioFlag = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A setting of the radio, as tx_antennas=128. Repeatable."),
]
JobsFlag = Annotated[int, Option(help="Processes to spread the work over; -1 for all cores.")]
SchedulerFlag = Annotated[
    str | None, Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
]


def _flag(kind: Any, help: str, metavar: str | None = None) -> Any:
    return Annotated[kind | None, Option(help=help, metavar=metavar)]


_ENVIRONMENT_FLAGS = {
    "scenario": _flag(
        str, "paper, los, scattering (the default), street-canyon, or a .toml file.", "NAME"
    ),
    "channels": _flag(Path, "Ray-traced channels, in place of a scenario."),
    "distance_m": _flag(tuple[float, float], "Draw distances from this span.", "LO HI"),
    "receiver": _flag(str, "ideal, bound, coherent (the default) or waveform.", "NAME"),
    "radio": RadioFlag,
    "codebook": _flag(str, "steered (the default), or two-bit to snap every beam.", "NAME"),
    "frame": _flag(int, "Transactions in a frame. By default 200."),
    "probe_overhead": _flag(int, "Transactions that a probe costs beyond its beams. By default 2."),
    "position_weight": _flag(float, "The position's share of the score. By default 0."),
    "split": _flag(str, "Of ray-traced links: train, test or all.", "PART"),
}
_CHANNEL_FLAGS = {
    "tx_azimuth_deg": _flag(float, "Channels: where the transmit array faces. By default 0."),
    "median_snr_db": _flag(float, "Channels: the median link's best SNR. By default 0."),
    "tx_power_dbm": _flag(float, "Channels: with --noise-figure-db, the link budget."),
    "noise_figure_db": _flag(float, "Channels: the receiver's noise figure."),
    "carrier_hz": _flag(float, "Channels: the carrier, where the file has none."),
    "test_share": _flag(float, "Channels: the share of links in the test split."),
    "split_seed": _flag(int, "Channels: chooses the places of the test split."),
    "qd_phase": _flag(str, "Channels: auto, add, conjugate or keep a Q-D file's phases.", "HOW"),
    "encoding": _flag(str, "Channels: the code page of a file that is not UTF-8.", "NAME"),
}


def with_environment_flags(command: _Command) -> _Command:
    """Add the flags to a command, which gets the keywords of `gym.make` as its `environment`."""
    return _with_flags(command, "environment", _ENVIRONMENT_FLAGS | _CHANNEL_FLAGS, _keywords)


def with_channel_flags(command: _Command) -> _Command:
    """Add the channels' flags alone, as the command's `settings` for `load_channels`."""
    return _with_flags(command, "settings", _CHANNEL_FLAGS, _channel_settings)


def _with_flags(
    command: _Command, target: str, flags: dict[str, Any], gather: Callable[[dict[str, Any]], Any]
) -> _Command:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: value for name in flags if (value := arguments.pop(name)) is not None}
        command(**arguments, **{target: gather(given)})

    own = [p for p in inspect.signature(command).parameters.values() if p.name != target]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in flags.items()
    ]
    wrapper.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return wrapper


def _channel_settings(given: dict[str, Any]) -> dict[str, Any]:
    if "tx_azimuth_deg" in given:
        given["tx_azimuth_rad"] = math.radians(given.pop("tx_azimuth_deg"))
    return given


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    site = {name: given.pop(name) for name in _CHANNEL_FLAGS if name in given}
    if site and "channels" not in given:
        raise InputError(f"--{next(iter(site)).replace('_', '-')} applies only with --channels.")
    if "channels" in given:
        given["channels"] = mmw_gym.load_channels(given["channels"], **_channel_settings(site))
        for assumption in given["channels"].describe()["notes"]:
            print(f"Note: {printable(assumption)}", file=sys.stderr)
    if radio := name_value_pairs(given.pop("radio", None)):
        given["radio"] = radio
    return given


def name_value_pairs(texts: list[str] | None) -> dict[str, Any]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"--radio {text} is not NAME=VALUE. For example: tx_antennas=128")
    return dict(text.split("=", 1) for text in texts or [])
