"""`mmw-gym bounds`."""

import dataclasses
import math
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import mmw_gym
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._environment import RadioFlag, name_value_pairs
from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import number


class BoundsCommand(TyperCommand):
    """Typer cannot repeat an option of two values, so this joins those of `--scatterer`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        while "--scatterer" in args:
            at = args.index("--scatterer")
            args[at : at + 3] = ["--scatterer=" + " ".join(args[at + 1 : at + 3])]
        return super().parse_args(ctx, args)


def bounds(
    rx: Annotated[tuple[float, float], typer.Option(metavar="X Y", help="The receiver, in m.")],
    orientation_deg: Annotated[float, typer.Option(help="The receiver's orientation.")] = 0.0,
    scatterer: Annotated[
        list[str] | None, typer.Option(metavar="X Y", help="A scatterer, in m. Repeatable.")
    ] = None,
    beam: Annotated[
        list[str] | None,
        typer.Option(
            metavar="N:DEG",
            help="A steered beam of N antennas. Repeatable. By default 2:30 and 2:-30.",
        ),
    ] = None,
    radio: RadioFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute the error bounds of a geometry and its beams.

    \b
    Example:
      mmw-gym bounds --rx 10 0 --scatterer 5 5 --beam 2:30 --beam 2:-30
    """
    result = mmw_gym.bounds(
        rx,
        [_beam(text) for text in beam or ["2:30", "2:-30"]],
        orientation_rad=math.radians(orientation_deg),
        scatterers=[_place(text) for text in scatterer or []],
        radio=mmw_gym.Radio(**name_value_pairs(radio)),
    )
    figures = dataclasses.asdict(result)
    if as_json:
        print_json(figures)
        return
    names = "PEB (m)", "REB (rad)", "AOD deviation (rad)", "SNR of the best beam (dB)"
    cells = [number(value, ".8g") for value in figures.values()]
    print_table(
        f"Bounds at ({rx[0]:g}, {rx[1]:g}) m",
        ["quantity", "value"],
        zip(names, cells, strict=True),
        note="A dash is a bound that does not exist." if "-" in cells else "",
    )


def _beam(text: str) -> "mmw_gym.Beam":
    count, _, angle = text.partition(":")
    try:
        antennas, angle_deg = int(count), float(angle)
    except ValueError:
        raise InputError(f"--beam {text} is not N:DEG. For example: --beam 8:-30") from None
    if not abs(angle_deg) <= 90:
        raise InputError(f"--beam {text} is not allowed: its angle must be from -90 to 90 degrees.")
    return mmw_gym.Beam(antennas, math.sin(math.radians(angle_deg)))


def _place(text: str) -> tuple[float, float]:
    try:
        x_m, y_m = map(float, text.split())
    except ValueError:
        raise InputError(f"--scatterer {text} is not X Y. For example: --scatterer 5 5") from None
    return x_m, y_m


COMMAND_CLASS = BoundsCommand
