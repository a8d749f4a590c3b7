"""The table of pairs: every pair's true SNR, and marks on those that the frame measured."""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mmw_gym.devices._device import Device
from mmw_gym.plots._marks import Sheet
from mmw_gym.plots._style import BLACK, GREY
from mmw_gym.plots.pairs._limits import Limits
from mmw_gym.plots.pairs._site import DATA, LISTENING, PROBES
from mmw_gym.plots.pairs._snapshot import PairSnapshot

_BOTTOM, _HEIGHT = 0.258, 0.165
_NARROW_BOX = (0.115, _BOTTOM, 0.6, _HEIGHT)
_BROADCAST_BOX = (0.735, _BOTTOM, 0.125, _HEIGHT)
_SCALE_BOX = (0.875, _BOTTOM, 0.016, _HEIGHT)
_SHADED_DB = 35
_MOST_CELLS = (256, 96)  # about the table's pixels: beyond them, a cell shows the best of a few
_SHADES = ListedColormap(colormaps["Greys"](np.linspace(0, 0.75, 48)))
_MARKS: dict[str, dict[str, Any]] = {
    "data": {"marker": "s", "color": DATA, "ms": 6.5, "mec": "white", "mew": 0.5, "zorder": 3},
    "probe": {"marker": "o", "color": PROBES, "ms": 3.8, "mec": BLACK, "mew": 0.3, "zorder": 4},
    "heard": {"marker": "o", "color": LISTENING, "ms": 4.5, "mec": "white", "mew": 0.3},
    "best pair": {"marker": "o", "mfc": "none", "color": BLACK, "ms": 11, "zorder": 5},
}


class TablePanels:
    """Narrow beams on the left and broadcast beams on the right, both by receive beams."""

    def __init__(self, sheet: Sheet, limits: Limits) -> None:
        base_station = limits.base_station
        self._norm = Normalize(limits.top_db - _SHADED_DB, limits.top_db)
        self._floor_db = limits.top_db - _SHADED_DB
        narrow = sheet.add_axes(_NARROW_BOX)
        broadcast = sheet.add_axes(_BROADCAST_BOX)
        self._images = (
            self._image(narrow, len(base_station.beams), limits.handset, 8),
            self._image(broadcast, len(base_station.broadcast_beams), limits.handset, 2),
        )
        narrow.set_xlabel("Base station's narrow beam", labelpad=1)
        narrow.set_ylabel("Handset's beam", labelpad=4)
        broadcast.set_xlabel("Broadcast", labelpad=1)
        broadcast.set_yticks([])
        scale = sheet.colorbar(self._images[0], sheet.add_axes(_SCALE_BOX))
        scale.set_label("True SNR (dB)", labelpad=0)
        self._marks = {
            name: (broadcast if name == "heard" else narrow).plot(
                [], [], linestyle="", clip_on=False, **style
            )[0]
            for name, style in _MARKS.items()
        }
        _add_legend(narrow)
        borders = [line for axes in (narrow, broadcast) for line in _borders(axes, limits.handset)]
        self.artists: list[Artist] = [*self._images, *borders, *self._marks.values()]

    def _image(self, axes: Axes, beams: int, handset: Device, ticks: int) -> AxesImage:
        extent = (-0.5, beams - 0.5, -0.5, len(handset.beams) - 0.5)
        image = axes.imshow(
            [[self._floor_db]],
            _SHADES,
            self._norm,
            aspect="auto",
            interpolation="nearest",
            origin="lower",
            extent=extent,
        )
        for axis, count in ((axes.xaxis, ticks), (axes.yaxis, 4)):
            axis.set_major_locator(
                MaxNLocator(count, steps=[1, 2, 4, 8, 10], integer=True, min_n_ticks=1)
            )
        return image

    def show(self, snapshot: PairSnapshot) -> None:
        parts_db = np.split(snapshot.snr_db, [len(snapshot.narrow_db)])
        for image, part_db in zip(self._images, parts_db, strict=True):
            image.set_data(np.maximum(_pooled(part_db), self._floor_db).T)
        pairs: dict[str, list[tuple[int, int]]] = {name: [] for name in _MARKS}
        if (best := snapshot.best_pair) is not None:
            pairs["best pair"] = [best]
        if (played := snapshot.played) is not None and not played.lost:
            pairs["data"] = [(played.tx, played.rx)]
            pairs["probe"] = [(tx, played.rx) for tx in played.probes]
        if played is not None and played.listen is not None:
            pairs["heard"] = [(beam, played.listen) for beam in range(len(parts_db[1]))]
        for name, marks in self._marks.items():
            marks.set_data(*np.reshape(pairs[name], (-1, 2)).T)


def _pooled(table_db: np.ndarray) -> np.ndarray:
    for axis, most in enumerate(_MOST_CELLS):
        if (count := table_db.shape[axis]) > most:
            table_db = np.maximum.reduceat(table_db, np.arange(most) * count // most, axis)
    return table_db


def _borders(axes: Axes, handset: Device) -> list[Artist]:
    """The frame, which an image would cover, and a line between the beams of different panels."""
    lines = [
        axes.axhline(index + 0.5, color=GREY, linewidth=0.5)
        for index, (beam, following) in enumerate(itertools.pairwise(handset.beams))
        if beam.panel != following.panel
    ]
    return [*lines, *axes.spines.values()]


def _add_legend(axes: Axes) -> None:
    handles = [Line2D([], [], linestyle="", **style) for style in _MARKS.values()]
    axes.legend(
        [Line2D([], [], linestyle=""), *handles],
        ["Measured:", "data", "probes", "broadcast", " true best pair"],
        loc="lower left",
        bbox_to_anchor=(-0.07, 1),
        ncols=5,
        fontsize=7.5,
        frameon=False,
        borderaxespad=0.1,
        columnspacing=0.7,
        handlelength=1.4,
        handletextpad=0.3,
    )
