"""Opening a channel in three dimensions, as the engine does."""

import numpy as np

from mmw_gym.scenarios._plans import empty_plans

PEAK_GAIN = 64 * 4 * 10**1.3


def begun(channel, episodes, first=0, **options):
    """The open channel, with the episodes from `first` on of one series in its rows."""
    plans = empty_plans(episodes)
    plans["series"] = 7
    plans["episode"] = first + np.arange(episodes)
    for name, value in channel.checked_options(options).items():
        plans[name] = value
    opened = channel.open(episodes)
    opened.begin(plans, np.arange(episodes))
    return opened


def frames_of(opened, row=0):
    route = opened.routes.routes[row]
    return opened.routes.frames[route["first_frame"] :][: route["frames"]]


def rays_of(opened, row=0, frame=0):
    frame = frames_of(opened, row)[frame]
    return opened.routes.rays[frame["first_ray"] :][: frame["rays"]]


def snr_db(rays):
    """With the default devices' peak gains."""
    return 10 * np.log10(rays["power"] * PEAK_GAIN)


def attitudes_of(turning, opened, fixed=np.nan):
    routes = opened.routes
    rows = len(routes.routes)
    attitudes = np.full((rows, routes.routes["frames"].max() + 1, 3, 3), np.nan)
    turning.fill(routes, np.full((rows, 3), fixed, float), attitudes, np.arange(rows))
    return attitudes
