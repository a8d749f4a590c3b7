"""Scenarios that sample their links: the built-in ones, and users' TOML files."""

import math
import os
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from mmw_gym.physics._geometry import FARTHEST_M, NEAREST_M, checked_scatterers
from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import read_toml, require_format
from mmw_gym.support._settings import Settings

FORMAT = 1
STREET_CANYON = "street-canyon"
Span = tuple[float, float]


def require_span(name: str, span: Span | None, lowest: float, highest: float) -> None:
    if span is not None and not lowest <= span[0] <= span[1] <= highest:
        raise InputError(
            f"{name}=({span[0]:g}, {span[1]:g}) is not allowed: give a low and a high value, "
            f"in that order, from {lowest:g} to {highest:g}."
        )


class Area(Settings):
    """A rectangle in front of the transmitter."""

    x_m: Span
    y_m: Span

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_span("x_m", self.x_m, 0, FARTHEST_M)
        require_span("y_m", self.y_m, -FARTHEST_M, FARTHEST_M)
        return self

    @property
    def distance_m(self) -> Span:
        """Of its nearest and its farthest point."""
        nearest_y = min(max(0, self.y_m[0]), self.y_m[1])
        return math.hypot(self.x_m[0], nearest_y), math.hypot(self.x_m[1], max(map(abs, self.y_m)))


class Scatterers(Settings):
    """Scatterers at fixed places, and a number of others that each episode draws."""

    fixed_m: tuple[Span, ...] = ()
    count: tuple[int, int] = (0, 0)
    distance_m: Span = (1.0, 20.0)
    max_angle_deg: float = Field(default=60.0, ge=0, le=180)

    @model_validator(mode="after")
    def _check(self) -> Self:
        checked_scatterers(self.fixed_m)
        require_span("count", self.count, 0, 1000)
        require_span("the scatterers' distance_m", self.distance_m, 1, FARTHEST_M)
        return self


class Scenario(Settings):
    """Where receivers and scatterers are drawn. Its fields are those of a scenario file.

    With `distance_m`, a receiver's distance is uniform, and its angle is uniform over what
    `max_angle_deg` and the area allow there. Without it, the receiver is uniform over the area.
    """

    radio: Radio = Radio()
    area: Area | None = None
    distance_m: Span | None = None
    max_angle_deg: float = Field(default=90.0, ge=0, le=90)
    scatterers: Scatterers = Scatterers()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.area is None and self.distance_m is None:
            raise InputError("A scenario needs `distance_m`, an `[area]`, or both.")
        nearest, farthest = self.area.distance_m if self.area else (0, FARTHEST_M)
        require_span("distance_m", self.distance_m, max(nearest, NEAREST_M), farthest)
        return self


_NEAR_BORESIGHT = {"distance_m": (1, 20), "max_angle_deg": 60}
SCENARIOS = {
    "paper": Scenario(
        area=Area(x_m=(0, 40), y_m=(-20, 20)), scatterers=Scatterers(fixed_m=((5, 5),))
    ),
    "los": Scenario.model_validate(_NEAR_BORESIGHT),
    "scattering": Scenario.model_validate(_NEAR_BORESIGHT | {"scatterers": {"count": (1, 3)}}),
}


def find_scenario(name: str | os.PathLike[str]) -> Scenario:
    """A built-in sampled scenario, or the one in a TOML file."""
    if isinstance(name, str) and name in SCENARIOS:
        return SCENARIOS[name]
    is_path = isinstance(name, os.PathLike) or (
        isinstance(name, str) and (name.lower().endswith(".toml") or Path(name).is_file())
    )
    if not is_path:
        require_known("scenario", name, [*SCENARIOS, STREET_CANYON, "or a .toml file"])
    fields = read_toml(name)
    require_format(name, fields.pop("format", None), FORMAT)
    try:
        return Scenario(**fields)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
