"""`mmw-gym render`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mmw_gym
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._environment import with_environment_flags
from mmw_gym.cli.commands._evaluate import POLICY_HELP, OtherArrayFlag


@with_environment_flags
def render(
    environment: dict[str, Any],
    policies: Annotated[list[str], typer.Argument(metavar="POLICY...", help=POLICY_HELP)],
    out: Annotated[Path, typer.Option(help="A .gif, or a still: .png, .pdf or .svg.")] = Path(
        "episode.gif"
    ),
    seed: Annotated[int, typer.Option(help="As for evaluate.")] = 0,
    episode: Annotated[int, typer.Option(help="Which of that seed's episodes.")] = 0,
    at: Annotated[
        int | None,
        typer.Option(
            help="A still's moment, from 0: a link's step, or a route's frame. The last by default."
        ),
    ] = None,
    other_array: OtherArrayFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Draw policies playing the same link or route, side by side.

    \b
    Examples:
      mmw-gym render cbs ppo --seed 3 --out episode.gif
      mmw-gym render belief-track --scenario hall --at 30 --out hall.pdf
    """
    with contextlib.redirect_stdout(sys.stderr):
        scores = mmw_gym.render(
            policies, out, seed=seed, episode=episode, at=at, other_array=other_array, **environment
        )
    if as_json:
        print_json({"out": str(out), "scores": scores})
    else:
        rows = [(name, f"{score:.3f}") for name, score in scores.items()]
        print_table(
            f"Episode {episode} of seed {seed}", ["policy", "score"], rows, note=f"Wrote {out}."
        )
