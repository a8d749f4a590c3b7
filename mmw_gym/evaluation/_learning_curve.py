"""Scoring a policy on a task's training episodes, and drawing how that score grew."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mmw_gym.evaluation._contestants import find_contestants
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.numerics._random import TRAINING
from mmw_gym.tasks._kind import Task

_LINKS = 1024
_ROUTES = 128


class LearningCurve:
    """The same training episodes for every point, and the scores of the task's scripts on them."""

    def __init__(self, task: Task, episodes: int | None) -> None:
        count = episodes or (_ROUTES if task.kind.routes else _LINKS)
        self._episodes = plan_episodes(task, TRAINING, 0, count)
        names = task.kind.baselines(task)
        self.baselines = {
            name: self.score(name, ready_for(task, name, script))
            for name, script in (find_contestants(names) if names else {}).items()
        }

    def score(self, name: str, contestant: Any) -> float:
        return float(play_episodes(name, contestant, self._episodes)["score"].mean())

    def draw(self, file: Path, name: str, points: Sequence[Sequence[float]]) -> None:
        _draw(file, name, points, self.baselines)


def _draw(
    file: Path, agent: str, points: Sequence[Sequence[float]], baselines: Mapping[str, float]
) -> None:
    from mmw_gym.plots._style import colour_of, new_figure  # Matplotlib is slow to import

    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    axes.plot(*zip(*points, strict=True), "o-", markersize=3, color=colour_of("ppo"), label=agent)
    for name, score in baselines.items():
        axes.axhline(score, linestyle="--", linewidth=1.2, color=colour_of(name), label=name)
    axes.set(xlabel="Environment steps", ylabel="Score", xlim=(0, None), ylim=(0, 1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", ncols=2)
    figure.savefig(file)
