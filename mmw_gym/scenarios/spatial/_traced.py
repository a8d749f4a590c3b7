"""Playing ray-traced routes in three dimensions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.rays._channels import Channels
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.numerics._random import LINK_CHOICE, STRETCH, uniform
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._interface import checked_index
from mmw_gym.scenarios._plans import DRAWN, close_plan
from mmw_gym.scenarios.spatial._interface import (
    NO_SCENERY,
    SPATIAL_ROUTE,
    Routes,
    Scenery,
    open_route,
)
from mmw_gym.scenarios.spatial._site_rays import stored_routes
from mmw_gym.support._errors import InputError


class TracedSpatialRoutes:
    """A site's routes, in stretches of at most `stretch` frames.

    `split` is None or "all" for every route. Of the radio, only the bandwidth counts: it sets the
    noise, where a transmit power is stated. `gain_db` adds to the site's link budget.
    """

    options: tuple[str, ...] = ("route",)

    def __init__(
        self,
        channels: Channels,
        radio: Radio,
        split: str | None,
        stretch: int,
        gain_db: float = 0.0,
    ) -> None:
        if channels._links.steps is None:
            raise InputError(
                f"{channels.source} has single links and no routes, so it cannot be played as beam "
                "pairs, whose reports serve later frames. Give a table with the columns route and "
                "time_s, a Q-D scenario with several time steps, or a dynamic DeepMIMO scenario."
            )
        part = None if split == "all" else split
        self._stored = stored_routes(channels, radio, part, gain_db)
        self.labels: np.ndarray | None = np.array(channels.route_labels(part), object)
        self.most_paths = int(self._stored.frames["rays"].max())
        self.longest_frames = int(self._stored.routes["frames"].max())
        self.most_frames = min(stretch, self.longest_frames)
        self.most_s = _longest_stretch_s(self._stored, self.most_frames)

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return checked_index(options, "route", len(self._stored.routes))

    def open(self, episodes: int) -> "_OpenRoutes":
        # A worker may have been handed read-only arrays, which Numba takes for another type.
        stored, frames, rays = (np.require(np.asarray(it), None, "W") for it in self._stored)
        routes = Routes(np.zeros(episodes, SPATIAL_ROUTE), frames, rays)
        return _OpenRoutes(routes, stored, self.most_frames)


def _longest_stretch_s(stored: Routes, stretch: int) -> float:
    """The greatest `frame_time_s` that any stretch has, one frame past its last."""
    time_s = stored.frames["time_s"]
    last = np.arange(len(time_s))
    start = np.repeat(stored.routes["first_frame"], stored.routes["frames"])
    first = np.maximum(last - stretch + 1, start)
    step_s = time_s - time_s[np.maximum(last - 1, first)]
    frames = np.repeat(np.minimum(stored.routes["frames"], stretch), stored.routes["frames"])
    return float((time_s - time_s[first] + step_s)[last - first + 1 == frames].max())


class _OpenRoutes(NamedTuple):
    routes: Routes
    stored: np.ndarray  # of SPATIAL_ROUTE: each route, whole
    stretch: int

    def begin(self, plans: np.ndarray, rows: np.ndarray) -> None:
        _begin(self.routes, self.stored, self.stretch, plans, rows)

    def scenery(self, row: int, frame: int) -> Scenery:
        return NO_SCENERY


@stage
def _begin(
    routes: Routes, stored: np.ndarray, stretch: int, plans: np.ndarray, rows: np.ndarray
) -> None:
    """An episode's key draws the same stretch here as in tracking."""
    for row in rows:
        route = routes.routes[row]
        open_route(plans[row], route)
        close_plan(plans[row])
        drawn = route.index == DRAWN
        if drawn:
            route.index = int(len(stored) * uniform(route.key, LINK_CHOICE, 0))
        whole = stored[route.index]
        route.frames = min(whole.frames, stretch) if drawn else whole.frames
        route.first_frame = _draw_start(route, whole, routes.frames)
        route.base_station_m[2] = whole.base_station_m[2]


@jitable
def _draw_start(route: Record, whole: Record, frames: np.ndarray) -> int:
    """The first frame of a stretch in which some path arrives. Every stored route has one."""
    starts = whole.frames - route.frames + 1
    attempt = 0
    while True:
        first = whole.first_frame + int(starts * uniform(route.key, STRETCH, attempt))
        for frame in frames[first : first + route.frames]:
            if frame.rays > 0:
                return first
        attempt += 1
