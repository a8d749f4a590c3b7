"""Playing ray-traced routes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.rays._routes import NO_LINK
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.scenarios._interface import checked_index
from mmw_gym.scenarios._link_table import TRACED_LINK, RouteTable
from mmw_gym.scenarios._stretches import draw_stretch
from mmw_gym.scenarios._traced import load_link


class _Frames(NamedTuple):
    routes: np.ndarray
    links: np.ndarray  # [frame] of TRACED_LINK, with no paths where none arrives
    time_s: np.ndarray
    best_snr: np.ndarray
    paths: np.ndarray


class TracedRoutes:
    """The routes of a table, in stretches of at most `stretch` frames."""

    options, measured_beams = ("route", "orientation"), 0

    def __init__(self, table: RouteTable, labels: np.ndarray, stretch: int) -> None:
        heard, links = table.frames["link"] != NO_LINK, np.zeros(len(table.frames), TRACED_LINK)
        links[["x_m", "y_m"]] = table.frames[["x_m", "y_m"]]
        links[heard] = table.links[table.frames["link"][heard]]
        columns = table.frames["time_s"].copy(), links["best_snr"].copy()
        self._frames, self._stretch = _Frames(table.routes, links, *columns, table.paths), stretch
        self.labels, self.most_paths = labels.astype(object), int(links["paths"].max())
        self.most_frames = int(table.routes["frames"].max())

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return checked_index(options, "route", len(self.labels))

    def open(self, episodes: int) -> "_OpenRoutes":
        return _OpenRoutes(self._frames, self._stretch, np.zeros(episodes, np.int64))


class _OpenRoutes(NamedTuple):
    frames: _Frames
    stretch: int
    first: np.ndarray  # each episode's first frame

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        _begin(radio, self, plans, links, rows)

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        _advance(radio, self, links, rows)


@stage
def _begin(
    radio: Record, played: _OpenRoutes, plans: np.ndarray, links: LinkBatch, rows: np.ndarray
) -> None:
    routes, best_snr = played.frames.routes, played.frames.best_snr
    for row in rows:
        link = links.summary[row]
        played.first[row] = draw_stretch(plans[row], link, routes, best_snr, played.stretch)
        _load_frame(radio, played, links, row)


@stage
def _advance(radio: Record, played: _OpenRoutes, links: LinkBatch, rows: np.ndarray) -> None:
    for row in rows:
        _load_frame(radio, played, links, row)


@jitable
def _load_frame(radio: Record, played: _OpenRoutes, links: LinkBatch, row: int) -> None:
    link, frames, first = links.summary[row], played.frames, played.first[row]
    link.time_s = frames.time_s[first + link.frame] - frames.time_s[first]
    load_link(radio, frames.links[first + link.frame], frames.paths, links, row)
