"""`mmw-gym device`."""

import enum
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import staged_file

if TYPE_CHECKING:
    from mmw_gym.devices._device import Device

_PICTURES = (".png", ".pdf", ".svg")
_COVERAGE = (
    ("peak gain (dBi)", "peak_dbi", ".2f"),
    ("median gain over the sphere (dBi)", "median_dbi", ".2f"),
    ("share within 3 dB of the peak", "share_within_3_db", ".1%"),
    ("share within 10 dB of the peak", "share_within_10_db", ".1%"),
    ("share above 0 dBi", "share_above_0_dbi", ".1%"),
)


class EndName(enum.StrEnum):
    BASE_STATION = "base-station"
    HANDSET = "handset"


def device(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A TOML file or a pattern table; or base-station or handset, for the defaults.",
        ),
    ],
    end: Annotated[
        EndName | None,
        typer.Option(
            help="Check that it can play this end. A table of gain_db gets that end's peak gain: "
            "by default the base station's."
        ),
    ] = None,
    beams: Annotated[bool, typer.Option("--beams", help="List every beam too.")] = False,
    picture: Annotated[
        Path | None, typer.Option("--map", help="Draw its beams and coverage: .png, .pdf or .svg.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write it as .toml, or as a pattern table: .csv, .gz, .parquet, .npz."),
    ] = None,
    step_deg: Annotated[
        float | None,
        typer.Option(help="Between the points of --out's table. By default 2, or a table's own."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Describe a base station or a handset, draw its beams, and convert it.

    \b
    Example:
      mmw-gym device handset --map handset.png --out handset.csv.gz
    """
    from mmw_gym.devices._coverage import beam_list, coverage

    if picture is not None:
        require_known("kind of picture", picture.suffix.lower(), _PICTURES)
    if out is None and step_deg is not None:
        raise InputError("--step-deg applies only with --out.")
    source = Path(file).expanduser()
    if out is not None:
        out = out.expanduser()
        if out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"--out {out} would overwrite the file that is read. Choose another.")
    found = _read(file, end)
    report = found.describe() | {"coverage": coverage(found)}
    if beams:
        report["beam_list"] = beam_list(found)
    if out is not None:
        found.save(out, step_deg)
    if picture is not None:
        _draw(found, picture)

    if as_json:
        print_json(report)
    else:
        _print_tables(report)
    for written in filter(None, (out, picture)):
        print(f"Saved to {written}", file=sys.stderr)


def _read(file: str, end: EndName | None) -> "Device":
    """Without a warning, since the report has the notes."""
    from mmw_gym.devices._catalogue import BUILT_IN, find_device
    from mmw_gym.devices._device import read_device

    found = BUILT_IN[file]() if file in BUILT_IN else read_device(file, "base_station")
    if end is None:
        return found
    return find_device(found, "handset" if end is EndName.HANDSET else "base_station")


def _draw(found: "Device", picture: Path) -> None:
    from mmw_gym.plots._device import draw_device  # Matplotlib is slow to import

    with staged_file(picture) as staged:
        draw_device(found).savefig(staged)


def _print_tables(report: dict[str, Any]) -> None:
    kinds = [kind for kind, figures in report["coverage"].items() if figures]
    rows = [["count", *(f"{report[kind]:,}" for kind in kinds)]]
    for label, key, style in _COVERAGE:
        rows.append([label, *(format(report["coverage"][kind][key], style) for kind in kinds)])
    made_of = "a pattern table"
    if report["panels"]:
        panels = f"{report['panels']} panel" + "s" * (report["panels"] > 1)
        made_of = f"{report['antennas']:,} antenna{'s' * (report['antennas'] > 1)} on {panels}"
    meaning = "Gains are the best beam's in each direction, and shares are of the whole sphere."
    print_table(
        f"{report['name']}: {made_of}",
        ["", *(kind.replace("_", " ") for kind in kinds)],
        rows,
        note="\n".join([meaning, *report["notes"]]),
    )
    if "beam_list" in report:
        print_table(
            "Where each beam points",
            ["index", "label", "kind", "panel", "azimuth (deg)", "elevation (deg)", "gain (dBi)"],
            (_beam_row(index, beam) for index, beam in enumerate(report["beam_list"])),
            text_columns=3,
        )


def _beam_row(index: int, beam: dict[str, Any]) -> list[str]:
    kind = "broadcast" if beam["broadcast"] else "data"
    figures = (f"{beam[key]:z.1f}" for key in ("azimuth_deg", "elevation_deg", "gain_dbi"))
    return [str(index), beam["label"], kind, str(beam["panel"]), *figures]
