"""`mmw-gym reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import mmw_gym
from mmw_gym.cli._console import JsonFlag, report
from mmw_gym.cli._environment import JobsFlag


def reproduce(
    out: Annotated[Path, Option(help="The folder for the figures.")] = Path("results/paper"),
    receiver: Annotated[
        str, Option(metavar="NAME", help="ideal, or with noise: bound, coherent or waveform.")
    ] = "ideal",
    cell_m: Annotated[float, Option(help="The side of the grid's cells.")] = 0.5,
    realisations: Annotated[int, Option(help="Of the noise, in each cell.")] = 30,
    seed: Annotated[int, Option(help="Chooses the noise.")] = 0,
    resolution: Annotated[
        str,
        Option(
            metavar="RULE",
            help="When paths merge: printed (in the paper), none, or array (the environments').",
        ),
    ] = "printed",
    jobs: JobsFlag = 1,
    as_json: JsonFlag = False,
) -> None:
    """Run the paper's study, and say which of its claims hold.

    \b
    Example:
      mmw-gym reproduce --out results/paper
    """
    result = mmw_gym.reproduce(
        out,
        receiver=receiver,
        cell_m=cell_m,
        realisations=realisations,
        seed=seed,
        resolution=resolution,
        jobs=jobs,
        progress=True,
    )
    report(result, as_json, out)
