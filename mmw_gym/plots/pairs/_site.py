"""The site from above, and beside it the handset close up, turned the same way."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from mmw_gym.plots._marks import Sheet
from mmw_gym.plots._style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from mmw_gym.plots.pairs import _outlines
from mmw_gym.plots.pairs._limits import Limits
from mmw_gym.plots.pairs._snapshot import PairSnapshot

DATA, PROBES, LISTENING = GREEN, SKY, VERMILION  # their colours, in every panel

_MAP_BOX = (0.115, 0.522, 0.54, 0.405)  # both are square on the sheet
_CLOSE_UP_BOX = (0.68, 0.695, 0.3, 0.225)
_MOST_PATHS = 12
_MOST_PROBES = 64
_FADED_DB = 30  # a path this far under the strongest is as thin as any
_CASE_SIZE = 0.27  # of the shadow's radius
_HANDSET_ON_MAP = 0.15  # that radius, as a share of the map's side
_BODY: dict[str, Any] = {"facecolor": BLACK, "alpha": 0.09, "linewidth": 0}  # drawn twice over
_WALL: dict[str, Any] = {"color": GREY, "linewidth": 3}
_SCREEN: dict[str, Any] = {"color": ORANGE, "linewidth": 3}
_PATH: dict[str, Any] = {"color": BLACK, "linestyle": ":"}
_TRAIL: dict[str, Any] = {"color": PURPLE, "linewidth": 1.5}


def _points(shapes: Iterable[np.ndarray]) -> list[np.ndarray]:
    return [np.column_stack([shape.real, shape.imag]) for shape in shapes]


def _filled(axes: Axes, **style: Any) -> PolyCollection:
    collection = PolyCollection([], **style)
    axes.add_collection(collection, autolim=False)
    return collection


def _lines(axes: Axes, **style: Any) -> LineCollection:
    collection = LineCollection([], **style)
    axes.add_collection(collection, autolim=False)
    return collection


class _Handset:
    """The handset's case and panels, its two beams and the body's shadow, on one set of axes."""

    def __init__(self, axes: Axes, radius: float, panel_width: float) -> None:
        self._radius = radius
        self._parts = {
            "shadow": _filled(axes, zorder=0.5, **_BODY),
            "data": _filled(axes, color=DATA, linewidth=0, alpha=0.85, zorder=3),
            "listening": _filled(axes, edgecolor=LISTENING, facecolor="none", zorder=3.1),
            "case": _filled(axes, facecolor="white", edgecolor=BLACK, linewidth=0.8, zorder=4),
        }
        self._panels = _lines(axes, color=BLUE, linewidth=panel_width, zorder=5)
        self.artists: list[Artist] = [*self._parts.values(), self._panels]

    def show(self, shapes: dict[str, Any], at: complex) -> None:
        known = np.isfinite(at)
        for name, part in self._parts.items():
            part.set_verts(_points(at + self._radius * shape for shape in shapes[name] if known))
        panels = at + self._radius * shapes["panels"]
        self._panels.set_segments(_points(panels) if known else [])


def _handset_shapes(snapshot: PairSnapshot) -> dict[str, Any]:
    """Around the origin, within a radius of one."""
    device = snapshot.handset
    attitude = snapshot.attitude
    shapes = {
        "shadow": _outlines.body_shadows(attitude, snapshot.rays),
        "case": [_CASE_SIZE * _outlines.case(attitude)],
        "panels": _CASE_SIZE * _outlines.panels(device, attitude),
        "data": [],
        "listening": [],
    }
    if (played := snapshot.played) is not None and not played.lost:
        shapes["data"] = [_outlines.lobe(device, attitude, played.rx)]
    if played is not None and played.listen is not None:
        shapes["listening"] = [_outlines.lobe(device, attitude, played.listen)]
    return shapes


class SitePanels:
    """The map, the close-up and their legend. `artists` are those that `show` changes."""

    def __init__(self, sheet: Sheet, limits: Limits) -> None:
        self._limits = limits
        site = _map_axes(sheet, limits)
        close_up = _close_up_axes(sheet)
        _add_legend(close_up, limits)
        self._walls = _lines(site, zorder=1, **_WALL)
        self._probes = _filled(site, color=PROBES, linewidth=0, alpha=0.6, zorder=1.1)
        self._data = _filled(site, color=DATA, linewidth=0, alpha=0.7, zorder=1.2)
        self._trail = _lines(site, zorder=2, **_TRAIL)
        self._paths = _lines(site, zorder=3.5, **_PATH)
        self._screens = _lines(site, zorder=3.6, **_SCREEN)
        self._arrivals = _lines(close_up, zorder=3.5, **_PATH)
        self._on_map = _Handset(site, _HANDSET_ON_MAP * limits.side_m, 1.2)
        self._close_up = _Handset(close_up, 1, 3)
        self.artists: list[Artist] = [
            *(self._walls, self._probes, self._data, self._trail, self._paths, self._screens),
            *site.plot(0, 0, ">", color=BLACK, markersize=7, zorder=6),
            self._arrivals,
            *self._on_map.artists,
            *self._close_up.artists,
        ]

    def show(self, snapshot: PairSnapshot) -> None:
        place_m = complex(_outlines.from_above(snapshot.position_m))
        self._walls.set_segments(list(snapshot.walls_m))
        self._screens.set_segments(_points(_outlines.screens(snapshot.screens_m)))
        self._trail.set_segments([snapshot.trail_m])
        shapes = _handset_shapes(snapshot)
        self._on_map.show(shapes, place_m)
        self._close_up.show(shapes, 0j)
        side_m = self._limits.side_m
        self._show_beams(snapshot, max(0.2 * side_m, 0.7 * np.nan_to_num(abs(place_m))))
        self._show_paths(snapshot, (0.25 if self._limits.placed else 0.45) * side_m)

    def _show_beams(self, snapshot: PairSnapshot, reach_m: float) -> None:
        def lobes(beams: Iterable[int]) -> list[np.ndarray]:
            device = snapshot.base_station
            return _points(reach_m * _outlines.base_station_lobe(device, beam) for beam in beams)

        played = snapshot.played
        self._data.set_verts(lobes([] if played is None or played.lost else [played.tx]))
        probes = () if played is None else played.probes
        self._probes.set_verts(lobes(probes[:: 1 + len(probes) // _MOST_PROBES]))

    def _show_paths(self, snapshot: PairSnapshot, stub_m: float) -> None:
        """The stronger a path, the wider its line."""
        rays = snapshot.rays[np.argsort(-snapshot.rays["power"])[:_MOST_PATHS]]
        rays = rays[rays["power"] > 0]
        under_db = 10 * np.log10(rays["power"][:1] / rays["power"])
        widths = (0.4 + 1.3 * np.maximum(1 - under_db / _FADED_DB, 0)).tolist() or [1]
        self._paths.set_segments(_points(_outlines.path(snapshot, ray, stub_m) for ray in rays))
        toward = np.exp(1j * np.angle(_outlines.from_above(rays["arrival"])))
        self._arrivals.set_segments(_points(np.outer(toward, [0, 1.1])))
        for lines in (self._paths, self._arrivals):
            lines.set_linewidth(widths)


def _map_axes(sheet: Sheet, limits: Limits) -> Axes:
    axes = sheet.add_axes(_MAP_BOX)
    half_m = limits.side_m / 2
    axes.set_xlim(limits.middle_m.real - half_m, limits.middle_m.real + half_m)
    axes.set_ylim(limits.middle_m.imag - half_m, limits.middle_m.imag + half_m)
    if limits.placed:
        axes.set_xlabel("x (m), seen from above", labelpad=1)
        axes.set_ylabel("y (m)", labelpad=0)
    else:
        axes.set(xticks=[], yticks=[], xlabel="The handset's position is not known")
    return axes


def _close_up_axes(sheet: Sheet) -> Axes:
    axes = sheet.add_axes(_CLOSE_UP_BOX, xlim=(-1.2, 1.2), ylim=(-1.12, 1.28))
    axes.set_axis_off()
    axes.add_patch(Circle((0, 0), 1.0, fill=False, color=GREY, linewidth=0.5))
    axes.text(0, 1.14, "The handset, close up", ha="center", size=8)
    return axes


def _add_legend(axes: Axes, limits: Limits) -> None:
    entries = {
        "base station": Line2D([], [], marker=">", color=BLACK, linestyle=""),
        "data beams": Patch(color=DATA),
        "probes": Patch(color=PROBES),
        "listening beam": Patch(edgecolor=LISTENING, facecolor="none"),
        "panel": Line2D([], [], color=BLUE, linewidth=3) if limits.handset.panels else None,
        "body's shadow": Patch(facecolor=BLACK, alpha=0.17, linewidth=0),
        "path": Line2D([], [], **_PATH),
        "trail": Line2D([], [], **_TRAIL) if limits.placed else None,
        "wall": Line2D([], [], **_WALL) if limits.has_walls else None,
        "screen": Line2D([], [], **_SCREEN) if limits.has_screens else None,
    }
    shown = {label: handle for label, handle in entries.items() if handle is not None}
    axes.legend(
        shown.values(),
        shown.keys(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0.03),
        fontsize=7.5,
        frameon=False,
        handlelength=1.4,
        labelspacing=0.2,
    )
