"""Drawing links from ray-traced channels."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.numerics._jit import Record, stage
from mmw_gym.numerics._random import LINK_CHOICE, uniform
from mmw_gym.physics._paths import DIRECT, FREE, LinkBatch, facing, resolve, set_arrival
from mmw_gym.scenarios._link_table import LinkTable
from mmw_gym.scenarios._plans import DRAWN, close_plan, open_plan
from mmw_gym.scenarios._scenario import Span
from mmw_gym.support._errors import InputError


class TracedLinks:
    """The links of a table, or those of them within a span of distances."""

    options = ("link", "orientation")

    def __init__(self, table: LinkTable, distance_m: Span | None = None) -> None:
        if distance_m is not None:
            table = LinkTable(_within(table.links, distance_m), table.paths)
        self._table = table
        self.most_paths = int(table.links["paths"].max())

    def __len__(self) -> int:
        return len(self._table.links)

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a plan that `reset`'s options fix."""
        if "link" not in options:
            return {}
        link = options["link"]
        if not isinstance(link, numbers.Integral) or not 0 <= int(link) < len(self):
            raise InputError(
                f"link={link!r} is not allowed: give a whole number from 0 to {len(self) - 1}."
            )
        return {"link": link}

    def draw(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        _draw(radio, self._table, plans, links, rows)


def _within(links: np.ndarray, distance_m: Span) -> np.ndarray:
    distances_m = np.hypot(links["x_m"], links["y_m"])
    chosen = links[(distances_m >= distance_m[0]) & (distances_m <= distance_m[1])]
    if len(chosen):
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
        plan, link, paths = plans[row], links.summary[row], links.paths[row]
        open_plan(plan, link)
        if plan.link == DRAWN:
            plan.link = int(len(table.links) * uniform(link.key, LINK_CHOICE, 0))
        stored = table.links[plan.link]
        close_plan(plan)
        link.x_m, link.y_m, link.has_los = stored.x_m, stored.y_m, False
        link.paths, link.best_snr = stored.paths, stored.best_snr
        boresight = facing(link.orientation_rad)
        for index in range(link.paths):
            path, ray = paths[index], table.paths[stored.first_path + index]
            path.kind, path.length_m, path.gain = (
                DIRECT if ray.los else FREE,
                ray.length_m,
                ray.gain,
            )
            set_arrival(path, complex(ray.arrival_x, ray.arrival_y), boresight)
            # A ULA sees only the cone that a path lies on, so fold each into the plane.
            path.u_tx, path.cos_tx = ray.u_tx, math.sqrt(max(0.0, 1 - ray.u_tx**2))
            path.cos_rx = math.copysign(math.sqrt(max(0.0, 1 - path.u_rx**2)), path.cos_rx)
        resolve(radio, link, paths, links.followed[row])
        link.has_los = links.followed[row, 0].kind == DIRECT
