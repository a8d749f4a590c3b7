"""Drawing one moment of tracking: the map, the belief, and the SNR and the probes so far."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from mmw_gym.plots._marks import Sheet, draw_belief, draw_devices, draw_paths, lobe, shrink_labels
from mmw_gym.plots._snapshot import RouteSnapshot
from mmw_gym.plots._style import BLACK, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, literal

_MAP_BOX = (0.14, 0.5, 0.575, 0.425)  # square on the sheet, with the legend to its right
_MOST_LOBES = 128
_SHOWN_DB = 40
_BEHIND_A_WALL = "#EEEEEE"
_LEGEND: dict[str, dict[str, Any]] = {
    "transmitter": {"marker": ">", "color": BLACK, "ls": ""},
    "receiver": {"marker": "o", "color": BLACK, "mfc": "none", "ls": ""},
    "estimate, 90%": {"marker": "+", "color": VERMILION, "ls": ""},
    "trail": {"color": PURPLE, "lw": 1.5},
    "data beam": {"color": GREEN, "lw": 4},
    "probes": {"color": SKY, "lw": 4},
    "path": {"color": GREY, "ls": ":", "lw": 0.8},
    "sweep": {"color": GREY, "lw": 0.8},
    "wall": {"color": GREY, "lw": 3},
    "screen": {"color": ORANGE, "lw": 3},
}


class Limits(NamedTuple):
    """What stays still from one picture to the next."""

    left_m: float
    bottom_m: float
    side_m: float
    to_scale: bool  # not so where no distance is known
    duration_s: float
    snr_db: tuple[float, float]
    transactions: int
    legend: tuple[str, ...]


def limits_of(snapshots: Sequence[RouteSnapshot]) -> Limits:
    """Limits that hold all of these. They are round numbers, so that they seldom change."""
    history = np.concatenate([snapshot.history for snapshot in snapshots])
    places = np.concatenate([_places_m(snapshot) for snapshot in snapshots])
    places = places[np.isfinite(places).all(axis=1)]
    to_scale = bool(places.any())
    places = places if to_scale else np.array([(0, -1), (1, 1)])
    lowest, highest = places.min(axis=0), places.max(axis=0)
    side_m = _round_up(1.15 * float((highest - lowest).max()))
    step_m = side_m / 20
    left_m, bottom_m = lowest[0] - step_m, (lowest[1] + highest[1] - side_m) / 2

    delivering = history[~history["empty"]]
    best_db, snr_db = delivering["best_snr_db"], delivering["snr_db"]
    top_db = 5 * math.ceil((best_db.max() if len(best_db) else 10) / 5 + 0.2)
    floor_db = 5 * math.floor(
        np.clip(snr_db.min(initial=top_db), top_db - _SHOWN_DB, top_db - 20) / 5
    )
    last, measured = snapshots[-1], bool(len(snapshots[-1].sweep))
    absent = {
        "receiver": not np.isfinite(history["x_m"]).any() and math.isnan(last.scene.rx_m[0]),
        "path": measured,
        "sweep": not measured,
        "wall": not last.walls_y_m,
        "screen": not len(last.screens_m),
    }
    absent["trail"] = absent["receiver"]
    return Limits(
        step_m * round(left_m / step_m),
        step_m * round(bottom_m / step_m),
        side_m,
        to_scale,
        float(f"{last.duration_s:.3g}"),
        (floor_db, top_db),
        20 * math.ceil(history["transactions"].max(initial=20) / 20),
        tuple(name for name in _LEGEND if not absent.get(name)),
    )


def _places_m(snapshot: RouteSnapshot) -> np.ndarray:
    """All that the map should show."""
    scene, history = snapshot.scene, snapshot.history
    places = [(0, 0), scene.rx_m, *snapshot.screens_m[:, :2], *((0, y) for y in snapshot.walls_y_m)]
    if math.isnan(scene.rx_m[0]):
        places += [scene.range_m * _toward(u) for u in scene.path_directions[:1]]
        places += [scene.report.position_m] if len(snapshot.sweep) else []
    return np.vstack([places, np.column_stack([history["x_m"], history["y_m"]])])


def _toward(directions: Any) -> np.ndarray:
    return np.array([np.sqrt(np.maximum(1 - directions**2, 0)), directions])


def _round_up(value: float) -> float:
    power = 10 ** math.floor(math.log10(value))
    return next(
        step * power for step in (1.2, 1.6, 2, 2.5, 3, 4, 5, 6, 8, 10) if step * power >= value
    )


class RoutePanels:
    """The empty panels on a sheet, and then any number of moments on them."""

    def __init__(self, sheet: Sheet, limits: Limits, title: str = "") -> None:
        self._sheet, self.limits = sheet, limits
        sheet.text(0.5, 0.972, literal(title), ha="center", size=12, weight="bold")
        self._map = sheet.add_axes(_MAP_BOX, aspect="equal")
        self._map.set_xlim(limits.left_m, limits.left_m + limits.side_m)
        self._map.set_ylim(limits.bottom_m, limits.bottom_m + limits.side_m)
        if limits.to_scale:
            self._map.set(xlabel="x (m)", ylabel="y (m)")
        else:
            self._map.set(xticks=[], yticks=[], xlabel="No distance is known")
        handles = [Line2D([], [], label=name, **_LEGEND[name]) for name in limits.legend]
        plain: dict[str, Any] = {"fontsize": 8, "frameon": False, "handlelength": 1.4}
        self._map.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), **plain)

        self._belief = sheet.add_axes((0.14, 0.37, 0.82, 0.06), xlim=(-1, 1), ylim=(0, 1.3))
        self._belief.set(yticks=[], ylabel="Belief")
        self._belief.set_xlabel("Direction, sin(angle)", labelpad=1)
        span_s = (-0.01 * limits.duration_s, limits.duration_s)
        self._snr = sheet.add_axes((0.14, 0.142, 0.82, 0.153), xlim=span_s, ylim=limits.snr_db)
        self._snr.set(xticklabels=[], ylabel="SNR (dB)")
        lines = [Line2D([], [], color=BLACK, lw=0.8, label="best")]
        lines.append(Line2D([], [], color=GREEN, lw=2, label="data"))
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        self._snr.legend(handles=lines, ncols=2, columnspacing=1, borderpad=0.2, **place, **plain)
        self._probes = sheet.add_axes((0.14, 0.07, 0.82, 0.05), xlim=span_s)
        self._probes.set(ylim=(0, limits.transactions), yticks=[0, limits.transactions])
        self._probes.set(xlabel="Time (s)", ylabel="Probes'\ncost")
        shrink_labels(sheet)
        self._probes.yaxis.label.set_fontsize(8)

    def draw(self, snapshot: RouteSnapshot) -> list[Artist]:
        """Add a moment, and return what that added."""
        panels = self._map, self._belief, self._snr, self._probes
        before = {artist for axes in panels for artist in axes.get_children()}
        self._draw_map(self._map, snapshot)
        draw_belief(self._belief, snapshot.scene)
        self._draw_history(snapshot.history)
        added = [
            artist for axes in panels for artist in axes.get_children() if artist not in before
        ]
        return [*added, self._sheet.text(0.5, 0.94, snapshot.headline, ha="center", size=9)]

    def _draw_map(self, axes: Axes, snapshot: RouteSnapshot) -> None:
        scene, history = snapshot.scene, snapshot.history
        reach_m = 1.12 * scene.range_m if scene.range_m > 0 else 0.45 * self.limits.side_m
        for y_m in snapshot.walls_y_m:
            axes.axhline(y_m, **_LEGEND["wall"])
            # Over the lobes, which would otherwise seem to pass through the wall
            far_m = y_m + math.copysign(self.limits.side_m, y_m)
            axes.axhspan(y_m, far_m, color=_BEHIND_A_WALL, linewidth=0, zorder=1.5)
        outlines = [reach_m * lobe(scene.radio, beam).T for beam in scene.sent[-_MOST_LOBES:]]
        axes.add_collection(PolyCollection(outlines, color=SKY, alpha=0.35, linewidth=0))
        if snapshot.committed is not None:
            axes.fill(*reach_m * lobe(scene.radio, snapshot.committed), color=GREEN, linewidth=0.6)
        if len(snapshot.sweep):
            directions, snr = snapshot.sweep.T
            outline = _toward(directions) * snr / max(snr.max(), 1e-300)
            axes.plot(*reach_m * outline, **_LEGEND["sweep"])
        else:
            draw_paths(axes, scene, reach_m)
        if scene.scatterers_m:
            axes.plot([0, scene.rx_m[0]], [0, scene.rx_m[1]], **_LEGEND["path"])
        axes.add_collection(LineCollection(_screen_ends(snapshot.screens_m), **_LEGEND["screen"]))
        trail = np.vstack([np.column_stack([history["x_m"], history["y_m"]]), scene.rx_m])
        axes.plot(*trail.T, **_LEGEND["trail"])
        draw_devices(axes, scene)

    def _draw_history(self, history: np.ndarray) -> None:
        time_s, floor_db = history["time_s"], self.limits.snr_db[0]
        snr_db = np.where(history["lost"], floor_db, history["snr_db"])
        for values_db, colour, width in (snr_db, GREEN, 2), (history["best_snr_db"], BLACK, 0.8):
            shown_db = np.where(history["empty"], np.nan, np.maximum(values_db, floor_db))
            marker = "." if len(history) == 1 else ""
            self._snr.plot(time_s, shown_db, color=colour, linewidth=width, marker=marker)
        probed = history[(history["probes"] > 0) | history["lost"]]
        cost = probed["transactions"] - ~probed["lost"]
        self._probes.vlines(probed["time_s"], 0, cost, color=SKY, linewidth=2.5)


def _screen_ends(screens_m: np.ndarray) -> list[np.ndarray]:
    """A screen faces each ray that it meets, so draw it facing the transmitter."""
    centres = screens_m[:, 0] + 1j * screens_m[:, 1]
    across = 0.5j * screens_m[:, 2] * np.exp(1j * np.angle(centres))
    ends = np.column_stack([centres - across, centres + across])
    return list(np.stack([ends.real, ends.imag], axis=2))
