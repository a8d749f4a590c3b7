"""Drawing routes in three dimensions from a moving scenario.

The handset and the screens move as they do in tracking. The paths are the line of sight and one
reflection from each wall.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import scaled
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.physics._geometry import checked_point
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.scenarios._plans import close_plan
from mmw_gym.scenarios.moving._draws import NO_START, draw_route, layout_of, screens_at, screens_of
from mmw_gym.scenarios.moving._motion import WALKER, screen_place_m, walk
from mmw_gym.scenarios.moving._scenario import MovingScenario, SpatialScenario, spatial_scenario
from mmw_gym.scenarios.spatial._interface import (
    NOMINAL_SNR_DB,
    Routes,
    Scenery,
    empty_routes,
    open_route,
    power_at_peak_gains,
)
from mmw_gym.scenarios.spatial._shadows import (
    ALONG_X,
    ALONG_Y,
    AMPLITUDE,
    BLOCK,
    BOUNCE_M,
    COURSE_ROWS,
    LENGTH_M,
    LEVEL_M,
    shadow,
)
from mmw_gym.support._errors import InputError

_X, _Y, _NO_WALL = 0, 1, -1  # the coordinate that a wall mirrors
_MOST_PATHS = 4
_OVERHANG_M = 3.0  # how far a wall with no end is drawn past the route

_SITE = np.dtype(
    [
        ("paths", np.int64),
        ("far_wall_x_m", np.float64),  # infinite if there is none
        ("base_station_height_m", np.float64),
        ("handset_height_m", np.float64),
        ("wavelength_m", np.float64),
        ("power_at_1_m", np.float64),
    ]
)
_WALL = np.dtype([("axis", np.int64), ("at_m", np.float64)])


class _World(NamedTuple):
    layout: np.ndarray  # [1] of LAYOUT
    site: np.ndarray  # [1] of _SITE
    walkers: np.ndarray  # [row] of WALKER
    screens: np.ndarray  # [row, screen] of SCREEN


class _Workspace(NamedTuple):
    """Room for one block of frames of one route."""

    walls: np.ndarray  # [path] of _WALL
    courses: np.ndarray  # [path, COURSE_ROWS, frame]
    place_m: np.ndarray  # [x or y, frame]: the handset's, and then each screen's in turn
    image_m: np.ndarray  # the same, in a wall


class SampledSpatialRoutes:
    """The routes of any moving scenario, with `gain_db` on top of its link budget."""

    options: tuple[str, ...] = ("rx",)
    labels: np.ndarray | None = None

    def __init__(self, scenario: MovingScenario, gain_db: float = 0.0) -> None:
        self.scenario = spatial_scenario(scenario)
        self.most_paths = 1 + len(scenario.walls_y_m) + (self.scenario.far_wall_x_m is not None)
        self.most_frames = scenario.frames
        self.longest_frames = scenario.frames
        self.most_s = scenario.frames * scenario.frame_s
        self._gain_db = gain_db

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """`rx` is where the route starts: (x, y), or with the scenario's own height after them."""
        if "rx" not in options:
            return {}
        x_m, y_m = checked_point("rx", self._seen_from_above(options["rx"]))
        self.scenario.require_room(f"rx=({x_m:g}, {y_m:g})", (x_m, x_m), (y_m, y_m))
        return {"x_m": x_m, "y_m": y_m}

    def _seen_from_above(self, place: Any) -> Any:
        try:
            x_m, y_m, z_m = np.asarray(place, float).reshape(3).tolist()
        except (TypeError, ValueError):
            return place
        if not math.isclose(z_m, self.scenario.handset_height_m, abs_tol=1e-6):
            raise InputError(
                f"rx has the height {z_m:g} m, but this scenario keeps the handset at "
                f"{self.scenario.handset_height_m:g} m. Give (x, y), or set handset_height_m in a "
                "scenario file."
            )
        return x_m, y_m

    def open(self, episodes: int) -> "_OpenRoutes":
        scenario = self.scenario
        routes = empty_routes(episodes, scenario.frames, scenario.frames * self.most_paths)
        routes.routes["base_station_m"] = 0, 0, scenario.base_station_height_m
        site = _site_of(scenario, self.most_paths, self._gain_db)
        walkers = np.zeros(episodes, WALKER)
        world = _World(layout_of(scenario), site, walkers, screens_of(scenario, episodes))
        return _OpenRoutes(routes, world)


