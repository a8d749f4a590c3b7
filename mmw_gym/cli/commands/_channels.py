"""`mmw-gym channels`: what a file of ray-traced channels holds."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_gym.cli._channel_flags import plain_notes, with_channel_flags
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import staged_file
from mmw_gym.support._tables import printable

if TYPE_CHECKING:
    from mmw_gym import Channels, Radio

_PICTURES = (".png", ".pdf", ".svg")
_MOST_NAMES = 8


@with_channel_flags
def channels(
    settings: dict[str, Any],
    path: Annotated[
        Path,
        typer.Argument(
            metavar="PATH",
            help="A channel table, a Q-D file or scenario folder, a DeepMIMO folder, "
            "street-canyon, street-routes or office-routes.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="Write the channel table here: .csv, .tsv, .csv.gz, .parquet or .npz."),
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
    from mmw_gym.data.rays._load import load_channels
    from mmw_gym.physics._radio import Radio

    if out is not None and out.exists() and path.exists() and out.samefile(path):
        raise InputError(f"--out {out} would overwrite the file that is read. Choose another name.")
    if picture is not None:
        require_known("kind of picture", picture.suffix.lower(), _PICTURES)
    site = load_channels(path, **settings)
    radio = Radio()
    report = _report(site, radio)

    if picture is not None:
        from mmw_gym.plots._site import draw_site

        with staged_file(picture) as staged:
            draw_site(site, radio).savefig(staged, dpi=130)
    if out is not None:
        site.save(out)
    if as_json:
        for note in plain_notes(site, settings):
            if note not in map(printable, report["notes"]):
                print(f"Note: {note}", file=sys.stderr)
        print_json(report)
    else:
        refusals = [printable(text) for key, text in report.items() if "refused_because" in key]
        written = [f"Wrote {file}." for file in (picture, out) if file is not None]
        note = "\n".join([*plain_notes(site, settings), *refusals, *written])
        print_table(site.source, ("", "value"), _rows(report), note=note)


def _report(site: "Channels", radio: "Radio") -> dict[str, Any]:
    from mmw_gym.data.rays._facing import links_behind
    from mmw_gym.data.rays._links import SPLITS
    from mmw_gym.data.rays._selection import transmitters
    from mmw_gym.scenarios._projection import budget_db, median_best_gain_db

    report = site.describe()
    report.setdefault("routes", 0)
    report["median_best_gain_db"] = median_best_gain_db(site, radio)
    report["median_best_snr_db"] = report["median_best_gain_db"] + budget_db(site, radio)
    report["links_behind_array"] = int(links_behind(site._links, site._settings).sum())
    report["transmitters"] = (transmitters(site._links) or [[]])[0]
    for what, members in (("links", site.split_indices), ("routes", site.route_labels)):
        for split in SPLITS:
            try:
                report[f"{split}_{what}"] = len(members(split))
            except InputError as error:  # a site that cannot be split is still worth describing
                report[f"{split}_{what}"] = 0
                if split == "train" and report[what]:
                    report.setdefault("split_refused_because", str(error))
    return report


def _rows(report: dict[str, Any]) -> list[tuple[str, str]]:
    def parts(what: str) -> dict[str, int]:
        uses = {"train": "training", "val": "validation", "test": "testing"}
        return {
            f"  for {use}, if split": report[f"{split}_{what}"]
            for split, use in uses.items()
            if split != "val" or report[f"val_{what}"]
        }

    counts = [
        ("links", report["links"]),
        ("  with a line of sight", report["los_links"]),
        ("  behind the transmit array", report["links_behind_array"]),
        *parts("links").items(),
        ("paths", report["paths"]),
        ("routes", report["routes"]),
    ]
    if report["routes"]:
        counts += [
            *parts("routes").items(),
            ("frames of routes", report["frames"]),
            ("  at which no path arrives", report["empty_frames"]),
            ("routes skipped, with no path", report["skipped_routes"]),
        ]
    for name, key, reasons in (
        ("links skipped", "skipped_links", "skipped_because"),
        ("padding dropped", "dropped_paths", "dropped_because"),
    ):
        counts += [(name, report[key]), *((f"  {why}", n) for why, n in report[reasons].items())]
    carrier_hz, names = report["carrier_hz"], report["transmitters"]
    if len(names) > _MOST_NAMES:
        names = [*names[:2], "...", names[-1]]
    pace_s = report.get("assumed_frame_s") or report["settings"].get("frame_s")
    pace = "assumed " * ("assumed_frame_s" in report) + "time between frames"
    return [
        *((name, f"{count:,}") for name, count in counts),
        *([(pace, f"{pace_s:g} s")] if pace_s else []),
        ("names of the transmitters", ", ".join(names) or "not stated"),
        ("positions", "yes" if report["positions"] else "no"),
        ("carrier", f"{carrier_hz / 1e9:g} GHz" if carrier_hz else "not stated"),
        ("median best gain", f"{report['median_best_gain_db']:.2f} dB"),
        ("median best SNR", f"{report['median_best_snr_db']:.2f} dB"),
    ]
