"""The two kinds of task of this engine. Selection is tracking on a route of one frame."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.tasks._kind import Kind, Pictures, Task, TaskSettings
from mmw_gym.tasks._metrics import LINK_METRICS, ROUTE_METRICS, Metric
from mmw_gym.tasks._outcomes import LINK_KEYS, ROUTE_KEYS
from mmw_gym.tasks.line import _captions
from mmw_gym.tasks.line._keywords import LineKeywords


class _LineKind(Kind):
    keywords = LineKeywords
    info_filler = math.nan

    def claims(self, keywords: Mapping[str, Any]) -> bool:
        return False  # only the loaded scenario tells the two apart: see `claimed_task`

    def make_task(self, given: LineKeywords, default_split: str) -> Task:
        from mmw_gym.tasks.line._task import line_task  # Numba is slow to load

        return line_task(given, default_split, self.routes)

    def claimed_task(self, given: LineKeywords, default_split: str) -> Task:
        from mmw_gym.tasks.line._task import line_task

        return line_task(given, default_split, None)

    def unlike(self, keyword: str) -> str:
        return "this task has one line of antennas and a receiver without beams"

    def beams_label(self, settings: TaskSettings, outcomes: np.ndarray) -> str:
        codebook = settings["codebook"] if isinstance(settings["codebook"], str) else "custom"
        lists_beams = codebook in ("custom", "measured")
        return "two-bit" if outcomes["two_bit"].all() and not lists_beams else codebook

    def subject(self, settings: TaskSettings) -> str:
        return f"{settings['receiver']} receiver"

    def conditions(self, settings: TaskSettings, varied: str) -> tuple[list[str], str]:
        return _captions.conditions(settings, varied)

    def pictures(self) -> Pictures:
        from mmw_gym.tasks.line._pictures import LinePictures

        return LinePictures(self.routes)


class Selection(_LineKind):
    name = "selection"
    title = "beam selection"
    how_to_ask = "give it still links, as with --scenario scattering"
    routes = False
    info_keys = LINK_KEYS
    metrics = LINK_METRICS
    pictures_per_s = 1

    def baselines(self, task: Task) -> tuple[str, ...]:
        best = "belief-rsrp" if task.settings["receiver"] == "rsrp" else "belief-greedy"
        return "cbs", "d-jpbs", "c-jpbs", best


class Tracking(_LineKind):
    name = "tracking"
    title = "tracking"
    how_to_ask = "give it routes without --pairs, as with --scenario plaza, --track or --sweeps"
    routes = True
    info_keys = ROUTE_KEYS
    metrics = ROUTE_METRICS
    steady_action = (0,)

    def baselines(self, task: Task) -> tuple[str, ...]:
        if task.sweeps is None:
            return "periodic-sweep", "neighbours", "jpbs-track", "belief-track"
        placed = task.settings["sweeps"]["orientation"] is not None and not task.hide_position
        return "neighbours", "belief-track", *["position-knn"] * placed, "position-track"

    def details_of(self, settings: TaskSettings) -> list[Metric]:
        """A measured site has a best beam, and no true position."""
        lacking = "position_error_m" if "sweeps" in settings else "top1"
        return [metric for metric in super().details_of(settings) if metric.name != lacking]


SELECTION = Selection()
TRACKING = Tracking()
