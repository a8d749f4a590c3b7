"""A GIF or a still of policies playing the same episode side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mmw_gym.envs._rendering import metadata_for
from mmw_gym.evaluation._contestants import ORACLE, find_contestants
from mmw_gym.evaluation._episodes import one_episode
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.plots._pictures import Camera, common_limits, side_by_side
from mmw_gym.plots._snapshot import RouteSnapshot, Snapshot
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, staged_file
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._snapshots import route_snapshot, snapshot_of, with_history
from mmw_gym.tasks.line._task import make_task

MOST_PICTURES = 100  # of a route: a longer one is shown in evenly spaced frames
_STILLS = (".png", ".pdf", ".svg")
_LAST_PICTURE_MS = 3000
Film = list[Snapshot | RouteSnapshot]


def render(
    policies: Any,
    out: PathLike,
    *,
    seed: int = 0,
    episode: int = 0,
    at: int | None = None,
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
    task, contestants = make_task(environment, "test"), find_contestants(policies)
    if None in contestants.values():
        raise InputError(f"The {ORACLE} sends no beams, so there is nothing to draw. Leave it out.")
    episodes = one_episode(task, seed, episode)
    with staged_file(out) as file:
        films, scores = {}, {}
        for name, contestant in contestants.items():
            recorder = _RouteRecorder(animated, at) if task.tracking else _LinkRecorder()
            outcomes = play_episodes(name, ready_for(task, name, contestant), episodes, recorder)
            films[name], scores[name] = recorder.film, float(outcomes["score"][0])
        if animated:
            _write_gif(films, file, metadata_for(task.tracking)["render_fps"])
        else:
            step = _moment(None if task.tracking else at, max(map(len, films.values())), "step")
            side_by_side({name: _held(film, step) for name, film in films.items()}).savefig(file)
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


class _LinkRecorder:
    def __init__(self) -> None:
        self.film: Film = []

    def __call__(self, engine: Engine, *_: Any) -> None:
        self.film.append(snapshot_of(engine, 0))


class _RouteRecorder:
    """A frame's picture is its scene just before the commit, with what that commit delivered."""

    def __init__(self, animated: bool, at: int | None) -> None:
        self.film: Film = []
        self._animated, self._at = animated, at
        self._chosen: set[int] = set()
        self._open: RouteSnapshot | None = None

    def __call__(self, engine: Engine, *_: Any) -> None:
        number, frames = engine.links.summary[["frame", "frames"]][0].item()
        if not self._chosen:
            spread = np.linspace(0, frames - 1, MOST_PICTURES).round().astype(int).tolist()
            self._chosen = set(spread) if self._animated else {_moment(self._at, frames, "frame")}
        if self._open is not None and self._open.number < number:
            self.film.append(with_history(self._open, engine, 0))
        self._open = route_snapshot(engine, 0) if number in self._chosen else None


def _held(film: Film, step: int) -> Snapshot | RouteSnapshot:
    """A policy that has finished stays on its last picture."""
    return film[min(step, len(film) - 1)]


def _write_gif(films: Mapping[str, Film], file: Path, pictures_per_s: int) -> None:
    limits = common_limits([snapshot for film in films.values() for snapshot in film])
    columns = []
    for name, film in films.items():
        camera = Camera(name, limits)
        columns.append([camera.pixels(snapshot) for snapshot in film])
    pictures = [
        np.hstack([column[min(step, len(column) - 1)] for column in columns])
        for step in range(max(map(len, columns)))
    ]
    # With one palette for all, the file holds only the pixels that change.
    sample = Image.fromarray(np.vstack([*pictures[:: len(pictures) // 4 + 1], pictures[-1]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *others = (
        Image.fromarray(picture).quantize(palette=palette, dither=Image.Dither.NONE)
        for picture in pictures
    )
    durations_ms = [1000 // pictures_per_s] * len(others) + [_LAST_PICTURE_MS]
    first.save(file, save_all=True, append_images=others, duration=durations_ms, loop=0)
