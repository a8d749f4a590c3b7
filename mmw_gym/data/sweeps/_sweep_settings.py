"""How measured powers become SNRs, how the array stands, and how the sweeps are split."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.sweeps._columns import MATRICES, NAMED, is_power
from mmw_gym.data.tables._names import column_name
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings

SplitBy = Literal["route", "sweep"]
PowerUnit = Literal["db", "linear"]
DEFAULT_FRAME_S = 0.1
READING = ("encoding", "columns", "variable", "beam_axis", "power_unit", "beam_order")
# A description lists these only where they are set, so stored runs still match theirs.
_LISTED_IF_SET = ("columns", "variable", "beam_axis", "power_unit", "beam_order", "fix_lag")
_APPLIES_TO = {
    "encoding": "a text file",
    "columns": "a table or named arrays",
    "variable": "a source with several sets of powers",
    "beam_axis": "a matrix of powers",
}


class SweepSettings(Settings):
    """The keywords of `load_sweeps`, which describes them."""

    noise_floor: float | None = None
    median_snr_db: float = Field(default=0.0, ge=-100, le=100)
    field_of_view_deg: float = Field(default=90.0, ge=1, le=180)
    antennas: int = Field(default=16, ge=2, le=1024)
    tx_azimuth_rad: float | None = Field(default=None, ge=-2 * math.pi, le=2 * math.pi)
    reverse_beams: bool | None = None
    bearing_std_rad: float | None = Field(default=None, gt=0, le=math.pi)
    frame_s: float | None = Field(default=None, ge=1e-6, le=3600)
    split_by: SplitBy = "route"
    test_share: float | None = Field(default=None, gt=0, lt=1)
    split_seed: int | None = Field(default=None, ge=0)
    encoding: str | None = None
    columns: dict[str, str] | None = None
    variable: str | None = Field(default=None, min_length=1)
    beam_axis: tuple[int, ...] | None = None
    power_unit: PowerUnit | None = None
    beam_order: tuple[int, ...] | Literal["file"] | None = None
    fix_lag: int = Field(default=0, ge=-10_000, le=10_000)

    @field_validator("beam_axis", "beam_order", mode="before")
    @classmethod
    def _as_numbers(cls, given: Any, field: Any) -> Any:
        accepts_file = field.field_name == "beam_order"
        if given is None or (accepts_file and isinstance(given, str) and given == "file"):
            return given
        words = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        try:
            return tuple(int(str(word)) for word in words)
        except ValueError:
            raise ValueError(
                f"{field.field_name}={given!r} is not allowed: give whole numbers, such as 0,1."
            ) from None

    @field_validator("power_unit", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return given.lower().replace("dbm", "db") if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        ChannelSettings(encoding=self.encoding)
        for theirs, name in (self.columns or {}).items():
            ours = column_name(name)
            if ours not in NAMED and ours not in MATRICES and not is_power(ours):
                raise ValueError(
                    f"The column {theirs!r} cannot be renamed {name!r}. Their name comes first, "
                    f"and then one of ours: {', '.join(sorted(NAMED))}, power_0, power_db_0, ..., "
                    "or power or power_db for a matrix or a stem of numbered columns."
                )
        return self

    def described(self) -> dict[str, Any]:
        unset = {name for name in _LISTED_IF_SET if not getattr(self, name)}
        return self.model_dump(mode="json", exclude=unset)


def require_unset(source: str, settings: SweepSettings, *names: str) -> None:
    """Refuse the settings that this kind of source has no use for."""
    for name in names:
        if getattr(settings, name) is not None:
            raise InputError(
                f"{name} applies only to {_APPLIES_TO[name]}, not to {source}. Leave it unset."
            )