def _site_of(scenario: SpatialScenario, paths: int, gain_db: float) -> np.ndarray:
    radio = scenario.radio
    site = np.zeros(1, _SITE)
    site["paths"] = paths
    site["far_wall_x_m"] = scenario.room_x_m[1]
    site["base_station_height_m"] = scenario.base_station_height_m
    site["handset_height_m"] = scenario.handset_height_m
    site["wavelength_m"] = SPEED_OF_LIGHT_M_S / radio.carrier_hz
    site["power_at_1_m"] = power_at_peak_gains(NOMINAL_SNR_DB + gain_db) * radio.nominal_range_m**2
    return site


class _OpenRoutes(NamedTuple):
    routes: Routes
    world: _World

    def begin(self, plans: np.ndarray, rows: np.ndarray) -> None:
        workspace = _Workspace(
            np.empty(_MOST_PATHS, _WALL),
            np.empty((_MOST_PATHS, COURSE_ROWS, BLOCK)),
            np.empty((2, BLOCK)),
            np.empty((2, BLOCK)),
        )
        if not _begin(self.world, self.routes, workspace, plans, rows):
            raise InputError(NO_START)

    def scenery(self, row: int, frame: int) -> Scenery:
        route = self.routes.routes[row]
        frames = self.routes.frames[route["first_frame"] :][: route["frames"]]
        x_m, y_m, _ = frames["position_m"].T
        far_m = self.world.site["far_wall_x_m"][0]
        sides_m = self.world.walkers["room_y_m"][row]
        end_m = far_m if math.isfinite(far_m) else x_m.max() + _OVERHANG_M
        walls_m = [[(0, side), (end_m, side)] for side in sides_m if math.isfinite(side)]
        if math.isfinite(far_m):
            reach_m = np.array([min(y_m.min(), 0) - _OVERHANG_M, max(y_m.max(), 0) + _OVERHANG_M])
            walls_m.append([(far_m, y) for y in np.where(np.isfinite(sides_m), sides_m, reach_m)])
        time_s = frames["time_s"][min(frame, len(frames) - 1)]
        screens_m = screens_at(self.world.layout, self.world.screens[row], time_s)
        return Scenery(np.reshape(walls_m, (-1, 2, 2)).astype(float), screens_m)


@stage
def _begin(
    world: _World, routes: Routes, workspace: _Workspace, plans: np.ndarray, rows: np.ndarray
) -> bool:
    for row in rows:
        route = routes.routes[row]
        walker = world.walkers[row]
        open_route(plans[row], route)
        placed = draw_route(world.layout[0], route.key, plans[row], walker, world.screens[row])
        close_plan(plans[row])
        if not placed:
            return False
        _list_walls(world.site[0], walker, workspace.walls)
        for first in range(0, route.frames, BLOCK):
            _simulate(world, routes, workspace, row, first, min(BLOCK, route.frames - first))
    return True


@inlined
def _list_walls(site: Record, walker: Record, walls: np.ndarray) -> None:
    """The wall of each path. The line of sight, which has none, comes first."""
    walls[0].axis = _NO_WALL
    path = 1
    for axis, at_m in ((_Y, walker.room_y_m[0]), (_Y, walker.room_y_m[1]), (_X, site.far_wall_x_m)):
        if math.isfinite(at_m):
            walls[path].axis = axis
            walls[path].at_m = at_m
            path += 1


@jitable
def _simulate(
    world: _World, routes: Routes, workspace: _Workspace, row: int, first: int, count: int
) -> None:
    """Fill in `count` frames of a row's route, from its frame `first` on."""
    layout = world.layout[0]
    site = world.site[0]
    route = routes.routes[row]
    walker = world.walkers[row]
    frames = routes.frames[route.first_frame + first :][:count]
    for index in range(count):
        frame = frames[index]
        frame.first_ray = (route.first_frame + first + index) * site.paths
        frame.rays = site.paths
        frame.time_s = (first + index) * layout.frame_s
        frame.position_m[_X] = workspace.place_m[_X, index] = walker.place_m.real
        frame.position_m[_Y] = workspace.place_m[_Y, index] = walker.place_m.imag
        frame.position_m[2] = site.handset_height_m
        walk(layout.gait, route.key, first + index, walker)
    for path in range(site.paths):
        _lay_course(site, layout.reflection, workspace, path, count)
    for index in range(world.screens.shape[1]):
        screen = world.screens[row, index]
        _place_screen(layout, screen, index < layout.moving_screens, frames, workspace.place_m)
        _shadow_paths(site, screen.width_m, workspace, count)
    for index in range(count):
        for path in range(site.paths):
            ray = routes.rays[frames[index].first_ray + path]
            _write_ray(site, workspace.walls[path], workspace.courses[path], index, ray)


