"""Routes: which links follow one another in time, and the steps at which no path arrives."""

import dataclasses
import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmw_gym.data._continuity import find_jumps

NO_LINK = -1  # at a step at which no path arrives
MAX_FRAMES = 1_000_000  # of one route
ASSUMED_FRAME_S = 0.1
_GRID_M = 2.5  # routes are often strung together from a grid of places


@dataclasses.dataclass(frozen=True, eq=False)
class Steps:
    """The time steps of all routes, sorted by route and then by time."""

    route_labels: np.ndarray
    route: np.ndarray  # an index into `route_labels`
    time: np.ndarray  # in seconds if `timed`; otherwise the step's number
    link: np.ndarray  # an index into the site's links, or NO_LINK
    ends_m: np.ndarray | None  # [step, transmitter or receiver, xyz], NaN where it is not known
    timed: bool = True
    # Why these cannot be played as routes. Their links are still good as single ones.
    fault: str | None = None
    # Whether the source calls its links time steps even where they are unrelated places.
    incidental: bool = False

    @functools.cached_property
    def played_routes(self) -> np.ndarray:
        """The routes on which some path arrives."""
        return np.unique(self.route[self.link != NO_LINK])

    def times_s(self, frame_s: float | None) -> np.ndarray:
        return self.time if self.timed else self.time * (frame_s or ASSUMED_FRAME_S)

    def only(self, kept: np.ndarray) -> "Steps":
        arrays: dict[str, Any] = {
            name: array[kept]
            for name in ("route", "time", "link", "ends_m")
            if (array := getattr(self, name)) is not None
        }
        return dataclasses.replace(self, **arrays)


def jump_doubts(steps: Steps, frame_s: float | None) -> list[str]:
    """A doubt if either end of a route moves as nothing can."""
    if steps.ends_m is None or steps.fault:
        return []
    time_s = steps.times_s(frame_s)
    for end, name in ((1, "receiver"), (0, "transmitter")):
        jumps_m = find_jumps(steps.route, time_s, steps.ends_m[:, end], _GRID_M)
        if len(found := np.flatnonzero(jumps_m)):
            at = found[0]
            return [
                f"The routes are not continuous: the {name} of "
                f"{steps.route_labels[steps.route[at]]!r} jumps {jumps_m[at]:.3g} m in "
                f"{time_s[at + 1] - time_s[at]:.3g} s, the first of {len(found):,} jumps. Check "
                "that a route follows one user, as when DeepMIMO's users keep their order from "
                "scene to scene, and check the times (time_s, or frame_s)."
            ]
    return []


def sorted_steps(steps: Steps) -> Steps:
    """In an order that does not depend on the source's, so that neither do the episodes."""
    labels = steps.route_labels.tolist()
    order = sorted(range(len(labels)), key=lambda index: natural_order(labels[index]))
    route = np.argsort(order)[steps.route]
    steps = dataclasses.replace(steps, route_labels=steps.route_labels[order], route=route)
    return steps.only(np.lexsort((steps.time, route)))


def natural_order(label: str) -> tuple[list[Any], str]:
    """A key by which scene_2 comes before scene_10."""
    parts = re.split(r"([0-9]{1,18})", label)
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], label


def steps_by_label(
    link_labels: np.ndarray,
    step_labels: Sequence[str],
    routes: Sequence[str],
    time: np.ndarray,
    ends_m: np.ndarray | None,
    timed: bool,
) -> Steps:
    """From each step's label and route. No path arrives at a step whose label no link has."""
    link_of = {label: index for index, label in enumerate(link_labels.tolist())}
    link = np.array([link_of.get(label, NO_LINK) for label in step_labels], np.int64)
    route_labels, route = indexed(routes)
    return sorted_steps(Steps(route_labels, route, time.astype(np.float64), link, ends_m, timed))


def indexed(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct texts, in the order in which they first appear, and each text's index."""
    index: dict[str, int] = {}
    codes = np.array([index.setdefault(text, len(index)) for text in texts], np.int64)
    return np.array(list(index), np.dtypes.StringDType()), codes


def step_label(route: str, time_s: float) -> str:
    """The label of a step that has none of its own."""
    return f"{route}@{time_s!r}"
