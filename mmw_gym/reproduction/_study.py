"""Playing the protocols at the centre of each cell of the paper's area."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from mmw_gym.evaluation._contestants import find_contestants
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.evaluation._evaluate import Match, run_matches
from mmw_gym.evaluation._workers import Workers
from mmw_gym.numerics._random import EVALUATION
from mmw_gym.reproduction._resolution import PRINTED, RegroupedLinks
from mmw_gym.scenarios._scenario import SCENARIOS
from mmw_gym.tasks._catalogue import make_task
from mmw_gym.tasks.line._task import LineTask

SIDE_M = 40
SCATTERER_M = SCENARIOS["paper"].scatterers.fixed_m[0]
PROTOCOLS = {name: name for name in ("cbs", "d-jpbs", "c-jpbs")}
CONTROL = "d-jpbs without the scatterer"


@dataclass(frozen=True)
class Study:
    """Outcomes by protocol, each [cell, realisation]. A circle is a ring one cell wide."""

    cell_m: float
    x_m: np.ndarray
    y_m: np.ndarray
    outcomes: dict[str, np.ndarray]
    resolution: str

    @property
    def distance_m(self) -> np.ndarray:
        return np.hypot(self.x_m, self.y_m)

    @property
    def circle(self) -> np.ndarray:
        """The circle of each cell, as an index into `radii_m`."""
        return np.unique(self.distance_m // self.cell_m, return_inverse=True)[1]

    @property
    def radii_m(self) -> np.ndarray:
        return (np.unique(self.distance_m // self.cell_m) + 0.5) * self.cell_m

    def by_cell(
        self, protocol: str, metric: str, statistic: Callable[..., Any] = np.mean
    ) -> np.ndarray:
        return statistic(self.outcomes[protocol][metric], axis=1)

    def by_circle(
        self, protocol: str, metric: str, statistic: Callable[..., Any] = np.mean
    ) -> np.ndarray:
        values, circle = self.outcomes[protocol][metric], self.circle
        return np.array([statistic(values[circle == index]) for index in range(circle.max() + 1)])

    def relative_transactions(self, protocol: str) -> np.ndarray:
        """On each circle, as a share of CBS's."""
        return self.by_circle(protocol, "transactions") / self.by_circle("cbs", "transactions")


def run_study(
    receiver: str,
    cell_m: float,
    realisations: int,
    seed: int,
    workers: Workers,
    progress: bool,
    protocols: Mapping[str, Any] = PROTOCOLS,
    resolution: str = PRINTED,
) -> Study:
    centres_m = (np.arange(round(SIDE_M / cell_m)) + 0.5) * cell_m
    x_m, y_m = (axis.ravel() for axis in np.meshgrid(centres_m, centres_m - SIDE_M / 2))

    def match(scenario: str, policies: Mapping[str, Any]) -> Match:
        task = cast(LineTask, make_task({"scenario": scenario, "receiver": receiver}))
        task = replace(task, channel=RegroupedLinks(SCENARIOS[scenario], resolution))
        episodes = plan_episodes(task, EVALUATION, seed, len(x_m) * realisations)
        episodes.plans["x_m"], episodes.plans["y_m"] = (
            x_m.repeat(realisations),
            y_m.repeat(realisations),
        )
        episodes.plans["orientation_rad"] = 0
        return find_contestants(policies), episodes

    # The control isolates what the scatterer does: the same cells, and the same noise.
    matches = [match("paper", protocols), match("los", {CONTROL: protocols["d-jpbs"]})]
    outcomes = {
        name: episodes.reshape(len(x_m), realisations)
        for evaluation in run_matches(matches, workers, progress)
        for name, episodes in evaluation.episodes.items()
    }
    return Study(cell_m, x_m, y_m, outcomes, resolution)