@inlined
def _mirror(wall: Record, place_m: np.ndarray, image_m: np.ndarray, count: int) -> None:
    for axis in range(2):
        offset_m = 2 * wall.at_m if axis == wall.axis else 0.0
        sign = -1.0 if axis == wall.axis else 1.0
        for frame in range(count):
            image_m[axis, frame] = offset_m + sign * place_m[axis, frame]


@jitable
def _lay_course(
    site: Record, reflection: float, workspace: _Workspace, path: int, count: int
) -> None:
    """Aim one path's unfolded ray at the handset's image, in each frame."""
    wall = workspace.walls[path]
    course = workspace.courses[path]
    image_m = workspace.image_m
    rise_m = site.handset_height_m - site.base_station_height_m
    _mirror(wall, workspace.place_m, image_m, count)
    for frame in range(count):
        square = image_m[_X, frame] * image_m[_X, frame] + image_m[_Y, frame] * image_m[_Y, frame]
        level_m = math.sqrt(square)
        course[ALONG_X, frame] = image_m[_X, frame] / level_m
        course[ALONG_Y, frame] = image_m[_Y, frame] / level_m
        course[LEVEL_M, frame] = level_m
        course[LENGTH_M, frame] = math.sqrt(square + rise_m * rise_m)
        if wall.axis == _NO_WALL:
            course[BOUNCE_M, frame] = level_m
            course[AMPLITUDE, frame] = 1.0
        else:
            course[BOUNCE_M, frame] = level_m * wall.at_m / image_m[wall.axis, frame]
            course[AMPLITUDE, frame] = reflection


@jitable
def _place_screen(
    layout: Record, screen: Record, moves: bool, frames: np.ndarray, place_m: np.ndarray
) -> None:
    for index in range(len(frames)):
        at_m = screen.place_m
        if moves:
            at_m = screen_place_m(layout.screen_box_m, frames[index].time_s, screen)
        place_m[_X, index] = at_m.real
        place_m[_Y, index] = at_m.imag


@jitable
def _shadow_paths(site: Record, width_m: float, workspace: _Workspace, count: int) -> None:
    """Dim every path by the screen that was placed last."""
    for path in range(site.paths):
        wall = workspace.walls[path]
        course = workspace.courses[path]
        shadow(course, workspace.place_m, width_m, False, site.wavelength_m, count)
        if wall.axis != _NO_WALL:
            _mirror(wall, workspace.place_m, workspace.image_m, count)
            shadow(course, workspace.image_m, width_m, True, site.wavelength_m, count)


@inlined
def _write_ray(site: Record, wall: Record, course: np.ndarray, frame: int, ray: Record) -> None:
    length_m = course[LENGTH_M, frame]
    inverse = 1 / length_m
    along = complex(course[ALONG_X, frame], course[ALONG_Y, frame])
    level = scaled(along, course[LEVEL_M, frame] * inverse)
    rise = (site.handset_height_m - site.base_station_height_m) * inverse
    ray.departure[_X] = level.real
    ray.departure[_Y] = level.imag
    ray.departure[2] = rise
    ray.arrival[_X] = level.real if wall.axis == _X else -level.real
    ray.arrival[_Y] = level.imag if wall.axis == _Y else -level.imag
    ray.arrival[2] = -rise
    amplitude = course[AMPLITUDE, frame] * inverse
    ray.power = site.power_at_1_m * amplitude * amplitude
    cycles = length_m / site.wavelength_m
    ray.phase_rad = 2 * math.pi * (np.rint(cycles) - cycles)
    ray.length_m = length_m
    ray.los = wall.axis == _NO_WALL
