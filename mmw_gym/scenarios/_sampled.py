"""Drawing links from a `Scenario`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_gym.numerics._elementary import cispi, power, scaled
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.numerics._random import POSITION, SCATTERERS, Key, uniform
from mmw_gym.physics._geometry import (
    NEAREST_M,
    checked_point,
    checked_scatterers,
    require_apart,
)
from mmw_gym.physics._paths import LinkBatch, resolve, trace
from mmw_gym.scenarios._interface import StillChannel
from mmw_gym.scenarios._plans import DRAWN, close_plan, open_plan
from mmw_gym.scenarios._scenario import Scenario
from mmw_gym.support._errors import InputError

CLEARANCE_M = 1.0  # between a scatterer and either device, where the gain law is singular
_ANGLES_PER_DISTANCE = 1000
_ATTEMPTS = 1_000_000
_REGION = np.dtype(
    [
        ("distance_m", np.float64, 2),  # NaN for uniform over the area
        ("max_angle_rad", np.float64),
        ("x_m", np.float64, 2),
        ("y_m", np.float64, 2),
        ("count", np.int64, 2),
    ],
    align=True,
)
_RECEIVER, _SCATTERERS = 0, 1


class SampledLinks(StillChannel):
    """The links of a scenario."""

    options = ("rx", "orientation", "scatterers")

    def __init__(self, scenario: Scenario) -> None:
        anywhere, area, scatterers = (-math.inf, math.inf), scenario.area, scenario.scatterers
        receiver_region = (
            scenario.distance_m or (math.nan, math.nan),
            math.radians(scenario.max_angle_deg),
            area.x_m if area else anywhere,
            area.y_m if area else anywhere,
            (1, 1),
        )
        angle_rad = math.radians(scatterers.max_angle_deg)
        scatterer_region = (scatterers.distance_m, angle_rad, anywhere, anywhere, scatterers.count)
        self._regions = np.array([receiver_region, scatterer_region], _REGION)
        self._fixed = np.array([complex(*place) for place in scatterers.fixed_m], complex)
        self.most_paths = 1 + len(self._fixed) + scatterers.count[1]

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a plan that `reset`'s options fix, and the places of `scatterers`."""
        fields: dict[str, Any] = {}
        places = [(place.real, place.imag) for place in self._fixed]
        if "scatterers" in options:
            places = fields["scatterers"] = checked_scatterers(options["scatterers"])
        if "rx" in options:
            rx = fields["x_m"], fields["y_m"] = checked_point("rx", options["rx"])
            require_apart(rx, places)
            if rx[0] < 0:
                raise InputError(
                    f"rx=({rx[0]:g}, {rx[1]:g}) is behind the array, which cannot tell that from "
                    "the front: x must be at least 0."
                )
        return fields

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        if not _draw(radio, self._regions, self._fixed, plans, links, rows):
            raise InputError(
                "The scenario leaves no room for a receiver: its area, distances and angles must "
                f"overlap, at least {CLEARANCE_M:g} m from every scatterer."
            )


@stage
def _draw(
    radio: Record,
    regions: np.ndarray,
    fixed: np.ndarray,
    plans: np.ndarray,
    links: LinkBatch,
    rows: np.ndarray,
) -> bool:
    for row in rows:
        plan, link, paths = plans[row], links.summary[row], links.paths[row]
        open_plan(plan, link)
        link.paths = 1 + plan.scatterers
        if plan.scatterers == DRAWN:
            link.paths = 1 + len(fixed)
            for index in range(len(fixed)):
                _put_scatterer(paths[1 + index], fixed[index])
        receiver = complex(plan.x_m, plan.y_m)
        if math.isnan(plan.x_m):
            receiver = _draw_receiver(link.key, regions[_RECEIVER], paths[1 : link.paths])
        link.x_m, link.y_m = receiver.real, receiver.imag
        placed = plan.scatterers != DRAWN or _draw_scatterers(regions[_SCATTERERS], link, paths)
        close_plan(plan)
        if math.isnan(link.x_m) or not placed:
            return False
        trace(radio, link, paths)
        resolve(radio, link, paths, links.followed[row])
    return True


@jitable
def _put_scatterer(path: Record, place: complex) -> None:
    path.scatterer_x_m, path.scatterer_y_m = place.real, place.imag


@jitable
def _between(span: np.ndarray, share: float) -> float:
    return span[0] + (span[1] - span[0]) * share


@jitable
def _polar(region: Record, distance_share: float, angle_share: float) -> complex:
    direction = cispi(region.max_angle_rad / math.pi * (2 * angle_share - 1))
    return scaled(direction, _between(region.distance_m, distance_share))


@jitable
def _draw_receiver(key: Key, region: Record, scatterers: np.ndarray) -> complex:
    for attempt in range(_ATTEMPTS):
        second = uniform(key, POSITION, 2 * attempt + 1)
        if math.isnan(region.distance_m[0]):
            first = uniform(key, POSITION, 2 * attempt)
            place = complex(_between(region.x_m, first), _between(region.y_m, second))
            allowed = abs(math.atan2(place.imag, place.real)) <= region.max_angle_rad
            allowed &= power(place) >= NEAREST_M**2
        else:  # only the angle is drawn again, which keeps the distance uniform
            first = uniform(key, POSITION, 2 * (attempt // _ANGLES_PER_DISTANCE))
            place = _polar(region, first, second)
            allowed = region.x_m[0] <= place.real <= region.x_m[1]
            allowed &= region.y_m[0] <= place.imag <= region.y_m[1]
        for path in scatterers:
            apart = place - complex(path.scatterer_x_m, path.scatterer_y_m)
            allowed &= power(apart) >= CLEARANCE_M**2
        if allowed:
            return place
    return complex(math.nan, math.nan)


@jitable
def _draw_scatterers(region: Record, link: Record, paths: np.ndarray) -> bool:
    choices = region.count[1] - region.count[0] + 1
    wanted = link.paths + region.count[0] + int(choices * uniform(link.key, SCATTERERS, 0))
    for attempt in range(1, _ATTEMPTS):
        if link.paths == wanted:
            return True
        first = uniform(link.key, SCATTERERS, 2 * attempt)
        place = _polar(region, first, uniform(link.key, SCATTERERS, 2 * attempt + 1))
        if power(place - complex(link.x_m, link.y_m)) >= CLEARANCE_M**2:
            _put_scatterer(paths[link.paths], place)
            link.paths += 1
    return False
