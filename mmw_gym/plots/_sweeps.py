"""A measured site: its routes from above, and one route's powers over time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmw_gym.data.sweeps._sweeps import Sweeps
from mmw_gym.plots._style import VERMILION, new_figure
from mmw_gym.support._errors import InputError

_MOST_MARKERS, _MOST_COLUMNS = 50_000, 2000
_SHOWN_DB = 20


def draw_sweeps(sweeps: Sweeps, route: str | None = None) -> Figure:
    """The fixes coloured by best beam, if there are any, and the route with this label."""
    recording = sweeps._original
    labels = recording.labels.tolist()
    if route is not None and route not in labels:
        raise InputError(
            f"No route has the label {route!r}. The first are: {', '.join(labels[:10])}."
        )
    number = int(np.bincount(recording.route).argmax()) if route is None else labels.index(route)
    chosen = np.flatnonzero(recording.route == number)

    if np.isfinite(recording.offset_m).any():
        figure = new_figure(11, 5)
        map_axes, power_axes = figure.subplots(1, 2, width_ratios=(2, 3))
        _draw_routes(map_axes, sweeps, chosen)
    else:
        figure = new_figure(8, 5)
        power_axes = figure.subplots()
    _draw_powers(power_axes, sweeps, chosen[:: math.ceil(len(chosen) / _MOST_COLUMNS)])
    power_axes.set_title(f"Route {labels[number][:40]}", parse_math=False)
    figure.suptitle(sweeps.source, parse_math=False)
    return figure


def _draw_routes(axes: Axes, sweeps: Sweeps, chosen: np.ndarray) -> None:
    recording, every = sweeps._original, math.ceil(len(sweeps) / _MOST_MARKERS)
    offset_m, best = recording.offset_m[::every], recording.power[::every].argmax(axis=1)
    size = float(np.clip(20_000 / len(best), 4, 40))
    x_m, y_m = offset_m.T
    dots = axes.scatter(x_m, y_m, size, best, vmin=0, vmax=recording.beams - 1, rasterized=True)
    axes.figure.colorbar(dots, label="best beam, counted from 0")
    axes.plot(*recording.offset_m[chosen].T, color="black", linewidth=0.8, label="route at right")

    reach_m = 0.5 * np.nanmedian(np.hypot(*recording.offset_m.T))
    edges = np.exp(
        1j * (sweeps._orientation.tx_azimuth_rad + np.arcsin(sweeps.directions[[0, -1]]))
    )
    wedge_m = reach_m * np.array([edges[0], 0, edges[1]])
    axes.plot(wedge_m.real, wedge_m.imag, ":", color=VERMILION, label="field of view")
    axes.plot(0, 0, "^", color=VERMILION, label="array")
    names = ("east", "north") if "tx_lat_deg" in recording.ends else ("x", "y")
    axes.set(xlabel=f"{names[0]} of the array (m)", ylabel=f"{names[1]} of the array (m)")
    axes.set_title("Routes" if every == 1 else f"Routes (one fix in {every})")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)


def _draw_powers(axes: Axes, sweeps: Sweeps, chosen: np.ndarray) -> None:
    """The beams keep the source's numbers, whichever way round they run."""
    recording, beams = sweeps._original, np.arange(len(sweeps.directions))
    numbers = beams[::-1] if sweeps._orientation.reverse_beams else beams
    clock_s = recording.step * sweeps._frame_s if recording.time_s is None else recording.time_s
    time_s = clock_s[chosen] - clock_s[chosen[0]]
    snr_db = 10 * np.log10(np.maximum(sweeps.snr[chosen][:, numbers], 1e-30))
    gaps_s = np.diff(time_s) if len(chosen) > 1 else np.array([sweeps._frame_s])
    edges_s = np.append(time_s, time_s[-1] + np.median(gaps_s))
    limits = {"vmin": snr_db.max() - _SHOWN_DB, "vmax": snr_db.max()}
    edges = np.arange(len(beams) + 1) - 0.5
    cells = axes.pcolormesh(edges_s, edges, snr_db.T, cmap="magma", rasterized=True, **limits)
    axes.figure.colorbar(cells, label="SNR (dB)", extend="min")

    x_m, y_m = sweeps.position_m[chosen].T
    if np.isfinite(x_m).any():
        toward = np.interp(np.arctan2(y_m, x_m), np.arcsin(sweeps.directions), numbers)
        middle_s = (edges_s[1:] + edges_s[:-1]) / 2
        axes.plot(middle_s, toward, ".", color="cyan", markersize=3, label="the fix's bearing")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), frameon=False, markerscale=3)
    axes.set(xlabel="time (s)", ylabel="beam, counted from 0")
