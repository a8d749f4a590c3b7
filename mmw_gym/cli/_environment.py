"""The flags that choose an environment, which several commands share."""

import sys
from typing import Annotated, Any

from typer import Option

from mmw_gym.cli._channel_flags import CHANNEL_FLAGS, take_channel_flags
from mmw_gym.cli._codebook_flags import CODEBOOK_FLAGS, take_codebook_flags
from mmw_gym.cli._flags import Command, flag, with_flags
from mmw_gym.cli._sweep_flags import SWEEP_FLAGS, take_sweep_flags
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._catalogue import declared_keywords, kinds
from mmw_gym.tasks._keywords import SWITCH, Flag

RadioFlag = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="A setting of the radio, as tx_antennas=128. Repeatable."),
]
JobsFlag = Annotated[int, Option(help="Processes to spread the work over; -1 for all cores.")]
SchedulerFlag = Annotated[
    str | None, Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
]


def flag_of(declared: Flag, name: str) -> Any:
    if declared.type == SWITCH:
        return Annotated[bool | None, Option(f"--{name.replace('_', '-')}", help=declared.help)]
    return flag(declared.type, declared.help, declared.metavar)


def with_environment_flags(command: Command) -> Command:
    """Add the flags to a command, which gets the keywords of `gym.make` as its `environment`."""
    declared = declared_keywords().items()
    flags = {name: flag_of(about.flag, name) for name, about in declared if about.flag}
    flags |= CHANNEL_FLAGS | SWEEP_FLAGS | CODEBOOK_FLAGS
    return with_flags(command, "environment", flags, keywords_of)


def keywords_of(given: dict[str, Any]) -> dict[str, Any]:
    if given.get("track") and _has_routes(given):
        print("Note: --track has no effect, since these are routes anyway.", file=sys.stderr)
    take_codebook_flags(given)
    take_sweep_flags(given)
    take_channel_flags(given)
    if radio := name_value_pairs(given.pop("radio", None)):
        given["radio"] = radio
    return given


def _has_routes(given: dict[str, Any]) -> bool:
    from mmw_gym.tasks.line._sources import has_routes

    if "sweeps" in given or any(kind.routes and kind.claims(given) for kind in kinds()):
        return True
    return has_routes(given.get("scenario"))


def name_value_pairs(texts: list[str] | None) -> dict[str, Any]:
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"--radio {text} is not NAME=VALUE. For example: tx_antennas=128")
    return dict(text.split("=", 1) for text in texts or [])
