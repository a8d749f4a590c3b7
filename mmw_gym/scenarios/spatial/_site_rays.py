"""From a traced site's routes to the site's frame and the link budget of beam pairs."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.data.rays._channels import Channels
from mmw_gym.data.rays._line_of_sight import SLACK_RAD
from mmw_gym.data.rays._links import SiteLinks, unit_vectors
from mmw_gym.data.rays._routes import NO_LINK, Steps
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.scenarios._projection import THERMAL_NOISE_W_HZ
from mmw_gym.scenarios.spatial._interface import (
    NOMINAL_SNR_DB,
    RAY,
    SPATIAL_FRAME,
    SPATIAL_ROUTE,
    Routes,
    power_at_peak_gains,
)
from mmw_gym.support._errors import InputError

_OWN_FRAMES = (
    "The arrivals are in the receiver's own frame, whose turning is not known. For beam pairs they "
    "are turned so that the line of sight points back at the base station; a frame without one "
    "keeps the turn of the last that had. Trace with unturned arrays to avoid this."
)


class _PlacedLinks(NamedTuple):
    rays: np.ndarray  # of RAY, in the order of the site's paths
    offset_m: np.ndarray  # [link, xyz]: from the base station to the handset; NaN if unknown


def stored_routes(channels: Channels, radio: Radio, split: str | None, gain_db: float) -> Routes:
    """The routes of one part, or all, in the order of `channels.route_labels(split)`.

    Their `routes` have no episode yet. All parts share one array of rays.
    """
    steps = channels._route_steps(split)
    channels._warn_of_assumed_pace()
    links = channels._links
    placed = _placed_links(channels, _budget(channels, radio) * 10 ** (gain_db / 10))
    arrived = steps.link != NO_LINK
    link = steps.link[arrived]
    _, first, route, counts = np.unique(
        steps.route, return_index=True, return_inverse=True, return_counts=True
    )
    # Each route's first link says where its base station stands and faces.
    first_link = link[np.unique(route[arrived], return_index=True)[1]]

    routes = np.zeros(len(first), SPATIAL_ROUTE)
    routes["first_frame"] = first
    routes["frames"] = counts
    if links.ends_m is not None:
        routes["base_station_m"][:, 2] = links.ends_m[first_link, 0, 2]

    frames = np.zeros(len(steps.link), SPATIAL_FRAME)
    frames["first_ray"][arrived] = links.first_path[link]
    frames["rays"][arrived] = links.paths[link]
    frames["time_s"] = steps.times_s(channels._settings.frame_s)
    offset_m = np.full((len(frames), 3), np.nan)
    if steps.ends_m is not None and not links.arrays_turned:
        offset_m = _offset_m(steps.ends_m, channels._facing_rad[first_link][route])
    offset_m[arrived] = placed.offset_m[link]
    frames["position_m"] = routes["base_station_m"][route] + offset_m
    return Routes(routes, frames, placed.rays)


def _budget(channels: Channels, radio: Radio) -> float:
    """What turns a power gain between isotropic antennas into a ray's `power`."""
    settings = channels._settings
    links = channels._links
    amplitudes = np.maximum.reduceat(np.abs(links.gain), links.first_path)
    if settings.tx_power_dbm is None or settings.noise_figure_db is None:
        played = channels._route_steps(None).link
        median = np.median(amplitudes[played[played != NO_LINK]] ** 2)
        stated_db = settings.median_snr_db
        return power_at_peak_gains(NOMINAL_SNR_DB if stated_db is None else stated_db) / median
    if amplitudes.max() > 1:
        raise InputError(
            f"{channels.source} has gains above 0 dB, so a transmit power cannot apply: that needs "
            "gains between isotropic antennas. State median_snr_db instead."
        )
    power_w = 10 ** ((settings.tx_power_dbm - settings.noise_figure_db - 30) / 10)
    return power_w / (THERMAL_NOISE_W_HZ * radio.bandwidth_hz)


def _placed_links(channels: Channels, budget: float) -> _PlacedLinks:
    """Only the latest is kept, so a study of many link budgets needs no more memory than one."""
    kept_budget, placed = channels._cache.get("spatial", (None, None))
    if kept_budget == budget:
        return placed
    links = channels._links
    placed = _PlacedLinks(np.zeros(len(links.gain), RAY), np.zeros((len(links), 3)))
    for of_links, of_paths, piece in links.pieces():
        view = _PlacedLinks(placed.rays[of_paths], placed.offset_m[of_links])
        _place(view, piece, channels._facing_rad[of_links], budget)
    if (links.ends_m is None or links.arrays_turned) and _turn_arrivals_back(
        placed.rays, links, channels._route_steps(None)
    ):
        channels._warn(_OWN_FRAMES)
    channels._cache["spatial"] = budget, placed
    return placed


