"""`mmw-gym bounds`."""

import dataclasses
import math
import re
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import mmw_gym
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._environment import RadioFlag, name_value_pairs
from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import number


class BoundsCommand(TyperCommand):
    """Typer cannot repeat an option of several values, so this joins those of `--scatterer`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = list(args)
        while "--scatterer" in args:
            at = args.index("--scatterer")
            has_height = re.match(r"[-+]?[\d.]", "".join(args[at + 3 : at + 4]))
            stop = at + (4 if has_height else 3)
            args[at:stop] = ["--scatterer=" + " ".join(args[at + 1 : stop])]
        return super().parse_args(ctx, args)


Triple = tuple[float, float, float]
RxFlag = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="X Y", help="The paper's receiver, in the plane, in m."),
]
PositionFlag = Annotated[
    Triple | None,
    typer.Option(metavar="X Y Z", help="In place of --rx: a handset with beams, in m."),
]
AttitudeFlag = Annotated[
    Triple | None,
    typer.Option(
        metavar="BEARING DOWNTILT SLANT", help="The handset's attitude. By default 0 0 0."
    ),
]
PairFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TX:RX",
        help="A transmit beam, counted narrow then broadcast, and a receive beam. Repeatable. "
        "By default every narrow beam with every receive beam.",
    ),
]
DeviceFlag = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A device's TOML file or pattern table. By default ours."),
]
SiteFlag = Annotated[
    Triple | None,
    typer.Option(metavar="X Y Z", help="Where the base station stands. By default 0 0 4."),
]
OffsetFlag = Annotated[float | None, typer.Option(help="Added to every pair's SNR.")]


def bounds(
    rx: RxFlag = None,
    orientation_deg: Annotated[float, typer.Option(help="The receiver's orientation.")] = 0.0,
    scatterer: Annotated[
        list[str] | None,
        typer.Option(metavar="X Y [Z]", help="A scatterer, in m; Z with --position. Repeatable."),
    ] = None,
    beam: Annotated[
        list[str] | None,
        typer.Option(
            metavar="N:DEG",
            help="A steered beam of N antennas. Repeatable. By default 2:30 and 2:-30.",
        ),
    ] = None,
    position: PositionFlag = None,
    attitude_deg: AttitudeFlag = None,
    pair: PairFlag = None,
    base_station: DeviceFlag = None,
    handset: DeviceFlag = None,
    base_station_m: SiteFlag = None,
    snr_offset_db: OffsetFlag = None,
    radio: RadioFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute the error bounds of a geometry and its beams, or of beam pairs.

    \b
    Example:
      mmw-gym bounds --rx 10 0 --scatterer 5 5 --beam 2:30 --beam 2:-30
      mmw-gym bounds --position 12 3 1.2 --attitude-deg 150 -20 10
    """
    from mmw_gym.devices._bounds import bounds as compute

    place = rx or position
    if place is None or (rx and position):
        raise InputError(
            "Give --rx X Y for the paper's receiver, or --position X Y Z for beam pairs: "
            "choose one of them."
        )
    shared: dict[str, Any] = {
        "scatterers": [_place(text, len(place)) for text in scatterer or []],
        "radio": mmw_gym.Radio(**name_value_pairs(radio)),
    }
    of_pairs: dict[str, Any] = {
        "base_station": base_station,
        "handset": handset,
        "base_station_m": base_station_m,
        "snr_offset_db": snr_offset_db,
    }
    if rx:
        _require_unset("--position", pair=pair, attitude_deg=attitude_deg, **of_pairs)
        beams = [_beam(text) for text in beam or ["2:30", "2:-30"]]
        result = compute(rx, beams, orientation_rad=math.radians(orientation_deg), **shared)
        names = "PEB (m)", "REB (rad)", "AOD deviation (rad)", "SNR of the best beam (dB)"
    else:
        _require_unset("--rx", beam=beam, orientation_deg=orientation_deg or None)
        pairs = [_pair(text) for text in pair] if pair else None
        attitude = [math.radians(angle % 360) for angle in attitude_deg] if attitude_deg else None
        result = compute(place, pairs=pairs, attitude=attitude, **of_pairs, **shared)
        names = "PEB (m)", "heading bound (rad)", "AOD deviation (rad)", "SNR of the best pair (dB)"
    figures = dataclasses.asdict(result)
    if as_json:
        print_json(figures)
        return
    cells = [number(value, ".8g") for value in figures.values()]
    print_table(
        f"Bounds at ({', '.join(f'{metres:g}' for metres in place)}) m",
        ["quantity", "value"],
        zip(names, cells, strict=True),
        note="A dash is a bound that does not exist." if "-" in cells else "",
    )


def _require_unset(needed: str, **flags: Any) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} applies only with {needed}.")


def _pair(text: str) -> tuple[int, int]:
    tx, _, rx = text.partition(":")
    try:
        return int(tx), int(rx)
    except ValueError:
        raise InputError(f"--pair {text} is not TX:RX. For example: --pair 42:3") from None


def _beam(text: str) -> "mmw_gym.Beam":
    count, _, angle = text.partition(":")
    try:
        antennas, angle_deg = int(count), float(angle)
    except ValueError:
        raise InputError(f"--beam {text} is not N:DEG. For example: --beam 8:-30") from None
    if not abs(angle_deg) <= 90:
        raise InputError(f"--beam {text} is not allowed: its angle must be from -90 to 90 degrees.")
    return mmw_gym.Beam(antennas, math.sin(math.radians(angle_deg)))


def _place(text: str, axes: int) -> tuple[float, ...]:
    try:
        place = tuple(map(float, text.split()))
    except ValueError:
        place = ()
    if len(place) != axes:
        form, example = ("X Y", "5 5") if axes == 2 else ("X Y Z", "5 5 2")
        raise InputError(f"--scatterer {text} is not {form}. For example: --scatterer {example}")
    return place


COMMAND_CLASS = BoundsCommand
