"""From links in three dimensions to the model's plane and link budget."""

import math

import numpy as np

from mmw_gym.data.rays._channels import Channels
from mmw_gym.data.rays._line_of_sight import SLACK_RAD
from mmw_gym.data.rays._links import SiteLinks
from mmw_gym.data.rays._routes import NO_LINK
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.physics._snr import best_snr_of_links
from mmw_gym.scenarios._link_table import (
    TRACED_FRAME,
    TRACED_LINK,
    TRACED_PATH,
    TRACED_ROUTE,
    LinkTable,
    RouteTable,
)
from mmw_gym.support._errors import InputError

THERMAL_NOISE_W_HZ = 1.380649e-23 * 290


def link_table(channels: Channels, radio: Radio, split: str | None) -> LinkTable:
    """The links of one part, or all of them, in the source's order. Scaled before any split."""
    key = ("table", radio, split)
    if key not in channels._cache:
        if split is None:
            channels._cache[key] = _project(channels, radio)
        else:
            chosen = channels.split_indices(split)
            channels._cache[key] = _subset(link_table(channels, radio, None), chosen)
    return channels._cache[key]


def route_table(channels: Channels, radio: Radio, split: str | None) -> RouteTable:
    """The routes of one part, or all of them, in the order of `channels.route_labels(split)`.

    Their gains are scaled as those of the single links are.
    """
    key = ("routes", radio, split)
    if key not in channels._cache:
        steps = channels._route_steps(split)
        channels._warn_of_assumed_pace()
        arrived = steps.link != NO_LINK
        chosen = np.sort(steps.link[arrived])
        table = link_table(channels, radio, None)
        table = table if len(chosen) == len(channels) else _subset(table, chosen)

        frames = np.zeros(len(steps.link), TRACED_FRAME)
        frames["link"] = np.where(arrived, np.searchsorted(chosen, steps.link), NO_LINK)
        frames["time_s"] = steps.times_s(channels._settings.frame_s)
        frames["x_m"] = frames["y_m"] = np.nan
        if steps.ends_m is not None and not channels._links.arrays_turned:
            offset_m = steps.ends_m[:, 1] - steps.ends_m[:, 0]
            facing_rad = np.zeros(len(steps.route_labels))
            facing_rad[steps.route[arrived]] = channels._facing_rad[steps.link[arrived]]
            frames["x_m"], frames["y_m"], _ = _in_plane(offset_m, facing_rad[steps.route])
        for name in ("x_m", "y_m"):
            frames[name][arrived] = table.links[name][frames["link"][arrived]]

        _, first, counts = np.unique(steps.route, return_index=True, return_counts=True)
        routes = np.zeros(len(first), TRACED_ROUTE)
        routes["first_frame"], routes["frames"] = first, counts
        channels._cache[key] = RouteTable(routes, frames, *table)
    return channels._cache[key]


def best_gains(channels: Channels, radio: Radio) -> np.ndarray:
    """Each link's power gain through the best steered beam, before any scaling."""
    key = ("gains", radio)
    if key not in channels._cache:
        gains = np.empty(len(channels))
        for span, _, links in channels._links.pieces():
            u_tx = _direction_cosines(links, channels._facing_rad[span])
            runs = links.first_path, links.paths
            gains[span] = best_snr_of_links(radio, *runs, u_tx, np.abs(links.gain) ** 2)
        channels._cache[key] = gains
    return channels._cache[key]


def median_best_gain_db(channels: Channels, radio: Radio) -> float:
    return 10 * math.log10(np.median(best_gains(channels, radio)))


def budget_db(channels: Channels, radio: Radio) -> float:
    """What turns a gain between isotropic antennas into an SNR."""
    settings = channels._settings
    if settings.tx_power_dbm is None or settings.noise_figure_db is None:
        return (settings.median_snr_db or 0.0) - median_best_gain_db(channels, radio)
    if np.abs(channels._links.gain).max() > 1:
        raise InputError(
            f"{channels.source} has gains above 0 dB, so they are not those between isotropic "
            "antennas, and a transmit power cannot apply. State median_snr_db instead."
        )
    # Array responses have unit norm, so both arrays' gains belong to the budget.
    arrays_db = 10 * math.log10(radio.tx_antennas * radio.rx_antennas)
    noise_dbm = 10 * math.log10(THERMAL_NOISE_W_HZ * radio.bandwidth_hz) + 30
    return settings.tx_power_dbm + arrays_db - noise_dbm - settings.noise_figure_db


def _direction_cosines(links: SiteLinks, azimuth_rad: np.ndarray) -> np.ndarray:
    return np.sin(links.aod_az_rad - np.repeat(azimuth_rad, links.paths)) * np.sin(
        links.aod_zen_rad
    )


