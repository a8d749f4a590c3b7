"""A GIF of policies playing the same episode side by side."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mmw_gym.envs._rendering import METADATA, snapshot_of
from mmw_gym.envs._task import make_task
from mmw_gym.evaluation._contestants import ORACLE, Contestant, find_contestants
from mmw_gym.evaluation._episodes import Episodes, one_episode
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.plots._frame import as_pixels
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, staged_file

_LAST_FRAME_HOLDS = 3


def render(
    policies: Any, out: PathLike, *, seed: int = 0, episode: int = 0, **environment: Any
) -> dict[str, float]:
    """Write a GIF of one episode, with a column for each policy, and return their scores.

    The arguments are those of `evaluate`, and so is the episode with this seed and number.
    """
    if Path(out).suffix.lower() != ".gif":
        raise InputError(f"{out} is not the name of a GIF: end it in .gif.")
    task, contestants = make_task(environment, "test"), find_contestants(policies)
    if None in contestants.values():
        raise InputError(f"The {ORACLE} sends no beams, so there is nothing to draw. Leave it out.")
    episodes = one_episode(task, seed, episode)
    with staged_file(out) as file:
        played = {
            name: _film(name, contestant, episodes) for name, contestant in contestants.items()
        }
        films = [film for film, _ in played.values()]
        images = [
            Image.fromarray(np.hstack([film[min(step, len(film) - 1)] for film in films]))
            for step in range(max(map(len, films)))
        ]
        durations_ms = [1000 // METADATA["render_fps"]] * len(images)
        durations_ms[-1] *= _LAST_FRAME_HOLDS
        images[0].save(file, save_all=True, append_images=images[1:], duration=durations_ms, loop=0)
    return {name: score for name, (_, score) in played.items()}


def _film(name: str, contestant: Contestant, episodes: Episodes) -> tuple[list[np.ndarray], float]:
    film: list[np.ndarray] = []
    outcomes = play_episodes(
        name,
        ready_for(episodes.task, name, contestant),
        episodes,
        lambda engine, *_: film.append(as_pixels(snapshot_of(engine, 0), name)),
    )
    return film, float(outcomes["score"][0])
