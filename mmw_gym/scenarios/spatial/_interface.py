"""The interface of a channel in three dimensions, as the engine of beam pairs sees it.

The site's frame has the base station at (0, 0, its height), facing +x, with z up.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from mmw_gym.devices._catalogue import DEFAULT_PEAK_GAIN
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._random import episode_key
from mmw_gym.support._errors import InputError

NOMINAL_SNR_DB = 15.0  # of the path that sets a link budget, with the default devices' peak gains

RAY = np.dtype(
    [
        ("departure", np.float64, 3),  # a unit vector
        ("arrival", np.float64, 3),  # from the handset to where the path comes from
        ("power", np.float64),  # times both devices' gains, it is the SNR
        ("phase_rad", np.float64),  # of the complex gain, propagation included
        ("length_m", np.float64),
        ("los", np.bool_),
    ],
    align=True,
)
SPATIAL_FRAME = np.dtype(
    [
        ("first_ray", np.int64),
        ("rays", np.int64),  # 0 where no path arrives; they come in no particular order
        ("time_s", np.float64),  # on a clock that may have started before the episode
        ("position_m", np.float64, 3),  # the handset's; NaN where it is not known
    ],
    align=True,
)
SPATIAL_ROUTE = np.dtype(
    [
        ("key", np.uint64),  # the episode's
        ("episode", np.int64),
        ("index", np.int64),  # of a stored route, or DRAWN
        ("first_frame", np.int64),
        ("frames", np.int64),
        ("base_station_m", np.float64, 3),
    ],
    align=True,
)


class Routes(NamedTuple):
    """The current route of each episode of a batch. Each owns a run of frames, and those of rays.

    Every source gives the same Numba type. Only its source may write to it.
    """

    routes: np.ndarray  # [row] of SPATIAL_ROUTE
    frames: np.ndarray  # of SPATIAL_FRAME
    rays: np.ndarray  # of RAY


class Scenery(NamedTuple):
    """What stands on the site in one frame, seen from above."""

    walls_m: np.ndarray  # [wall, either end, x or y]
    screens_m: np.ndarray  # [screen, x or y or width]


NO_SCENERY = Scenery(np.zeros((0, 2, 2)), np.zeros((0, 3)))


class OpenSpatialChannel(Protocol):
    """Draws the routes of one engine's episodes. Threads call it at once, on different rows."""

    @property
    def routes(self) -> Routes:
        """Read it anew after `begin`, which may replace its arrays with larger ones."""

    def begin(self, plans: np.ndarray, rows: np.ndarray) -> None:
        """Draw each row's next route, whole, and move its plan on. Some frame has a path."""

    def scenery(self, row: int, frame: int) -> Scenery: ...


class SpatialChannel(Protocol):
    """Where routes come from. It never changes, so engines share it.

    Attributes:
        options: what `reset` may fix.
        labels: of the stored routes, as Python objects, or None where they are drawn.
        most_paths: of a frame.
        most_frames: of an episode that is drawn.
        longest_frames: of a route that is played whole.
        most_s: how long a drawn episode can last, up to the observation after its last frame.
    """

    options: tuple[str, ...]
    labels: np.ndarray | None
    most_paths: int
    most_frames: int
    longest_frames: int
    most_s: float

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a plan that `reset`'s options fix."""

    def open(self, episodes: int) -> OpenSpatialChannel: ...


def power_at_peak_gains(snr_db: float) -> float:
    """The `power` of a ray that has this SNR through the default devices' peak gains."""
    return 10 ** (snr_db / 10) / DEFAULT_PEAK_GAIN


def empty_routes(episodes: int, frames: int, rays: int) -> Routes:
    """Room for this many frames and rays in each episode. A row's frames have a fixed place."""
    try:
        routes = Routes(
            np.zeros(episodes, SPATIAL_ROUTE),
            np.zeros(episodes * frames, SPATIAL_FRAME),
            np.zeros(episodes * rays, RAY),
        )
    except MemoryError:
        size = episodes * (frames * SPATIAL_FRAME.itemsize + rays * RAY.itemsize)
        raise InputError(
            f"{episodes:,} routes of {frames:,} frames need {size / 1e9:,.0f} GB of memory. "
            "Choose fewer frames, or fewer environments."
        ) from None
    routes.routes["first_frame"] = frames * np.arange(episodes)
    routes.routes["frames"] = frames
    return routes


@jitable
def open_route(plan: Record, route: Record) -> None:
    """Give the route its episode's key, and the stored route that the plan names, if any."""
    route.key = episode_key(plan.series, plan.episode)
    route.episode = plan.episode
    route.index = plan.link


@inlined
def frame_time_s(route: Record, frames: np.ndarray, frame: int) -> float:
    """The time since an episode's first frame. One frame past the last keeps the last pace."""
    first = route.first_frame
    if frame < route.frames:
        return frames[first + frame].time_s - frames[first].time_s
    last = first + route.frames - 1
    step_s = frames[last].time_s - frames[max(last - 1, first)].time_s
    return frames[last].time_s - frames[first].time_s + step_s