def _project(channels: Channels, radio: Radio) -> LinkTable:
    links, budget = channels._links, 10 ** (budget_db(channels, radio) / 10)
    table = LinkTable(np.zeros(len(links), TRACED_LINK), np.zeros(len(links.gain), TRACED_PATH))
    for of_links, of_paths, piece in links.pieces():
        view = LinkTable(table.links[of_links], table.paths[of_paths])
        _fill_geometry(view, piece, channels._facing_rad[of_links])
    table.links["first_path"], table.links["paths"] = links.first_path, links.paths
    table.links["best_snr"] = budget * best_gains(channels, radio)
    table.paths["gain"] *= math.sqrt(budget)
    return table


def _fill_geometry(table: LinkTable, links: SiteLinks, azimuth_rad: np.ndarray) -> None:
    """Put each link in the plane through the transmit array's axis and the receiver."""
    axis = _array_frame(azimuth_rad)[1]
    direct, has_los, link = links.direct_path, links.has_los, links.link_of_path
    direct_m = SPEED_OF_LIGHT_M_S * links.delay_s[direct]

    if links.ends_m is not None and not links.arrays_turned:
        offset_m, placed = links.ends_m[:, 1] - links.ends_m[:, 0], np.ones(len(links), bool)
    else:
        offset_m, placed = direct_m[:, None] * links.departure(direct), has_los
    x_m, y_m, outward = _in_plane(offset_m, azimuth_rad)
    table.links["x_m"], table.links["y_m"] = np.where(placed, [x_m, y_m], np.nan)

    paths, order = table.paths, np.lexsort((-np.abs(links.gain), link))
    # Rounding, or c = 3e8 m/s, must not show as an error of range: the LOS is as long as the link.
    shift_m = np.where(has_los, np.hypot(x_m, y_m) - direct_m, 0)
    paths["length_m"] = SPEED_OF_LIGHT_M_S * links.delay_s[order] + shift_m[link]
    paths["u_tx"] = _direction_cosines(links, azimuth_rad)[order]
    paths["gain"], paths["los"] = links.gain[order], links.los[order]
    arrival = links.arrival(order)
    if (turns := _receiver_turns(links, direct, has_los, np.cross(outward, axis))) is not None:
        arrival = _dot(turns[link], arrival[:, None])
    paths["arrival_x"], paths["arrival_y"] = _dot(arrival, outward[link]), _dot(arrival, axis[link])


def _array_frame(azimuth_rad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each transmit array faces, and its axis."""
    distinct, index = np.unique(azimuth_rad, return_inverse=True)
    cosine, sine = np.array([(math.cos(one), math.sin(one)) for one in distinct])[index].T
    zero = np.zeros(len(index))
    return np.column_stack([cosine, sine, zero]), np.column_stack([-sine, cosine, zero])


def _in_plane(offset_m: np.ndarray, azimuth_rad: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each receiver's distance from the array's axis and along it, and its plane's x direction."""
    boresight, axis = _array_frame(azimuth_rad)
    y_m = _dot(offset_m, axis)
    outward = offset_m - y_m[:, None] * axis
    x_m = np.linalg.norm(outward, axis=1)
    on_axis = x_m <= 1e-12 * np.abs(y_m)  # any plane will do there, so take the level one
    outward = np.where(on_axis[:, None], boresight, outward / np.where(on_axis, 1, x_m)[:, None])
    return x_m, y_m, outward


def _receiver_turns(
    links: SiteLinks, direct: np.ndarray, has_los: np.ndarray, normal: np.ndarray
) -> np.ndarray | None:
    """Where arrivals are in a receiver's own frame: the least turn that sends the LOS back."""
    if links.ends_m is not None and not links.arrays_turned:
        return None
    arrival, back = links.arrival(direct), -links.departure(direct)
    pivot = np.cross(arrival, back)
    sine = np.linalg.norm(pivot, axis=1)
    angle_rad = np.arctan2(sine, _dot(arrival, back))
    angle_rad[~has_los | (angle_rad <= SLACK_RAD)] = 0
    if not angle_rad.any():
        return None
    from scipy.spatial.transform import Rotation

    pivot = np.where(sine[:, None] > 1e-9, pivot / np.maximum(sine, 1e-9)[:, None], normal)
    return Rotation.from_rotvec(angle_rad[:, None] * pivot).as_matrix()


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Not a matrix product, whose last digit depends on the machine's BLAS."""
    return (first * second).sum(axis=-1)


def _subset(table: LinkTable, chosen: np.ndarray) -> LinkTable:
    kept = np.zeros(len(table.links), bool)
    kept[chosen] = True
    links = table.links[kept]
    links["first_path"] = np.cumsum(links["paths"]) - links["paths"]
    return LinkTable(links, table.paths[np.repeat(kept, table.links["paths"])])
