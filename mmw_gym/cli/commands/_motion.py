"""`mmw-gym motion`: what a recording of a handset's attitudes holds."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.support._errors import InputError
from mmw_gym.support._tables import number, printable


def motion(
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A trajectory in TUM's format, or a table of quaternions or angles.",
        ),
    ],
    axes: Annotated[
        str | None,
        typer.Option(
            "--motion-axes",
            "--axes",
            metavar="NAME",
            help="android (y toward the top edge), which is assumed, or handset (x toward it).",
        ),
    ] = None,
    quaternion_order: Annotated[
        str | None,
        typer.Option(metavar="ORDER", help="xyzw or wxyz, where the columns' names do not say."),
    ] = None,
    up: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="The world's vertical: z, the default, y, -z or -y."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="Write a table that needs no settings: .csv, .tsv, .gz, .parquet, .npz."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what a recording of a handset's motion holds, what was assumed, and how fast it turns.

    \b
    Example:
      mmw-gym motion Orientation.csv --motion-axes android --out walk.csv
    """
    from mmw_gym.data.motion._load import load_motion

    if out is not None and out.exists() and path.exists() and out.samefile(path):
        raise InputError(f"--out {out} would overwrite the file that is read. Choose another name.")
    settings: dict[str, Any] = {"axes": axes, "quaternion_order": quaternion_order, "up": up}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the report has them as notes
        recording = load_motion(path, **settings)
    report = recording.describe()
    if out is not None:
        recording.save(out)
    if as_json:
        print_json(report)
    else:
        notes = [*report["notes"], *([] if out is None else [f"Wrote {out}."])]
        note = "\n".join(map(printable, notes))
        print_table(recording.source, ("", "value"), _rows(report), note=note)


def _rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    stretch_s = report["longest_stretch_s"]
    return [
        ("rows", f"{report['rows']:,}"),
        ("rows skipped", f"{report['skipped_rows']:,}"),
        ("duration (s)", f"{report['duration_s']:,.1f}"),
        ("rows a second", f"{report['rows_per_s']:g}"),
        ("longest gap (s)", f"{report['longest_gap_s']:.2f}"),
        ("longest route that fits (s)", f"{stretch_s['all']:,.1f}"),
        ("  in training", f"{stretch_s['train']:,.1f}"),
        ("  in testing", f"{stretch_s['test']:,.1f}"),
        ("axes", report["settings"]["axes"]),
        ("turn over 40 ms (deg/s)", ""),
        ("  median", number(report["median_turn_deg_s"], ".1f")),
        ("  95th percentile", number(report["p95_turn_deg_s"], ".1f")),
        ("median elevation (deg)", ""),
        ("  of the top edge", f"{report['median_top_edge_elevation_deg']:.1f}"),
        ("  of where the screen faces", f"{report['median_screen_elevation_deg']:.1f}"),
    ]
