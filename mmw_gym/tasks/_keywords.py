"""The keywords of an environment, each checked on its own."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._scenario import Span, require_span
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings

DEFAULT_FRAMES, DEFAULT_FRAME_S = 50, 0.04
OF_TRACKING = ("frames", "frame_s", "speed_m_s", "reward_baseline", "scale_reward", "hide_position")


class UnknownKeywordError(InputError, TypeError):
    """TorchRL tries keywords of its own, and drops those that fail in Python's own words."""


class Keywords(Settings):
    scenario: Any = None
    channels: Any = None
    sweeps: Any = None
    track: bool = False
    split: Literal["train", "val", "test", "all"] | None = None
    split_by: str | None = None
    distance_m: Span | None = None
    frames: int | None = Field(default=None, ge=1, le=1_000_000)
    frame_s: float | None = Field(default=None, ge=1e-6, le=10)
    speed_m_s: Any = None
    receiver: Any = None
    reported_beams: Any = None
    radio: Any = None
    fixed_power: bool | dict[str, Any] | None = None
    snr_offset_db: float = Field(default=0.0, ge=-100, le=100)
    codebook: Any = "steered"
    frame: int = Field(default=200, ge=2, le=10_000)
    probe_overhead: int = Field(default=2, ge=0, le=10_000)
    position_weight: float = Field(default=0.0, ge=0, le=1)
    reward_baseline: float = Field(default=0.0, ge=0, le=1)
    scale_reward: bool = False
    hide_position: bool = False

    def __init__(self, /, **values: Any) -> None:
        for name in (name for name in values if name not in Keywords.model_fields):
            raise UnknownKeywordError(
                f"Unknown setting {name!r}: the environment got an unexpected keyword argument "
                f"{name!r}. Choose from: {', '.join(Keywords.model_fields)}."
            )
        super().__init__(**values)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_span("distance_m", self.distance_m, 0, FARTHEST_M)
        return self

    def is_set(self, name: str) -> bool:
        value, default = getattr(self, name), Keywords.model_fields[name].default
        return (
            value is not None
            and value is not False
            and (type(value) is not type(default) or value != default)
        )

    def refuse(self, names: tuple[str, ...], why: str) -> None:
        """Refuse any of these keywords, which would have no effect."""
        for name in filter(self.is_set, names):
            raise InputError(f"{name} does not apply here: {why}. Leave it out.")

    def radio_over(self, default: Radio) -> Radio:
        if isinstance(self.radio, Radio):
            return self.radio
        if self.radio is not None and not isinstance(self.radio, Mapping):
            raise InputError(
                f"radio={self.radio!r} is not allowed: give a Radio, or a dict of its fields."
            )
        return Radio(**default.model_dump() | dict(self.radio or {}))
