"""`mmw-gym evaluate`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mmw_gym
from mmw_gym.cli._console import JsonFlag, report
from mmw_gym.cli._environment import JobsFlag, SchedulerFlag, with_environment_flags
from mmw_gym.support._files import staged_file

POLICY_HELP = "A registered name, a trained agent's path, module:Class or file.py:Class."


@with_environment_flags
def evaluate(
    environment: dict[str, Any],
    policies: Annotated[list[str], typer.Argument(metavar="POLICY...", help=POLICY_HELP)],
    episodes: Annotated[
        int | None, typer.Option(help="By default 2,000, or each ray-traced link once.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the links and the noise.")] = 0,
    out: Annotated[
        Path | None, typer.Option(help="Save the result as JSON, or each episode if it is a .csv.")
    ] = None,
    jobs: JobsFlag = 1,
    scheduler: SchedulerFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Rank policies on the same links, with 95% intervals.

    \b
    Example:
      mmw-gym evaluate cbs c-jpbs ppo --scenario street-canyon
    """
    with (
        staged_file(out) if out else contextlib.nullcontext() as file,
        contextlib.redirect_stdout(sys.stderr),  # what a policy prints must not spoil the JSON
    ):
        result = mmw_gym.evaluate(
            policies,
            episodes=episodes,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            **environment,
        )
        if file:
            result.save(file)
    report(result, as_json, out)
