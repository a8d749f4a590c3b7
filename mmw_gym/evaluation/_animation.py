"""A GIF or a still of policies playing the same episode side by side."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mmw_gym.evaluation._caveats import caveats, sentences
from mmw_gym.evaluation._contestants import ORACLE, find_contestants, on_any_array
from mmw_gym.evaluation._episodes import one_episode
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, staged_file
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import make_task
from mmw_gym.tasks._kind import Pictures

MOST_PICTURES = 100  # of a route: a longer one is shown in evenly spaced frames
_STILLS = (".png", ".pdf", ".svg")
_LAST_PICTURE_MS = 3000
# A GIF's palette keeps these, or shading comes out tinted. Pillow would turn white into any
# grey that is nearer to it than these are.
_GREYS = [*range(0, 246, 5), 255]
Film = list[Any]


def render(
    policies: Any,
    out: PathLike,
    *,
    seed: int = 0,
    episode: int = 0,
    at: int | None = None,
    other_array: bool = False,
    **environment: Any,
) -> dict[str, float]:
    """Draw one episode, with a column for each policy, and return their scores.

    The other arguments are those of `evaluate`, and so is the episode with this seed and number.

    Args:
        out: a `.gif` for an animation, or a `.png`, `.pdf` or `.svg` for a still. An animation has
            a picture for each step of a link, or for each frame of a route, up to 100 frames.
        at: the step or the frame that a still shows, from 0. The last by default.
    """
    animated = _is_animation(Path(out), at)
    task = make_task(environment, "test")
    contestants = find_contestants(policies)
    if other_array:
        contestants = on_any_array(contestants, [task.radio])
    if None in contestants.values():
        raise InputError(f"The {ORACLE} sends no beams, so there is nothing to draw. Leave it out.")
    episodes = one_episode(task, seed, episode)
    pictures = task.kind.pictures()
    with staged_file(out) as file:
        films = {}
        scores = {}
        for name, contestant in contestants.items():
            recorder = pictures.recorder(functools.partial(_frames_to_show, animated, at))
            ready = ready_for(task, name, contestant)
            outcomes = play_episodes(name, ready, episodes, recorder)
            for note in sentences({name: caveats(task, contestant, ready, outcomes["link"])}):
                warn(note)
            films[name] = recorder.film
            scores[name] = float(outcomes["score"][0])
        if animated:
            _write_gif(pictures, films, file, task.kind.pictures_per_s)
        else:  # a route's film holds the chosen frame alone
            step = _moment(None if task.kind.routes else at, max(map(len, films.values())), "step")
            stills = {name: _held(film, step) for name, film in films.items()}
            pictures.side_by_side(stills).savefig(file)
    return scores


def _is_animation(out: Path, at: Any) -> bool:
    if out.suffix.lower() not in (".gif", *_STILLS):
        raise InputError(
            f"{out} is not the name of a picture: end it in .gif, or for a still in "
            f"{', '.join(_STILLS)}."
        )
    animated = out.suffix.lower() == ".gif"
    if at is not None and animated:
        raise InputError(
            f"at={at!r} chooses the moment of a still, and {out} is an animation. "
            f"Leave it out, or end the name in {', '.join(_STILLS)}."
        )
    return animated


def _moment(at: Any, count: int, unit: str) -> int:
    if at is None:
        return count - 1
    if isinstance(at, bool) or not isinstance(at, int | np.integer) or not 0 <= at < count:
        raise InputError(f"at={at!r} is not allowed: this episode has {unit}s 0 to {count - 1}.")
    return int(at)


def _frames_to_show(animated: bool, at: int | None, frames: int) -> set[int]:
    if animated:
        return set(np.linspace(0, frames - 1, MOST_PICTURES).round().astype(int).tolist())
    return {_moment(at, frames, "frame")}


def _held(film: Film, step: int) -> Any:
    """A policy that has finished stays on its last picture."""
    return film[min(step, len(film) - 1)]


def _write_gif(
    artist: Pictures, films: Mapping[str, Film], file: Path, pictures_per_s: int
) -> None:
    everything = [snapshot for film in films.values() for snapshot in film]
    columns = []
    for name, film in films.items():
        camera = artist.camera(name, everything)
        columns.append([camera.pixels(snapshot) for snapshot in film])
    pictures = [
        np.hstack([column[min(step, len(column) - 1)] for column in columns])
        for step in range(max(map(len, columns)))
    ]
    # With one palette for all, the file holds only the pixels that change.
    sample = Image.fromarray(np.vstack([*pictures[:: len(pictures) // 4 + 1], pictures[-1]]))
    palette = sample.quantize(255 - len(_GREYS), Image.Quantize.MAXCOVERAGE)
    palette.putpalette([*(palette.getpalette() or []), *np.repeat(_GREYS, 3).tolist()])
    first, *others = (
        Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in pictures
    )
    durations_ms = [1000 // pictures_per_s] * len(others) + [_LAST_PICTURE_MS]
    first.save(file, save_all=True, append_images=others, duration=durations_ms, loop=0)
