"""A map of a ray-traced site, seen from above."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios.channels._channels import Channels
from mmw_gym.scenarios.channels._links import SPLITS
from mmw_gym.scenarios.channels._projection import best_gains, budget_db
from mmw_gym.scenarios.channels._split import locations_m
from mmw_gym.support._errors import InputError

_MOST_MARKERS, _MOST_TRANSMITTERS = 50_000, 30
_PART_COLOURS = {"train": "tab:blue", "test": "tab:orange", "neither": "0.7"}


def draw_site(channels: Channels, radio: Radio | None = None) -> Figure:
    """Two maps: each link's best SNR, and the training and test parts."""
    radio, links = radio or Radio(), channels._links
    snr_db = 10 * np.log10(best_gains(channels, radio)) + budget_db(channels, radio)
    every = math.ceil(len(links) / _MOST_MARKERS)
    shown = np.arange(0, len(links), every)
    shown = shown[np.argsort(snr_db[shown], kind="stable")]  # of links in one place, the best shows
    place_m, transmitters_m = locations_m(links), _transmitters_m(channels)

    width_m, height_m = np.ptp(np.concatenate([place_m, transmitters_m]), axis=0)
    wide = width_m > 1.5 * height_m
    figure = Figure(figsize=(8, 7.5) if wide else (11, 5.5), layout="constrained")
    grid = (2, 1) if wide else (1, 2)
    snr_axes, split_axes = figure.subplots(*grid)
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
    split_axes.set_title("Split")

    for axes in (snr_axes, split_axes):
        _draw_transmitters(axes, transmitters_m, channels)
        axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        _leave_room(axes, np.concatenate([place_m, transmitters_m]))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False)
    unplaced = " (placed by each link's direct path)" if links.ends_m is None else ""
    figure.suptitle(channels.source + unplaced, parse_math=False)
    return figure


def _transmitters_m(channels: Channels) -> np.ndarray:
    """All transmitters or, where one moves along a track, those that most links leave from."""
    ends_m = channels._links.ends_m
    if ends_m is None:
        return np.zeros((1, 2))
    places, uses = np.unique(ends_m[:, 0, 0] + 1j * ends_m[:, 0, 1], return_counts=True)
    if len(places) > _MOST_TRANSMITTERS:
        places = places[uses >= uses.max() / 2][:_MOST_TRANSMITTERS]
    return np.column_stack([places.real, places.imag])


def _draw_transmitters(axes: Axes, place_m: np.ndarray, channels: Channels) -> None:
    x_m, y_m = place_m.T
    axes.scatter(x_m, y_m, s=260, c="none", marker="^", edgecolors="tab:red", label="transmitter")
    if not channels._links.arrays_turned:
        azimuth_rad = np.full(len(place_m), channels._settings.tx_azimuth_rad)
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
