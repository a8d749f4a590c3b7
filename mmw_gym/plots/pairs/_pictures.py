"""Snapshots of beam pairs as figures and as pixels."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mmw_gym.plots._marks import DPI, SIZE_IN, Sheet, shrink_labels
from mmw_gym.plots._style import BLACK, PrintableFigure, literal
from mmw_gym.plots.pairs._limits import Limits, limits_of
from mmw_gym.plots.pairs._site import DATA, SitePanels
from mmw_gym.plots.pairs._snapshot import PairSnapshot
from mmw_gym.plots.pairs._table import TablePanels

_HISTORY_BOX = (0.115, 0.062, 0.745, 0.125)


class _HistoryPanel:
    """The data's SNR so far, against the best pair's."""

    def __init__(self, sheet: Sheet, limits: Limits) -> None:
        self._floor_db = limits.floor_db
        axes = sheet.add_axes(_HISTORY_BOX, ylim=(limits.floor_db, limits.top_db))
        axes.set_xlim(-0.01 * limits.duration_s, limits.duration_s)
        axes.set_xlabel("Time (s)", labelpad=1)
        axes.set_ylabel("SNR (dB)", labelpad=0)
        self._lines = {
            "snr_db": axes.plot([], [], color=DATA, linewidth=2, label="data")[0],
            "best_snr_db": axes.plot([], [], color=BLACK, linewidth=0.8, label="best")[0],
        }
        axes.legend(
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            fontsize=7.5,
            frameon=False,
            borderaxespad=0.2,
            handlelength=1.2,
            handletextpad=0.4,
        )
        self.artists: list[Artist] = list(self._lines.values())

    def show(self, snapshot: PairSnapshot) -> None:
        history = snapshot.history
        for field, line in self._lines.items():
            line.set_data(history["time_s"], np.maximum(history[field], self._floor_db))
            line.set_marker("." if len(history) == 1 else "")


class PairPanels:
    """The whole picture on a sheet. `artists` are those that `show` changes, from the back."""

    def __init__(self, sheet: Sheet, limits: Limits, title: str = "") -> None:
        self.limits = limits
        sheet.text(0.5, 0.972, literal(title), ha="center", size=12, weight="bold")
        self._headline = sheet.text(0.5, 0.94, "", ha="center", size=9)
        self._panels = (
            SitePanels(sheet, limits),
            TablePanels(sheet, limits),
            _HistoryPanel(sheet, limits),
        )
        shrink_labels(sheet)
        artists = [self._headline, *(artist for panel in self._panels for artist in panel.artists)]
        self.artists: list[Artist] = sorted(artists, key=lambda artist: artist.get_zorder())

    def show(self, snapshot: PairSnapshot) -> None:
        self._headline.set_text(snapshot.headline)
        for panel in self._panels:
            panel.show(snapshot)


def draw(sheet: Sheet, snapshot: PairSnapshot) -> None:
    PairPanels(sheet, limits_of([snapshot])).show(snapshot)


def side_by_side(snapshots: dict[str, PairSnapshot]) -> Figure:
    """A column for each, under its name."""
    figure = PrintableFigure((SIZE_IN[0] * len(snapshots), SIZE_IN[1]), dpi=2 * DPI)
    sheets = figure.subfigures(1, len(snapshots), squeeze=False, wspace=0)[0]
    limits = limits_of(list(snapshots.values()))
    for sheet, (title, snapshot) in zip(sheets, snapshots.items(), strict=True):
        PairPanels(sheet, limits, title).show(snapshot)
    return figure


class PairCamera:
    """Turns snapshots into RGB arrays, 640 by 480.

    Axes are slow to draw, so it keeps their pixels for as long as their limits hold.
    """

    def __init__(self, title: str = "", limits: Limits | None = None) -> None:
        self._canvas: Any = FigureCanvasAgg(Figure(SIZE_IN, dpi=DPI))
        self._title = title
        self._limits = limits
        self._panels: PairPanels | None = None

    def pixels(self, snapshot: PairSnapshot) -> np.ndarray:
        canvas = self._canvas
        limits = self._limits or limits_of([snapshot])
        if self._panels is None or self._panels.limits != limits:
            canvas.figure.clear()
            self._panels = PairPanels(canvas.figure, limits, self._title)
            for artist in self._panels.artists:
                artist.set_visible(False)
            canvas.draw()
            self._background = canvas.copy_from_bbox(canvas.figure.bbox)
        canvas.restore_region(self._background)
        self._panels.show(snapshot)
        for artist in self._panels.artists:
            artist.set_visible(True)
            canvas.figure.draw_artist(artist)
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()