def _place(placed: _PlacedLinks, links: SiteLinks, facing_rad: np.ndarray, budget: float) -> None:
    rays = placed.rays
    link = links.link_of_path
    rays["departure"] = unit_vectors(links.aod_az_rad - facing_rad[link], links.aod_zen_rad)
    rays["arrival"] = unit_vectors(links.aoa_az_rad - facing_rad[link], links.aoa_zen_rad)
    rays["power"] = budget * np.abs(links.gain) ** 2
    rays["phase_rad"] = np.angle(links.gain)
    rays["length_m"] = SPEED_OF_LIGHT_M_S * links.delay_s
    rays["los"] = links.los
    direct = rays[links.direct_path]
    if links.ends_m is None or links.arrays_turned:
        end_m = direct["length_m"][:, None] * direct["departure"]
        placed.offset_m[:] = np.where(direct["los"][:, None], end_m, np.nan)
        return
    placed.offset_m[:] = _offset_m(links.ends_m, facing_rad)
    # Rounding, or c = 3e8 m/s, must not show as an error of range: the LOS is as long as the link.
    excess_m = direct["length_m"] - np.linalg.norm(placed.offset_m, axis=1)
    rays["length_m"] -= np.where(direct["los"], excess_m, 0)[link]


def _offset_m(ends_m: np.ndarray, facing_rad: np.ndarray) -> np.ndarray:
    """From each transmitter to its receiver, in a frame in which the first faces +x."""
    offset_m = ends_m[:, 1] - ends_m[:, 0]
    return _turned(offset_m, -facing_rad, (0, 1))


def _turned(vectors: np.ndarray, angle_rad: np.ndarray, axes: tuple[int, int]) -> np.ndarray:
    """Each vector, turned by its angle from the first of two axes toward the second."""
    first, second = vectors[:, axes].T
    turned = vectors.copy()
    turned[:, axes[0]] = first * np.cos(angle_rad) - second * np.sin(angle_rad)
    turned[:, axes[1]] = first * np.sin(angle_rad) + second * np.cos(angle_rad)
    return turned


def _turn_arrivals_back(rays: np.ndarray, links: SiteLinks, steps: Steps) -> bool:
    """Bring arrivals from a receiver's own frame into the site's, and say whether any were.

    The line of sight shows two of the receiver's three angles. The third is taken to be that
    which keeps it most upright.
    """
    direct = links.direct_path
    own = rays["arrival"][direct]
    back = -rays["departure"][direct]
    if not (links.has_los & ((own * back).sum(axis=1) < math.cos(SLACK_RAD))).any():
        return False
    witness = np.repeat(_witnesses(links, steps), links.paths)
    turned = witness != NO_LINK
    own_azimuth, own_elevation = _angles_rad(own)[:, witness[turned]]
    azimuth, elevation = _angles_rad(back)[:, witness[turned]]
    arrival = _turned(rays["arrival"][turned], -own_azimuth, (0, 1))
    arrival = _turned(arrival, elevation - own_elevation, (0, 2))
    rays["arrival"][turned] = _turned(arrival, azimuth, (0, 1))
    return True


def _witnesses(links: SiteLinks, steps: Steps) -> np.ndarray:
    """For each link, its route's last link so far with a LOS, or else the first, or NO_LINK."""
    witnesses = np.full(len(links), NO_LINK)
    steps = steps.only(steps.link != NO_LINK)
    seen = np.flatnonzero(links.has_los[steps.link])
    if len(seen):
        after = np.searchsorted(seen, np.arange(len(steps.link)), side="right")
        for nearest in (seen[np.minimum(after, len(seen) - 1)], seen[np.maximum(after - 1, 0)]):
            same_route = steps.route[nearest] == steps.route
            witnesses[steps.link[same_route]] = steps.link[nearest[same_route]]
    return witnesses


def _angles_rad(directions: np.ndarray) -> np.ndarray:
    """The azimuths and the elevations."""
    x, y, z = directions.T
    return np.array([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
