"""`mmw-gym benchmark`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mmw_agents
from mmw_agents._cli._core import POLICY_HELP, JobsFlag, JsonFlag, SchedulerFlag, report


def benchmark(
    policies: Annotated[
        list[str] | None,
        Argument(metavar="[POLICY]...", help=f"{POLICY_HELP} By default all that ship."),
    ] = None,
    out: Annotated[Path, Option(help="The folder for the tables.")] = Path("results/benchmark"),
    task: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run this task alone. Repeatable.")
    ] = None,
    suite: Annotated[
        str, Option(metavar="NAME", help="v0 for beam selection, tracking-v0 or pairs-v0.")
    ] = "v0",
    sweeps: Annotated[
        list[Path] | None, Option(help="Add this measured site to tracking-v0. Repeatable.")
    ] = None,
    motion: Annotated[
        list[Path] | None, Option(help="Add this recorded motion to pairs-v0. Repeatable.")
    ] = None,
    channels: Annotated[
        list[Path] | None, Option(help="Add these traced routes to pairs-v0. Repeatable.")
    ] = None,
    jobs: JobsFlag = 1,
    scheduler: SchedulerFlag = None,
    as_json: JsonFlag = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace tables that were edited, or are not ours.")
    ] = False,
) -> None:
    """Run the benchmark, and write its tables for a paper.

    \b
    Examples:
      mmw-gym benchmark mine.py:Mine ppo --jobs 2 --out results/mine
      mmw-gym benchmark --suite pairs-v0 --jobs 2
    """
    with contextlib.redirect_stdout(sys.stderr):
        result = mmw_agents.benchmark(
            policies or None,
            out=out,
            tasks=task,
            suite=suite,
            sweeps=sweeps or None,
            motion=motion,
            channels=channels,
            overwrite=overwrite,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
        )
    report(result, as_json, out)
