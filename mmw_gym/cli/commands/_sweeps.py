"""`mmw-gym sweeps`: what a file of sweeps holds, or a simulated task as such a file."""

import contextlib
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_gym.cli._channel_flags import CHANNEL_FLAGS
from mmw_gym.cli._codebook_flags import CODEBOOK_FLAGS
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._environment import flag_of, keywords_of
from mmw_gym.cli._flags import Command, flag, with_flags
from mmw_gym.cli._sweep_flags import READING_FLAGS, is_read, load_quietly, sweep_settings
from mmw_gym.evaluation._swept_keywords import SWEPT_KEYWORDS, names_a_site
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import staged_file
from mmw_gym.support._tables import number, printable
from mmw_gym.tasks._catalogue import declared_keywords

if TYPE_CHECKING:
    from mmw_gym.data.sweeps._sweeps import Sweeps

_PICTURES = (".png", ".pdf", ".svg")
_SIZE_FLAGS = {
    "episodes": flag(int, "Simulate this many. By default 2,000 links, 500 routes, or all stored."),
    "seed": flag(int, "Chooses what is simulated. By default 0."),
    "beams": flag(int, "Simulate this many steered beams. By default one for each antenna."),
}


def _simulating_flags() -> dict[str, Any]:
    declared = declared_keywords()
    flags = {name: flag_of(own, name) for name in SWEPT_KEYWORDS if (own := declared[name].flag)}
    return flags | _SIZE_FLAGS | CHANNEL_FLAGS | CODEBOOK_FLAGS


def _with_both_sets_of_flags(command: Command) -> Command:
    return with_flags(command, "flags", _simulating_flags() | READING_FLAGS, dict)


@_with_both_sets_of_flags
def sweeps(
    flags: dict[str, Any],
    path: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PATH]",
            help="A sweep table, a .mat or .npy file, or a DeepSense 6G scenario's folder, index "
            "or zip. Without one, sweeps are simulated.",
        ),
    ] = None,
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
    """Read or simulate beam sweeps: say what they hold, draw them, and write them as our table.

    \b
    Examples:
      mmw-gym sweeps scenario9.zip --map site.png --out site.csv.gz
      mmw-gym sweeps --scenario plaza --episodes 500 --out plaza.parquet
    """
    from mmw_gym.data.sweeps._accuracy import bearing_accuracy, find_fix_lag

    if out is not None and any(is_read(out, read) for read in _inputs(path, flags)):
        raise InputError(f"--out {out} would overwrite a file that is read. Choose another name.")
    if picture is not None:
        require_known("kind of picture", picture.suffix.lower(), _PICTURES)
    elif route is not None:
        raise InputError("--route applies only with --map.")
    site = _simulated(flags) if path is None else _read(path, flags)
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


def _inputs(path: Path | None, flags: dict[str, Any]) -> list[Path]:
    named = "scenario", "channels", "codebook", "base_station", "handset", "motion"
    return [Path(file) for file in (path, *map(flags.get, named)) if file is not None]


def _read(path: Path, flags: dict[str, Any]) -> "Sweeps":
    _refuse_others(flags, READING_FLAGS, "when sweeps are simulated, so without a PATH")
    return load_quietly(path, sweep_settings(flags))


def _simulated(flags: dict[str, Any]) -> "Sweeps":
    from mmw_gym.evaluation._simulated_sweeps import simulate_sweeps

    if flags.keys().isdisjoint(["scenario", "channels", "pairs"]):
        raise InputError(
            "No sweeps are named. Give a PATH to read, or --scenario, --channels or --pairs to "
            "simulate."
        )
    _refuse_others(flags, _simulating_flags(), "to sweeps that are read from a PATH")
    own = {name: flags.pop(name) for name in _SIZE_FLAGS if name in flags}
    if "test_share" in flags and not names_a_site(flags):
        own["test_share"] = flags.pop("test_share")
    with contextlib.redirect_stdout(sys.stderr):  # a user's model may print
        return simulate_sweeps(**own, **keywords_of(flags), progress=True)


def _refuse_others(flags: dict[str, Any], allowed: dict[str, Any], when: str) -> None:
    for name in flags:
        if name not in allowed:
            raise InputError(f"--{name.replace('_', '-')} applies only {when}.")


def _lag_note(lag: dict[str, Any]) -> str:
    return (
        f"The fixes are out of step with the sweeps: with --fix-lag {lag['rows']}, the scatter of "
        f"the training routes' bearings falls from {lag['scatter_deg']:.1f} to "
        f"{lag['scatter_with_lag_deg']:.1f} degrees."
    )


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
