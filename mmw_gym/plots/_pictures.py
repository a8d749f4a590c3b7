"""Snapshots of either kind as figures and as pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mmw_gym.plots._frame import draw_link
from mmw_gym.plots._marks import DPI, SIZE_IN, Sheet
from mmw_gym.plots._route import Limits, RoutePanels, limits_of
from mmw_gym.plots._snapshot import RouteSnapshot, Snapshot
from mmw_gym.plots._style import PrintableFigure


def common_limits(snapshots: Sequence[Snapshot | RouteSnapshot]) -> Limits | None:
    """The axes that these pictures should share. Those of a still link need none."""
    routes = [snapshot for snapshot in snapshots if isinstance(snapshot, RouteSnapshot)]
    return limits_of(routes) if routes else None


def draw(
    sheet: Sheet, snapshot: Snapshot | RouteSnapshot, title: str = "", limits: Limits | None = None
) -> None:
    if isinstance(snapshot, RouteSnapshot):
        RoutePanels(sheet, limits or limits_of([snapshot]), title).draw(snapshot)
    else:
        draw_link(sheet, snapshot, title)


def side_by_side(snapshots: dict[str, Snapshot | RouteSnapshot]) -> Figure:
    """A column for each, under its name."""
    figure = PrintableFigure((SIZE_IN[0] * len(snapshots), SIZE_IN[1]), dpi=2 * DPI)
    sheets = figure.subfigures(1, len(snapshots), squeeze=False, wspace=0)[0]
    limits = common_limits(list(snapshots.values()))
    for sheet, (title, snapshot) in zip(sheets, snapshots.items(), strict=True):
        draw(sheet, snapshot, title, limits)
    return figure


class Camera:
    """Turns snapshots into RGB arrays, 640 by 480.

    Axes are slow to draw, so along a route it keeps their pixels for as long as their limits hold.
    """

    def __init__(self, title: str = "", limits: Limits | None = None) -> None:
        self._canvas: Any = FigureCanvasAgg(Figure(SIZE_IN, dpi=DPI))
        self._title, self._limits = title, limits
        self._panels: RoutePanels | None = None

    def pixels(self, snapshot: Snapshot | RouteSnapshot) -> np.ndarray:
        if isinstance(snapshot, RouteSnapshot):
            self._draw_route(snapshot)
        else:
            self._canvas.figure.clear()
            draw_link(self._canvas.figure, snapshot, self._title)
            self._canvas.draw()
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()

    def _draw_route(self, snapshot: RouteSnapshot) -> None:
        canvas, limits = self._canvas, self._limits or limits_of([snapshot])
        if self._panels is None or self._panels.limits != limits:
            canvas.figure.clear()
            self._panels = RoutePanels(canvas.figure, limits, self._title)
            canvas.draw()
            self._background = canvas.copy_from_bbox(canvas.figure.bbox)
        canvas.restore_region(self._background)
        for artist in sorted(self._panels.draw(snapshot), key=lambda artist: artist.get_zorder()):
            canvas.figure.draw_artist(artist)
            artist.remove()
