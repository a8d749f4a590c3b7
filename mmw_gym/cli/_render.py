"""`mmw-gym render`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mmw_gym
from mmw_gym.cli._console import JsonFlag, print_json, print_table
from mmw_gym.cli._environment import with_environment_flags
from mmw_gym.cli._evaluate import POLICY_HELP


@with_environment_flags
def render(
    environment: dict[str, Any],
    policies: Annotated[list[str], typer.Argument(metavar="POLICY...", help=POLICY_HELP)],
    out: Annotated[Path, typer.Option(help="The GIF to write.")] = Path("episode.gif"),
    seed: Annotated[int, typer.Option(help="As for evaluate.")] = 0,
    episode: Annotated[int, typer.Option(help="Which of that seed's episodes.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Write a GIF of policies playing the same link, side by side.

    \b
    Example:
      mmw-gym render cbs ppo --seed 3 --out episode.gif
    """
    with contextlib.redirect_stdout(sys.stderr):
        scores = mmw_gym.render(policies, out, seed=seed, episode=episode, **environment)
    if as_json:
        print_json({"out": str(out), "scores": scores})
    else:
        rows = [(name, f"{score:.3f}") for name, score in scores.items()]
        print_table(
            f"Episode {episode} of seed {seed}", ["policy", "score"], rows, note=f"Wrote {out}."
        )
