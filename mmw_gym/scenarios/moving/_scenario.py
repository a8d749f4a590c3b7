"""The settings of a moving scenario: the built-in ones, and users' TOML files."""

import itertools
import math
import numbers
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from mmw_gym.physics._geometry import FARTHEST_M, NEAREST_M
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._scenario import Area, Scenario, Span, require_span
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, read_toml, require_format
from mmw_gym.support._settings import Settings

FORMAT = 2  # it added the settings of `SpatialScenario`
BASE_STATION_HEIGHT_M = 4.0
PAIRS_RANGE_M = 20.0  # the nominal range of beam pairs, unless a scenario states its own
MOST_FRAMES = 1_000_000
FASTEST_M_S = 1000.0


def _as_span(value: Any) -> Any:
    return (value, value) if isinstance(value, numbers.Real) else value


Drawn = Annotated[Span, BeforeValidator(_as_span)]
"""A span from which each route draws a value, or one number for all routes."""


class Screens(Settings):
    """Pillars, each as (x, y, width), and a number of moving screens that each route draws.

    A moving screen starts within `x_m` and `y_m`, with up to `speed_m_s` along each axis.
    """

    pillars_m: tuple[tuple[float, float, float], ...] = ()
    count: int = Field(default=0, ge=0, le=1000)
    width_m: Drawn = (0.3, 0.3)
    speed_m_s: float = Field(default=1.0, ge=0, le=FASTEST_M_S)
    x_m: Drawn = (2.0, 12.0)
    y_m: Drawn = (-7.0, 7.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_span("the screens' width_m", self.width_m, NEAREST_M, FARTHEST_M)
        require_span("the screens' x_m", self.x_m, -FARTHEST_M, FARTHEST_M)
        require_span("the screens' y_m", self.y_m, -FARTHEST_M, FARTHEST_M)
        for x_m, y_m, width_m in self.pillars_m:
            if width_m < NEAREST_M or max(math.hypot(x_m, y_m), width_m) > FARTHEST_M:
                raise InputError(
                    f"The pillar ({x_m:g}, {y_m:g}, {width_m:g}) is not allowed: give x, y and a "
                    f"width of at least {NEAREST_M:g}, in metres and up to {FARTHEST_M:g}."
                )
        if not self.count and (idle := self._changed("width_m", "speed_m_s", "x_m", "y_m")):
            raise InputError(
                f"The screens' {idle[0]} is for moving screens, and there are none: "
                "give their `count`, or leave it out."
            )
        return self

    def _changed(self, *names: str) -> list[str]:
        return [n for n in names if getattr(self, n) != type(self).model_fields[n].default]


class MovingScenario(Settings):
    """Where a receiver starts, how it moves and what is in its way: a scenario file's fields.

    Attributes:
        area: where the receiver starts. Outside it, the receiver turns back toward its middle.
        frames: a route's length.
        frame_s: the time from one frame to the next.
        speed_m_s: the receiver's, constant along a route.
        least_x_m: the line in front of the transmitter that the receiver bounces off.
        walls_y_m: walls that run along x, at most one on each side of the transmitter.
        reflection: a reflected path's amplitude, as a share of that in free space.
    """

    radio: Radio = Radio()
    area: Area
    frames: int = Field(default=50, ge=1, le=MOST_FRAMES)
    frame_s: float = Field(default=0.04, ge=1e-6, le=10)
    speed_m_s: Drawn = (1.0, 8.0)
    least_x_m: float = Field(default=2.0, ge=NEAREST_M, le=FARTHEST_M)
    walls_y_m: tuple[Drawn, ...] = ()
    reflection: float = Field(default=0.6, gt=0, le=1)
    screens: Screens = Screens()

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_span("speed_m_s", self.speed_m_s, 0, FASTEST_M_S)
        for wall in self.walls_y_m:
            require_span("walls_y_m", wall, -FARTHEST_M, FARTHEST_M)
            if wall[0] < NEAREST_M and wall[1] > -NEAREST_M:
                raise InputError(
                    f"The wall at y = {_span_text(wall)} m can run through the transmitter, which "
                    "is at (0, 0). Keep each wall to one side: for two, write walls_y_m = [9, -11]."
                )
        if len({wall[0] > 0 for wall in self.walls_y_m}) < len(self.walls_y_m):
            raise InputError(
                "walls_y_m has two walls on one side of the transmitter, and the nearer would hide "
                "the other. Give at most one with a positive y, and one with a negative y."
            )
        self.require_room("The receiver's area", self.area.x_m, self.area.y_m)
        return self

    @property
    def needs_pairs(self) -> bool:
        """Whether it has settings that only beam pairs can play, so that tracking refuses it."""
        return False

    @property
    def room_x_m(self) -> Span:
        """The two lines that the receiver bounces between."""
        return self.least_x_m, math.inf

    def require_room(self, name: str, x_m: Span, y_m: Span) -> None:
        """Refuse a rectangle of starts that reaches into a wall, or that a pillar fills."""
        if x_m[0] < self.least_x_m:
            raise InputError(
                f"{name} is at x = {_span_text(x_m)} m, and the receiver bounces off the line "
                f"x = {self.least_x_m:g} m. Start it beyond that line, or lower least_x_m."
            )
        if x_m[1] >= self.room_x_m[1]:
            raise InputError(
                f"{name} is at x = {_span_text(x_m)} m, so the receiver can start inside the far "
                f"wall at x = {self.room_x_m[1]:g} m. Start it nearer, or move the wall."
            )
        for wall in self.walls_y_m:
            face_m = min(map(abs, wall))
            outward_m = [y if wall[0] > 0 else -y for y in y_m]
            if max(outward_m) > face_m or min(outward_m) == face_m:
                raise InputError(
                    f"{name} is at y = {_span_text(y_m)} m, so the receiver can start inside the "
                    f"wall at y = {_span_text(wall)} m. Start it on the transmitter's side of the "
                    "wall, or move the wall."
                )
        for *centre, width_m in self.screens.pillars_m:
            if all(math.dist(at, centre) < width_m / 2 for at in itertools.product(x_m, y_m)):
                raise InputError(
                    f"{name} is inside the pillar at ({centre[0]:g}, {centre[1]:g}), which is "
                    f"{width_m:g} m wide. Start the receiver elsewhere, or move the pillar."
                )


class SpatialScenario(MovingScenario):
    """A moving scenario in three dimensions, as beam pairs play it.

    Attributes:
        radio: its `nominal_range_m` is 20 m unless it is stated. A line of sight of that length
            has 15 dB, with the default devices' peak gains. The carrier sets the paths' phases
            and how they bend round screens, and leaves that level alone.
        far_wall_x_m: a wall that runs along y, and faces the base station.
    """

    radio: Radio = Radio(nominal_range_m=PAIRS_RANGE_M)
    base_station_height_m: float = Field(default=BASE_STATION_HEIGHT_M, ge=0, le=FARTHEST_M)
    handset_height_m: float = Field(default=1.2, ge=0, le=FARTHEST_M)
    far_wall_x_m: float | None = Field(default=None, ge=NEAREST_M, le=FARTHEST_M)

    @field_validator("radio")
    @classmethod
    def _with_a_range(cls, radio: Radio) -> Radio:
        fields: dict[str, Any] = {"nominal_range_m": PAIRS_RANGE_M}
        return Radio(**fields | radio.model_dump(exclude_unset=True))

    @property
    def needs_pairs(self) -> bool:
        return True

    @property
    def room_x_m(self) -> Span:
        return self.least_x_m, self.far_wall_x_m or math.inf


def spatial_scenario(scenario: MovingScenario, **changes: Any) -> SpatialScenario:
    """Any moving scenario as beam pairs play it, with `changes` to its settings."""
    return SpatialScenario(**dict(scenario) | changes)


def _span_text(span: Span) -> str:
    return f"{span[0]:g}" if span[0] == span[1] else f"{span[0]:g} to {span[1]:g}"


_COMMON: dict[str, Any] = {
    "radio": Radio(nominal_range_m=20),
    "area": Area(x_m=(6, 18), y_m=(-6, 6)),
}
_PILLARS = ((4.5, 2.2, 1.2), (5, -1, 1), (9, -4.5, 1.5), (4, -4, 0.8))
MOVING_SCENARIOS = {
    "plaza": MovingScenario(
        **_COMMON, walls_y_m=((8, 14), (-14, -8)), screens=Screens(count=6, width_m=(0.3, 1.5))
    ),
    "hall": MovingScenario(
        **_COMMON, walls_y_m=((9, 9), (-11, -11)), screens=Screens(count=2, pillars_m=_PILLARS)
    ),
}
SPATIAL_SCENARIOS = {
    "atrium": spatial_scenario(
        MOVING_SCENARIOS["hall"],
        radio=Radio(carrier_hz=28e9),
        area=Area(x_m=(4, 20), y_m=(-7, 7)),
        frames=100,
        speed_m_s=(0.5, 2),
        far_wall_x_m=24,
        screens=Screens(count=4, pillars_m=_PILLARS),
    ),
}


def read_moving_scenario(path: PathLike) -> MovingScenario | None:
    """The scenario in a TOML file, or None if it has no setting that only moving ones have."""
    fields = read_toml(path)
    moving = [n for n in fields if n in SpatialScenario.model_fields.keys() - Scenario.model_fields]
    if not moving:
        return None
    spatial = [n for n in moving if n not in MovingScenario.model_fields]
    stated = fields.pop("format", None)
    require_format(path, stated, FORMAT if spatial or stated is not None else 1)
    if spatial and stated < FORMAT:
        raise InputError(f"{path}: `{spatial[0]}` came with format {FORMAT}. State that format.")
    for name in fields:
        if name in Scenario.model_fields.keys() - MovingScenario.model_fields:
            raise InputError(
                f"{path}: `{moving[0]}` is for a moving receiver, and `{name}` for a still one. "
                "Remove one of them."
            )
    try:
        return (SpatialScenario if spatial else MovingScenario)(**fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
