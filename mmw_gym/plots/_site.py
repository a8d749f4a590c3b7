"""A map of a ray-traced site, seen from above."""

import contextlib
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mmw_gym.data.rays._channels import Channels
from mmw_gym.data.rays._links import SPLITS
from mmw_gym.data.rays._routes import NO_LINK
from mmw_gym.data.rays._split import locations_m
from mmw_gym.physics._radio import Radio
from mmw_gym.plots._style import PrintableFigure
from mmw_gym.scenarios._projection import best_gains, budget_db
from mmw_gym.support._errors import InputError

_MOST_MARKERS, _MOST_ROUTES, _MOST_TRANSMITTERS = 50_000, 2_000, 30
_PART_COLOURS = {"train": "tab:blue", "val": "tab:green", "test": "tab:orange", "neither": "0.7"}


def draw_site(channels: Channels, radio: Radio | None = None) -> Figure:
    """Maps of each link's best SNR, of the links' split, and of any routes."""
    radio, links = radio or Radio(), channels._links
    snr_db = 10 * np.log10(best_gains(channels, radio)) + budget_db(channels, radio)
    every = math.ceil(len(links) / _MOST_MARKERS)
    shown = np.arange(0, len(links), every)
    shown = shown[np.argsort(snr_db[shown], kind="stable")]  # of links in one place, the best shows
    place_m, (transmitters_m, facing_rad) = locations_m(links), _transmitters(channels)

    width_m, height_m = np.ptp(np.concatenate([place_m, transmitters_m]), axis=0)
    wide = width_m > 1.5 * height_m
    maps = 3 if channels.describe().get("routes") else 2
    figure = PrintableFigure(
        figsize=(8, 3.75 * maps) if wide else (5.5 * maps, 5.5), layout="constrained"
    )
    snr_axes, split_axes, *route_axes = figure.subplots(*((maps, 1) if wide else (1, maps)))
    size = float(np.clip(6000 / len(shown), 4, 50))

    has_los, limits = links.has_los, {"vmin": snr_db.min(), "vmax": snr_db.max()}
    for wanted, marker, name in ((True, "o", "LOS"), (False, "x", "no LOS")):
        if len(chosen := shown[has_los[shown] == wanted]):
            label = f"{name} ({np.count_nonzero(has_los == wanted):,})"
            dots = snr_axes.scatter(
                *place_m[chosen].T, size, snr_db[chosen], marker=marker, label=label, **limits
            )
    figure.colorbar(dots, cax=snr_axes.inset_axes((1.03, 0, 0.04, 1)), label="best SNR (dB)")
    snr_axes.set_title("Links" if every == 1 else f"Links (one in {every} drawn)")

    part = _parts(channels)
    for name, colour in _PART_COLOURS.items():
        if len(chosen := shown[part[shown] == name]):
            label = f"{name} ({np.count_nonzero(part == name):,})"
            split_axes.scatter(*place_m[chosen].T, size, color=colour, label=label)
    split_axes.set_title("Split of single links" if route_axes else "Split")
    for axes in route_axes:
        place_m = np.concatenate([place_m, _draw_routes(axes, channels, place_m)])

    for axes in (snr_axes, split_axes, *route_axes):
        _draw_transmitters(axes, transmitters_m, facing_rad, channels._links.arrays_turned)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        _leave_room(axes, np.concatenate([place_m, transmitters_m]))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False)
    unplaced = " (placed by each link's direct path)" if links.ends_m is None else ""
    figure.suptitle(channels.source + unplaced, parse_math=False)
    return figure


def _draw_routes(axes: Axes, channels: Channels, link_place_m: np.ndarray) -> np.ndarray:
    """Each route as a line from a dot, in the colour of its part. Returns the places drawn."""
    steps = channels._route_steps(None)
    empty, starts = steps.link == NO_LINK, np.unique(steps.route, return_index=True)[1]
    place_m = np.where(empty[:, None], np.nan, link_place_m[steps.link])
    if steps.ends_m is not None:  # of the end that moves more
        level_m = steps.ends_m[..., :2]
        extent_m = np.fmax.reduceat(level_m, starts) - np.fmin.reduceat(level_m, starts)
        end = np.where(extent_m[:, 0].sum(axis=1) > extent_m[:, 1].sum(axis=1), 0, 1)
        place_m = level_m[np.arange(len(empty)), end[np.unique_inverse(steps.route)[1]]]

    part = dict.fromkeys(channels.route_labels(), "not split")
    for name in SPLITS:
        with contextlib.suppress(InputError):
            part |= dict.fromkeys(channels.route_labels(name), name)
    every, parts = math.ceil(len(part) / _MOST_ROUTES), list(part.values())
    lines = list(zip(parts, np.split(place_m, starts[1:]), strict=True))[::every]
    for name in (*SPLITS, "not split"):
        if own := [line for of, line in lines if of == name]:
            colour = _PART_COLOURS.get(name, "0.4")
            label = f"{name} ({parts.count(name):,})"
            axes.add_collection(LineCollection(own, linewidths=1, label=label, color=colour))
            x_m, y_m = np.array([line[0] for line in own]).T
            axes.scatter(x_m, y_m, s=10, color=colour)
    placed = np.isfinite(place_m).all(axis=1)
    if len(gaps_m := place_m[empty & placed]):
        x_m, y_m = gaps_m[:: math.ceil(len(gaps_m) / _MOST_MARKERS)].T
        label = f"no path ({np.count_nonzero(empty):,})"
        axes.scatter(x_m, y_m, s=12, c="k", marker="x", linewidths=0.7, label=label, zorder=3)
    axes.set_title("Routes, each from its dot" + f" (one in {every} drawn)" * (every > 1))
    return place_m[placed]


def _transmitters(channels: Channels) -> tuple[np.ndarray, np.ndarray]:
    """The place and azimuth of each or, where one moves, of those that most links leave from."""
    ends_m = channels._links.ends_m
    if ends_m is None:
        return np.zeros((1, 2)), channels._facing_rad[:1]
    level_m = ends_m[:, 0, 0] + 1j * ends_m[:, 0, 1]
    _, link, uses = np.unique(level_m, return_index=True, return_counts=True)
    if len(link) > _MOST_TRANSMITTERS:
        link = link[uses >= uses.max() / 2][:_MOST_TRANSMITTERS]
    return ends_m[link, 0, :2], channels._facing_rad[link]


def _draw_transmitters(
    axes: Axes, place_m: np.ndarray, azimuth_rad: np.ndarray, in_own_frames: bool
) -> None:
    x_m, y_m = place_m.T
    axes.scatter(x_m, y_m, s=260, c="none", marker="^", edgecolors="tab:red", label="transmitter")
    if not in_own_frames:
        facing = np.cos(azimuth_rad), np.sin(azimuth_rad)
        axes.quiver(x_m, y_m, *facing, color="tab:red", scale=3, units="inches", width=0.02)


def _leave_room(axes: Axes, place_m: np.ndarray) -> None:
    """A margin for the arrows, which also keeps a straight track from collapsing the map."""
    low, high = place_m.min(axis=0), place_m.max(axis=0)
    extent_m = max((high - low).max(), 1.0)
    margin_m = np.maximum(0.1 * extent_m, (0.4 * extent_m - (high - low)) / 2)
    (left, bottom), (right, top) = low - margin_m, high + margin_m
    axes.set(xlim=(left, right), ylim=(bottom, top))


def _parts(channels: Channels) -> np.ndarray:
    part = np.full(len(channels), "neither")
    for name in SPLITS:
        try:
            part[channels.split_indices(name)] = name
        except InputError:  # a site that cannot be split still has a map
            continue
    return part
