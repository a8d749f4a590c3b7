"""A user's channel model, played in three dimensions."""

import math
import numbers
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.data.rays._links import unit_vectors
from mmw_gym.numerics._jit import stage
from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._plans import close_plan
from mmw_gym.scenarios._users_channel import AGREEMENT, UsersModel, checked_paths
from mmw_gym.scenarios.moving._scenario import BASE_STATION_HEIGHT_M
from mmw_gym.scenarios.spatial._interface import (
    NO_SCENERY,
    RAY,
    SPATIAL_FRAME,
    Routes,
    Scenery,
    empty_routes,
    open_route,
    power_at_peak_gains,
)
from mmw_gym.support._errors import InputError
from mmw_gym.support._returned import Returned

_WRITING = threading.Lock()  # one thread may replace the arrays that another writes to
_SPARE = 1.25  # how much more room is made than a route needs, so that it is seldom made


class UsersSpatialChannel:
    """The routes that a model's `draw_route` gives at `times_s`, with `gain_db` on every path."""

    options: tuple[str, ...] = ()
    labels: np.ndarray | None = None

    def __init__(
        self, model: UsersModel, radio: Radio, times_s: np.ndarray, gain_db: float = 0.0
    ) -> None:
        if not model.moves:
            raise InputError(
                f"The channel model {model.name!r} draws single links, so it cannot be played as "
                "beam pairs, whose reports serve later frames. Give it a method "
                "`draw_route(radio, rng, times_s)`."
            )
        height_m = getattr(model.code, "base_station_height_m", BASE_STATION_HEIGHT_M)
        if not isinstance(height_m, numbers.Real) or not 0 <= float(height_m) <= FARTHEST_M:
            raise InputError(
                f"The channel model {model.name!r} has base_station_height_m={height_m!r}: "
                f"it must be from 0 to {FARTHEST_M:g}."
            )
        self.base_station_m = np.array([0, 0, float(height_m)])
        self.most_paths = model.most_paths
        self.most_frames = len(times_s)
        self.longest_frames = len(times_s)
        self.most_s = float(times_s[-1] - times_s[0] + np.diff(times_s[-2:]).sum())
        self._model = model
        self._radio = radio
        self._times_s = times_s
        self._budget = power_at_peak_gains(gain_db)

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def open(self, episodes: int) -> "_OpenChannel":
        return _OpenChannel(self, episodes)

    def draw(self, key: int, episode: int) -> tuple[np.ndarray, np.ndarray]:
        """An episode's frames, and the rays that they point into."""
        links = self._model.draw(self._radio, self._times_s, key, episode)
        positions_m, rays = zip(*map(self._frame, links), strict=True)
        frames = np.zeros(len(links), SPATIAL_FRAME)
        frames["rays"] = list(map(len, rays))
        frames["first_ray"] = frames["rays"].cumsum() - frames["rays"]
        frames["time_s"] = self._times_s
        frames["position_m"] = positions_m
        if not frames["rays"].any():
            raise self._model.silence(episode)
        return frames, np.concatenate(rays)

    def _frame(self, link: Returned) -> tuple[np.ndarray, np.ndarray]:
        """The handset's position, and the rays that have any gain."""
        paths = checked_paths(link, self.most_paths)
        level_rad = np.full(len(paths.gain), math.pi / 2)
        leaving_rad = _zeniths_rad(link, "aod_zenith_rad", level_rad)
        arriving_rad = _zeniths_rad(link, "arrival_zenith_rad", math.pi - leaving_rad)
        rays = np.zeros(len(paths.gain), RAY)
        rays["departure"] = unit_vectors(paths.aod_rad, leaving_rad)
        rays["arrival"] = unit_vectors(paths.arrival_rad, arriving_rad)
        rays["power"] = self._budget * np.abs(paths.gain) ** 2
        rays["phase_rad"] = np.angle(paths.gain)
        rays["length_m"] = paths.length_m
        rays["los"] = paths.los
        return self._position_m(link, rays), rays[paths.strongest_first]

    def _position_m(self, link: Returned, rays: np.ndarray) -> np.ndarray:
        """The end of the line of sight, or else what is stated. With no height, it is level."""
        stated_m = np.full(3, math.nan)
        if "position_m" in link:
            stated_m[:2] = link.array("position_m", (2,))
        if "height_m" in link:
            stated_m[2] = link.array("height_m", ())
        if not rays["los"].any():
            if "height_m" not in link:
                stated_m[2] = self.base_station_m[2]
            return stated_m if "position_m" in link else np.full(3, math.nan)
        sight = rays[rays["los"].argmax()]
        end_m: np.ndarray = self.base_station_m + sight["length_m"] * sight["departure"]
        if math.sqrt(np.nansum((end_m - stated_m) ** 2)) > AGREEMENT * sight["length_m"]:
            raise link.refusal(
                f"a position_m and height_m of {stated_m.round(3)}, but its line of sight ends at "
                f"{end_m.round(3)}, from a base station {self.base_station_m[2]:g} m high. Make "
                "them agree with aod_zenith_rad and base_station_height_m, or leave them out."
            )
        return end_m


def _zeniths_rad(link: Returned, key: str, default_rad: np.ndarray) -> np.ndarray:
    if key not in link:
        return default_rad
    zeniths_rad = link.array(key, default_rad.shape)
    if (np.abs(zeniths_rad - math.pi / 2) > math.pi / 2 + 1e-6).any():
        raise link.refusal(f"an {key} outside 0 to pi: give radians, down from straight up.")
    return zeniths_rad


class _OpenChannel:
    """Each row has as much room for rays as the fullest route so far has needed."""

    def __init__(self, channel: UsersSpatialChannel, episodes: int) -> None:
        self._channel = channel
        self.routes = empty_routes(episodes, channel.most_frames, channel.most_frames)
        self.routes.routes["base_station_m"] = channel.base_station_m

    def begin(self, plans: np.ndarray, rows: np.ndarray) -> None:
        routes = self.routes.routes
        _open_routes(plans, routes, rows)
        for row in rows.tolist():
            frames, rays = self._channel.draw(int(routes["key"][row]), int(routes["episode"][row]))
            with _WRITING:
                if len(rays) > self._room:
                    self._make_room(math.ceil(_SPARE * len(rays)))
                frames["first_ray"] += row * self._room
                self.routes.frames[routes["first_frame"][row] :][: len(frames)] = frames
                self.routes.rays[row * self._room :][: len(rays)] = rays

    def scenery(self, row: int, frame: int) -> Scenery:
        return NO_SCENERY

    @property
    def _room(self) -> int:
        return len(self.routes.rays) // len(self.routes.routes)

    def _make_room(self, room: int) -> None:
        """The old arrays stay as they are, since another thread's kernel may be reading them."""
        old = self.routes
        episodes = len(old.routes)
        _, frames, rays = empty_routes(episodes, self._channel.most_frames, room)
        rays.reshape(episodes, -1)[:, : self._room] = old.rays.reshape(episodes, -1)
        frames[:] = old.frames
        moved = (room - self._room) * np.arange(episodes)
        frames["first_ray"] += moved.repeat(self._channel.most_frames)
        self.routes = Routes(old.routes, frames, rays)


@stage
def _open_routes(plans: np.ndarray, routes: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        open_route(plans[row], routes[row])
        close_plan(plans[row])
