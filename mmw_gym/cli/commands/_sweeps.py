"""`mmw-gym sweeps`: what a file or folder of measured sweeps holds."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._sweep_flags import load_quietly, with_sweep_flags
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import staged_file
from mmw_gym.support._tables import number, printable

_PICTURES = (".png", ".pdf", ".svg")


@with_sweep_flags
def sweeps(
    settings: dict[str, Any],
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A sweep table, a .mat or .npy file, or a DeepSense 6G scenario's folder, index "
            "or zip.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="Write the sweep table: .csv, .tsv, .gz, .parquet, .npz.")
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option("--map", help="Draw the routes and one route's powers: .png, .pdf or .svg."),
    ] = None,
    route: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL", help="The route whose powers to draw. By default the longest."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what a site of measured beam sweeps holds, draw it, and convert it to our table.

    \b
    Example:
      mmw-gym sweeps scenario9.zip --map site.png --out site.csv.gz
    """
    from mmw_gym.data.sweeps._accuracy import bearing_accuracy, find_fix_lag

    if out is not None and _is_read(out, path):
        raise InputError(f"--out {out} would overwrite a file that is read. Choose another name.")
    if picture is not None:
        require_known("kind of picture", picture.suffix.lower(), _PICTURES)
    elif route is not None:
        raise InputError("--route applies only with --map.")
    site = load_quietly(path, settings)
    report: dict[str, Any] = site.describe() | {"bearing_accuracy": bearing_accuracy(site)}
    report["fix_lag"] = lag = find_fix_lag(site)
    if lag is not None:
        report["notes"].append(_lag_note(lag))

    if picture is not None:
        from mmw_gym.plots._sweeps import draw_sweeps

        with staged_file(picture) as staged:
            draw_sweeps(site, route).savefig(staged, dpi=130)
    if out is not None:
        site.save(out)
    if as_json:
        print_json(report)
    else:
        written = [f"Wrote {file}." for file in (picture, out) if file is not None]
        note = "\n".join(map(printable, [*report["notes"], *written]))
        print_table(site.source, ("", "value"), _rows(report), note=note)


def _lag_note(lag: dict[str, Any]) -> str:
    return (
        f"The fixes are out of step with the sweeps: with --fix-lag {lag['rows']}, the scatter of "
        f"the training routes' bearings falls from {lag['scatter_deg']:.1f} to "
        f"{lag['scatter_with_lag_deg']:.1f} degrees."
    )


def _is_read(file: Path, path: Path) -> bool:
    """Whether the file is the source, or the index of a scenario."""
    from mmw_gym.data.sweeps.deepsense._layouts import POWER_STEM

    if not file.is_file() or not path.exists():
        return False
    if not path.is_dir():
        return file.samefile(path)
    with file.open("rb") as stream:
        return POWER_STEM.encode() in stream.read(1 << 14).lower().replace(b"\0", b"")


def _rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    held_out = report["val_routes"]
    counts = {
        "sweeps": report["sweeps"],
        "  without a position": report["sweeps_without_position"],
        "sweeps skipped": report["skipped_sweeps"],
        **{f"  {why}": count for why, count in report["skipped_because"].items()},
        "beams": report["beams"],
        "routes": report["routes"],
        "  for training": report["train_routes"],
        **({"  for validation": held_out} if held_out else {}),
        "  for testing": report["test_routes"],
    }
    rows = [
        *((name, f"{count:,}") for name, count in counts.items()),
        ("median range (m)", number(report["median_range_m"], ".1f")),
        ("median peak over the floor (dB)", number(report["median_peak_db"], ".2f")),
    ]
    if (accuracy := report["bearing_accuracy"]) is None:
        return rows
    orientation = report["orientation"]
    return [
        *rows,
        ("the array faces (deg)", f"{math.degrees(orientation['tx_azimuth_rad']):.1f}"),
        ("beams are numbered", "clockwise" if orientation["reverse_beams"] else "anticlockwise"),
        ("scatter of the bearing (deg)", f"{math.degrees(orientation['bearing_std_rad']):.1f}"),
        (f"the beam at the fix's bearing, on {accuracy['routes']} routes", ""),
        ("  median error (deg)", f"{accuracy['median_error_deg']:.1f}"),
        ("  is the best", f"{accuracy['top1']:.1%}"),
        ("  loses under 1 dB", f"{accuracy['within_1db']:.1%}"),
        ("  loses over 3 dB", f"{accuracy['misaligned']:.1%}"),
    ]
