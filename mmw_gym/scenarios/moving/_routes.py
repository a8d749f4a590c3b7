"""Drawing routes from a `MovingScenario`.

A reward needs the best rate of the whole route, so a route is simulated once as it begins. Each
frame keeps what is dear to compute, and its paths are laid again when its turn comes.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.physics._geometry import checked_point
from mmw_gym.physics._grid import Grid, grid_of
from mmw_gym.physics._paths import LinkBatch, resolve
from mmw_gym.physics._snr import search_workspace
from mmw_gym.scenarios._plans import close_plan, open_plan
from mmw_gym.scenarios.moving._draws import NO_START, draw_route, layout_of, screens_at, screens_of
from mmw_gym.scenarios.moving._motion import WALKER, place_screens, walk
from mmw_gym.scenarios.moving._rays import (
    MOST_PATHS,
    best_snr_of_rays,
    finish_paths,
    lay_paths,
    path_amplitude,
)
from mmw_gym.scenarios.moving._scenario import MovingScenario
from mmw_gym.support._errors import InputError

_FRAME = np.dtype(
    [("place_m", np.complex128), ("amplitudes", np.float64, MOST_PATHS), ("best_snr", np.float64)],
    align=True,
)


class _Routes(NamedTuple):
    layout: np.ndarray  # [1] of LAYOUT
    walkers: np.ndarray  # [episode] of WALKER
    screens: np.ndarray  # [episode, screen] of SCREEN
    frames: np.ndarray  # [episode, frame] of _FRAME
    time_s: np.ndarray  # [episode]: of the current frame


class SampledRoutes:
    """The routes of a moving scenario."""

    options, measured_beams, labels = ("rx", "orientation"), 0, None

    def __init__(self, scenario: MovingScenario) -> None:
        self.scenario = scenario
        self.most_paths, self.most_frames = 1 + len(scenario.walls_y_m), scenario.frames

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a plan that `reset`'s options fix. `rx` is where the route starts."""
        if "rx" not in options:
            return {}
        x_m, y_m = checked_point("rx", options["rx"])
        self.scenario.require_room(f"rx=({x_m:g}, {y_m:g})", (x_m, x_m), (y_m, y_m))
        return {"x_m": x_m, "y_m": y_m}

    def open(self, episodes: int) -> "RoutesInPlay":
        return RoutesInPlay(self.scenario, episodes)


class RoutesInPlay:
    """The current route of each episode of a batch."""

    def __init__(self, scenario: MovingScenario, episodes: int) -> None:
        self._radio = scenario.radio
        self._grid = grid_of(scenario.radio)
        screens = screens_of(scenario, episodes)
        try:
            frames = np.zeros((episodes, scenario.frames), _FRAME)
        except MemoryError:
            raise InputError(
                f"{episodes:,} routes of {scenario.frames:,} frames need "
                f"{episodes * scenario.frames * _FRAME.itemsize / 1e9:,.0f} GB of memory. "
                "Choose fewer frames, or fewer environments."
            ) from None
        walkers, time_s = np.zeros(episodes, WALKER), np.zeros(episodes)
        self._routes = _Routes(layout_of(scenario), walkers, screens, frames, time_s)

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        workspace = search_workspace(self._radio.tx_antennas)
        if not _begin(radio, self._grid, self._routes, plans, links, workspace, rows):
            raise InputError(NO_START)

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        _advance(radio, self._routes, links, rows)

    def scenery(self, row: int) -> tuple[list[float], np.ndarray]:
        """The y of each wall, and a row of x, y and width for each screen, in the current frame."""
        routes = self._routes
        walls_y_m = [y for y in routes.walkers["room_y_m"][row].tolist() if math.isfinite(y)]
        return walls_y_m, screens_at(routes.layout, routes.screens[row], routes.time_s[row])


@stage
def _begin(
    radio: Record,
    grid: Grid,
    routes: _Routes,
    plans: np.ndarray,
    links: LinkBatch,
    workspace: np.ndarray,
    rows: np.ndarray,
) -> bool:
    layout = routes.layout[0]
    for row in rows:
        plan, link, walker = plans[row], links.summary[row], routes.walkers[row]
        open_plan(plan, link)
        placed = draw_route(layout, link.key, plan, walker, routes.screens[row])
        close_plan(plan)
        if not placed:
            return False
        _simulate(radio, grid, routes, links, workspace, row)
        _enter_frame(radio, routes, links, row)
    return True


@jitable
def _simulate(
    radio: Record, grid: Grid, routes: _Routes, links: LinkBatch, workspace: np.ndarray, row: int
) -> None:
    """Fill in every frame of a row's route. The row's paths serve as room to work in."""
    layout, walker, screens = routes.layout[0], routes.walkers[row], routes.screens[row]
    link, paths = links.summary[row], links.paths[row]
    link.frames, link.route_rate = routes.frames.shape[1], 0.0
    for number in range(link.frames):
        frame = routes.frames[row, number]
        frame.place_m = walker.place_m
        time_s = number * layout.frame_s
        place_screens(layout.screen_box_m, time_s, screens[: layout.moving_screens])
        count = lay_paths(frame.place_m, walker.room_y_m, paths)
        for index in range(count):
            amplitude = path_amplitude(radio, layout.reflection, paths[index], screens)
            frame.amplitudes[index] = paths[index].gain = amplitude
        frame.best_snr = best_snr_of_rays(radio, grid, paths[:count], workspace)
        link.route_rate += math.log1p(frame.best_snr)
        walk(layout.gait, link.key, number, walker)


@jitable
def _enter_frame(radio: Record, routes: _Routes, links: LinkBatch, row: int) -> None:
    link, paths = links.summary[row], links.paths[row]
    frame = routes.frames[row, link.frame]
    link.time_s = routes.time_s[row] = link.frame * routes.layout[0].frame_s
    link.x_m, link.y_m = frame.place_m.real, frame.place_m.imag
    link.has_los, link.best_snr = True, frame.best_snr
    link.paths = lay_paths(frame.place_m, routes.walkers[row].room_y_m, paths)
    finish_paths(radio, link, frame.amplitudes, paths)
    resolve(radio, link, paths, links.followed[row])


@stage
def _advance(radio: Record, routes: _Routes, links: LinkBatch, rows: np.ndarray) -> None:
    for row in rows:
        _enter_frame(radio, routes, links, row)
