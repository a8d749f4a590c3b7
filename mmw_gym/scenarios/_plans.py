"""What the next episode of each environment will be: its key, and whatever the user has fixed."""

import numpy as np

from mmw_gym.numerics._jit import Record, jitable
from mmw_gym.numerics._random import ORIENTATION, episode_key, uniform
from mmw_gym.physics._paths import LOST

DRAWN = -1  # for the whole numbers of a plan; its other fields are NaN where they are drawn
PLAN = np.dtype(
    [
        ("series", np.uint64),
        ("episode", np.int64),
        ("link", np.int64),  # or route, which is then played whole
        ("scatterers", np.int64),  # how many; their places wait in the link's paths, from 1 on
        ("x_m", np.float64),
        ("y_m", np.float64),
        ("orientation_rad", np.float64),
    ],
    align=True,
)


def empty_plans(episodes: int) -> np.ndarray:
    return np.array([(0, 0, DRAWN, DRAWN, np.nan, np.nan, np.nan)], PLAN).repeat(episodes)


@jitable
def open_plan(plan: Record, link: Record) -> None:
    """Give the link its key and its orientation, as the one frame of a route."""
    link.key, link.orientation_rad = episode_key(plan.series, plan.episode), plan.orientation_rad
    link.episode_key, link.episode, link.index = link.key, plan.episode, DRAWN
    link.frame, link.frames, link.route_rate, link.time_s, link.elapsed_s = 0, 1, 0.0, 0.0, 0.0
    link.data_snr = LOST
    link.fix_m[0] = link.fix_m[1] = np.nan
    if np.isnan(link.orientation_rad):
        link.orientation_rad = np.pi * (2 * uniform(link.key, ORIENTATION, 0) - 1)


@jitable
def close_plan(plan: Record) -> None:
    """Move on to the next episode of the series. What was fixed holds for one episode only."""
    plan.episode += 1
    plan.link = plan.scatterers = DRAWN
    plan.x_m = plan.y_m = plan.orientation_rad = np.nan
