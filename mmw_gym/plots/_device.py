"""A device: its best gain in every direction, a cut through its beams, and its coverage."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mmw_gym.devices._coverage import best_beams, spherical_gains_dbi
from mmw_gym.devices._device import Device
from mmw_gym.devices._directions import angles_deg, unit_vectors
from mmw_gym.plots._style import BLUE, GREY, VERMILION, new_figure

_SHOWN_DB = 35
_MOST_CUT = 64
_KINDS = (("beam", BLUE), ("broadcast beam", VERMILION))
_AZIMUTHS = {"xlabel": "azimuth (°)", "xlim": (-180, 180), "xticks": range(-180, 181, 60)}


def draw_device(device: Device) -> Figure:
    """Angles are in the device's own frame, and no user's body is in the way."""
    kinds = [device.beams, device.broadcast_beams]
    if device.broadcast_beams in ((), device.beams):
        kinds.pop()
    azimuths_deg = np.arange(-179.5, 180)
    elevations_deg = np.arange(-89.5, 90)
    grid = unit_vectors(azimuths_deg, elevations_deg[:, None])
    gains_dbi, best = best_beams(device, grid.reshape(-1, 3))
    scale = Normalize(gains_dbi.max() - _SHOWN_DB, gains_dbi.max())

    figure = new_figure(11, 7)
    figure.suptitle(device.name, parse_math=False)
    above, below = figure.subfigures(2, 1, squeeze=False)[:, 0]
    maps = above.subplots(1, 2)
    for row, beams in enumerate(kinds):
        _draw_map(maps[row], gains_dbi[row].reshape(grid.shape[:2]), scale)
        _mark_beams(maps[row], np.array([beam.direction for beam in beams]))
        maps[row].set_title(f"The best {_KINDS[row][0]} of {len(beams)}, and where each points")
    if len(kinds) == 1:
        shown = np.ma.masked_where(gains_dbi[0] < gains_dbi[0].max() - 15, best[0])
        _draw_regions(maps[1], shown.reshape(grid.shape[:2]))
    colours = ScalarMappable(scale, "viridis")
    above.colorbar(colours, ax=maps[: len(kinds)], label="gain (dBi)", extend="min")
    cut, shares = below.subplots(1, 2, width_ratios=(3, 2))
    _draw_cut(cut, device, len(kinds), gains_dbi.max())
    _draw_shares(shares, spherical_gains_dbi(device)[: len(kinds)])
    return figure


def _draw_map(axes: Axes, gains_dbi: np.ndarray, scale: Normalize) -> None:
    axes.imshow(gains_dbi, "viridis", scale, origin="lower", extent=(-180, 180, -90, 90))
    _label_map(axes)


def _draw_regions(axes: Axes, best: np.ndarray) -> None:
    look: dict[str, Any] = {"cmap": "tab20", "vmin": -0.5, "vmax": 19.5, "interpolation": "nearest"}
    colours = best * 7 % 20  # so that neighbours differ in hue
    axes.imshow(colours, origin="lower", extent=(-180, 180, -90, 90), **look)
    axes.set_title("Which beam is best, within 15 dB of the peak")
    _label_map(axes)


def _label_map(axes: Axes) -> None:
    axes.set(ylabel="elevation (°)", ylim=(-90, 90), yticks=range(-90, 91, 30), **_AZIMUTHS)
    axes.set_aspect("auto")


def _mark_beams(axes: Axes, directions: np.ndarray) -> None:
    azimuths_deg, elevations_deg = angles_deg(directions)
    size = 12 if len(directions) <= 100 else 2
    axes.scatter(azimuths_deg, elevations_deg, size, "black", edgecolors="none")


def _draw_cut(axes: Axes, device: Device, kinds: int, peak_dbi: float) -> None:
    """Along the elevation at which the middle beam points."""
    _, elevations_deg = angles_deg([beam.direction for beam in device.beams])
    elevation_deg = np.sort(elevations_deg)[len(elevations_deg) // 2]
    azimuths_deg = np.linspace(-180, 180, 1441)
    gains = device.gains(unit_vectors(azimuths_deg, elevation_deg))
    by_kind = np.split(10 * np.log10(np.maximum(gains, 1e-30)), [len(device.beams)], axis=1)
    serving = np.argsort(-by_kind[0].max(axis=0), kind="stable")
    serving = serving[np.isin(serving, by_kind[0].argmax(axis=1))][:_MOST_CUT]
    lines = axes.plot(azimuths_deg, by_kind[0][:, serving], color=GREY, linewidth=0.4, alpha=0.6)
    lines[0].set_label("single beams")
    for (name, colour), gains_dbi in zip(_KINDS[:kinds], by_kind, strict=False):
        axes.plot(azimuths_deg, gains_dbi.max(axis=1), color=colour, label=f"best {name}")
    axes.set(ylabel="gain (dBi)", ylim=(peak_dbi - _SHOWN_DB, peak_dbi + 2), **_AZIMUTHS)
    axes.set_title(f"At an elevation of {round(elevation_deg)}°")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=3, frameon=False)


def _draw_shares(axes: Axes, gains_dbi: np.ndarray) -> None:
    percent = np.linspace(0, 100, 401)
    for (_, colour), gains in zip(_KINDS, gains_dbi, strict=False):
        axes.plot(np.percentile(gains, 100 - percent), percent, color=colour)
    axes.set(xlabel="gain (dBi)", ylabel="share of the sphere (%)", ylim=(0, 100))
    axes.set_title("Where the best has at least this gain")
    axes.grid(alpha=0.3)
