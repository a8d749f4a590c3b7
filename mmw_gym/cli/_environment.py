"""The flags that choose an environment, which several commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mmw_gym.cli._channel_flags import CHANNEL_FLAGS, take_channel_flags
from mmw_gym.cli._codebook_flags import CODEBOOK_FLAGS, take_codebook_flags
from mmw_gym.cli._flags import Command, flag, with_flags
from mmw_gym.cli._sweep_flags import SWEEP_FLAGS, take_sweep_flags
from mmw_gym.support._errors import InputError

RadioFlag = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A setting of the radio, as tx_antennas=128. Repeatable."),
]
JobsFlag = Annotated[int, Option(help="Processes to spread the work over; -1 for all cores.")]
SchedulerFlag = Annotated[
    str | None, Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
]


_ENVIRONMENT_FLAGS = {
    "scenario": flag(
        str,
        "Still: paper, los, scattering (the default), street-canyon. Moving: plaza, hall, "
        "street-routes. Or a .toml file, or file.py:Class.",
        "NAME",
    ),
    "channels": flag(Path, "Ray-traced channels, in place of a scenario."),
    "track": Annotated[bool | None, Option("--track", help="Play the channels as routes.")],
    "distance_m": flag(tuple[float, float], "Draw distances from this span.", "LO HI"),
    "receiver": flag(
        str,
        "ideal, bound, coherent (the default), waveform, rsrp (the default on routes), "
        "or file.py:Class.",
        "NAME",
    ),
    "reported_beams": flag(str, "How many beams rsrp reports: 4 by default, or all.", "N"),
    "radio": RadioFlag,
    "fixed_power": Annotated[
        bool | None,
        Option(help="Keep the transmit power of the scenario's own arrays, whatever --radio says."),
    ],
    "snr_offset_db": flag(float, "Raise every SNR by this much. By default 0."),
    "codebook": flag(
        str, "steered (the default), two-bit, or a .npy or .csv file of weights.", "NAME"
    ),
    "frame": flag(int, "Transactions in a frame. By default 200."),
    "probe_overhead": flag(int, "Transactions that a probe costs beyond its beams. By default 2."),
    "position_weight": flag(float, "The position's share of the score. By default 0."),
    "split": flag(str, "Of stored links or routes: train, val, test or all.", "PART"),
    "frames": flag(int, "Routes: the frames of a sampled route, or of a stretch in training."),
    "frame_s": flag(float, "Routes: the time from one frame to the next."),
    "speed_m_s": flag(tuple[float, float], "Routes: draw speeds from this span.", "LO HI"),
    "hide_position": Annotated[
        bool | None, Option("--hide-position", help="Routes: agents do not observe the position.")
    ],
}


def with_environment_flags(command: Command) -> Command:
    """Add the flags to a command, which gets the keywords of `gym.make` as its `environment`."""
    return with_flags(
        command,
        "environment",
        _ENVIRONMENT_FLAGS | CHANNEL_FLAGS | SWEEP_FLAGS | CODEBOOK_FLAGS,
        _keywords,
    )


def _keywords(given: dict[str, Any]) -> dict[str, Any]:
    from mmw_gym.tasks.line._sources import has_routes

    if given.get("track") and ("sweeps" in given or has_routes(given.get("scenario"))):
        print("Note: --track has no effect, since these are routes anyway.", file=sys.stderr)
    take_codebook_flags(given)
    take_sweep_flags(given)
    take_channel_flags(given)
    if radio := name_value_pairs(given.pop("radio", None)):
        given["radio"] = radio
    return given


def name_value_pairs(texts: list[str] | None) -> dict[str, Any]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"--radio {text} is not NAME=VALUE. For example: tx_antennas=128")
    return dict(text.split("=", 1) for text in texts or [])
