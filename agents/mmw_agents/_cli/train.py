"""`mmw-gym train`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from mmw_agents._cli._core import JobsFlag, JsonFlag, SchedulerFlag, report, with_environment_flags


@with_environment_flags
def train(
    environment: dict[str, Any],
    context: typer.Context,
    algo: Annotated[
        str | None, Option(metavar="NAME", help="ppo (the default), recurrent-ppo, dqn or sac.")
    ] = None,
    out: Annotated[Path | None, Option(help="The run's folder. By default runs/ALGO.")] = None,
    steps: Annotated[int | None, Option(help="Environment steps in all.")] = None,
    seed: Annotated[
        list[int] | None, Option(help="By default 0. Repeat it to train an agent for each.")
    ] = None,
    config: Annotated[Path | None, Option(help="A TOML file that overrides the defaults.")] = None,
    init: Annotated[
        str | None,
        Option(metavar="AGENT", help="Start from this trained agent, such as ppo-track."),
    ] = None,
    other_array: Annotated[
        bool, Option("--other-array", help="Let --init be of another array.")
    ] = False,
    resume: Annotated[bool, Option("--resume", help="Continue from the checkpoint.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing run.")] = False,
    jobs: JobsFlag = 1,
    scheduler: SchedulerFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Train an agent, and rank it against the baselines.

    \b
    Example:
      mmw-gym train --algo ppo --scenario street-canyon --out runs/canyon
    """
    from mmw_agents._core import Workers
    from mmw_agents._training.run import Request
    from mmw_agents._training.train import carry_out

    command = shlex.join(["mmw-gym", *context.obj]) if context.obj else None
    out = out or Path("runs", algo or "ppo")
    result = carry_out(
        Request(algo, config, steps, environment, resume, overwrite, command, init, other_array),
        out,
        seed or None,
        Workers(jobs=jobs, scheduler=scheduler),
        progress=True,
    )
    report(result, as_json, out)
