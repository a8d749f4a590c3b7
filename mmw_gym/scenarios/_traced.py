"""Drawing links from ray-traced channels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.numerics._random import LINK_CHOICE, uniform
from mmw_gym.physics._paths import DIRECT, FREE, LinkBatch, facing, resolve, set_arrival
from mmw_gym.scenarios._interface import StillChannel, checked_index
from mmw_gym.scenarios._link_table import LinkTable
from mmw_gym.scenarios._plans import DRAWN, close_plan, open_plan
from mmw_gym.scenarios._scenario import Span
from mmw_gym.support._errors import InputError


class TracedLinks(StillChannel):
    """The links of a table, or those of them within a span of distances."""

    options = ("link", "orientation")

    def __init__(self, table: LinkTable, labels: np.ndarray, distance_m: Span | None) -> None:
        if distance_m is not None:
            chosen = _within(table.links, distance_m)
            table, labels = LinkTable(table.links[chosen], table.paths), labels[chosen]
        self._table, self.labels = table, labels.astype(object)
        self.most_paths = int(table.links["paths"].max())

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return checked_index(options, "link", len(self._table.links))

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        _draw(radio, self._table, plans, links, rows)


def _within(links: np.ndarray, distance_m: Span) -> np.ndarray:
    distances_m = np.hypot(links["x_m"], links["y_m"])
    chosen = (distances_m >= distance_m[0]) & (distances_m <= distance_m[1])
    if chosen.any():
        return chosen
    known_m = distances_m[np.isfinite(distances_m)]
    there = (
        f"are from {known_m.min():.1f} to {known_m.max():.1f} m" if len(known_m) else "have none"
    )
    raise InputError(
        f"No link has a distance from {distance_m[0]:g} to {distance_m[1]:g} m: the links {there}."
    )


@stage
def _draw(
    radio: Record, table: LinkTable, plans: np.ndarray, links: LinkBatch, rows: np.ndarray
) -> None:
    for row in rows:
        plan, link = plans[row], links.summary[row]
        open_plan(plan, link)
        link.index = plan.link
        if plan.link == DRAWN:
            link.index = int(len(table.links) * uniform(link.key, LINK_CHOICE, 0))
        close_plan(plan)
        load_link(radio, table.links[link.index], table.paths, links, row)


@jitable
def load_link(radio: Record, stored: Record, rays: np.ndarray, links: LinkBatch, row: int) -> None:
    """Make a TRACED_LINK the channel of an episode's frame. One with no path delivers nothing."""
    link, paths = links.summary[row], links.paths[row]
    link.x_m, link.y_m, link.best_snr = stored.x_m, stored.y_m, stored.best_snr
    link.paths, boresight = stored.paths, facing(link.orientation_rad)
    for index in range(link.paths):
        path, ray = paths[index], rays[stored.first_path + index]
        path.kind, path.length_m, path.gain = DIRECT if ray.los else FREE, ray.length_m, ray.gain
        set_arrival(path, complex(ray.arrival_x, ray.arrival_y), boresight)
        # A ULA sees only the cone that a path lies on, so fold each into the plane.
        path.u_tx, path.cos_tx = ray.u_tx, math.sqrt(max(0.0, 1 - ray.u_tx**2))
        path.cos_rx = math.copysign(math.sqrt(max(0.0, 1 - path.u_rx**2)), path.cos_rx)
    if link.paths == 0:  # receivers count on a path, so give them a silent one
        link.paths, path = 1, paths[0]
        path.kind, path.length_m, path.gain = FREE, 1.0, 0j
        path.u_tx, path.cos_tx, path.u_rx, path.cos_rx = 0.0, 1.0, 0.0, 1.0
    resolve(radio, link, paths, links.followed[row])
    link.has_los = links.followed[row, 0].kind == DIRECT
