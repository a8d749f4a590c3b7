"""Choosing what an episode plays of a table of routes."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, jitable
from mmw_gym.numerics._random import LINK_CHOICE, STRETCH, uniform
from mmw_gym.scenarios._plans import DRAWN, close_plan, open_plan


@jitable
def draw_stretch(
    plan: Record, link: Record, routes: np.ndarray, best_snr: np.ndarray, most_frames: int
) -> int:
    """Open an episode on a stretch with something to deliver, and return its first frame.

    `routes` are of TRACED_ROUTE, none of them wholly empty, and `best_snr` has each frame's. A
    route that the plan names is played whole.
    """
    open_plan(plan, link)
    link.index = plan.link
    if plan.link == DRAWN:
        link.index = int(len(routes) * uniform(link.key, LINK_CHOICE, 0))
    route = routes[link.index]
    link.frames = min(route.frames, most_frames) if plan.link == DRAWN else route.frames
    close_plan(plan)
    first = attempt = 0
    while link.route_rate == 0:
        starts = route.frames - link.frames + 1
        first = route.first_frame + int(starts * uniform(link.key, STRETCH, attempt))
        for snr in best_snr[first : first + link.frames]:
            link.route_rate += math.log1p(snr)
        attempt += 1
    return first
