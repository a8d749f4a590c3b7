"""`mmw-gym channels`: what a file of ray-traced channels holds."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_gym.cli._channel_flags import with_channel_flags
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import staged_file

_PICTURES = (".png", ".pdf", ".svg")


@with_channel_flags
def channels(
    settings: dict[str, Any],
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A channel table, a Q-D qdOutput.json or scenario folder, or a DeepMIMO folder.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="Write the channel table here: .csv or .tsv, or with .gz.")
    ] = None,
    picture: Annotated[
        Path | None, typer.Option("--map", help="Draw the site here: .png, .pdf or .svg.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what a file of ray-traced channels holds, draw its site, and convert it to our table.

    \b
    Example:
      mmw-gym channels qdOutput.json --map site.png --out site.csv
    """
    from mmw_gym.physics._radio import Radio
    from mmw_gym.scenarios.channels._load import load_channels
    from mmw_gym.scenarios.channels._projection import budget_db, median_best_gain_db

    if out is not None and out.exists() and path.exists() and out.samefile(path):
        raise InputError(f"--out {out} would overwrite the file that is read. Choose another name.")
    if picture is not None:
        require_known("kind of picture", picture.suffix.lower(), _PICTURES)
    site = load_channels(path, **settings)
    radio, report = Radio(), site.describe()
    report["median_best_gain_db"] = median_best_gain_db(site, radio)
    report["median_best_snr_db"] = report["median_best_gain_db"] + budget_db(site, radio)
    for split in ("train", "test"):
        report[f"{split}_links"] = 0
        with contextlib.suppress(InputError):  # a site in one place is still worth describing
            report[f"{split}_links"] = len(site.split_indices(split))

    if picture is not None:
        from mmw_gym.plots._site import draw_site

        with staged_file(picture) as staged:
            draw_site(site, radio).savefig(staged, dpi=130)
    if out is not None:
        site.save(out)
    if as_json:
        print_json(report)
    else:
        written = [f"Wrote {file}." for file in (picture, out) if file is not None]
        note = "\n".join([*report["notes"], *written])
        print_table(site.source, ("", "value"), _rows(report), note=note)


def _rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    counts = {
        "links": report["links"],
        "  with a line of sight": report["los_links"],
        "  for training, if split": report["train_links"],
        "  for testing, if split": report["test_links"],
        "paths": report["paths"],
        "links skipped": report["skipped_links"],
        **{f"  {why}": count for why, count in report["skipped_because"].items()},
        "padding dropped": report["dropped_paths"],
        **{f"  {why}": count for why, count in report["dropped_because"].items()},
    }
    carrier_hz = report["carrier_hz"]
    return [
        *((name, f"{count:,}") for name, count in counts.items()),
        ("positions", "yes" if report["positions"] else "no"),
        ("carrier", f"{carrier_hz / 1e9:g} GHz" if carrier_hz else "not stated"),
        ("median best gain", f"{report['median_best_gain_db']:.2f} dB"),
        ("median best SNR", f"{report['median_best_snr_db']:.2f} dB"),
    ]
