"""How a site is read, how its transmitter stands, and how its links are split."""

import codecs
import contextlib
import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mmw_gym.data.rays._columns import KNOWN, MATLAB_CARRIER, WHOLE_ARRAYS
from mmw_gym.data.tables._names import column_name
from mmw_gym.support._settings import Settings

QdPhase = Literal["auto", "add", "conjugate", "keep"]
# A description lists these only where they are set, so stored runs still match theirs.
_LISTED_IF_SET = ("frame_s", "columns", "transmitter", "rx_area_m")
READING = ("carrier_hz", "qd_phase", "encoding", "columns")


class ChannelSettings(Settings):
    """The keywords of `load_channels`, which describes them."""

    tx_azimuth_rad: float | None = Field(default=None, ge=-2 * math.pi, le=2 * math.pi)
    median_snr_db: float | None = Field(default=None, ge=-100, le=100)
    tx_power_dbm: float | None = Field(default=None, ge=-100, le=100)
    noise_figure_db: float | None = Field(default=None, ge=0, le=100)
    test_share: float | None = Field(default=None, gt=0, lt=1)
    split_seed: int | None = Field(default=None, ge=0)
    carrier_hz: float | None = Field(default=None, ge=1e8, le=1e13)
    qd_phase: QdPhase = "auto"
    encoding: str | None = None
    frame_s: float | None = Field(default=None, ge=1e-6, le=1e4)
    columns: dict[str, str] | None = None
    transmitter: tuple[str, ...] | None = Field(default=None, min_length=1)
    rx_area_m: tuple[float, float, float, float] | None = None

    @field_validator("transmitter", mode="before")
    @classmethod
    def _as_names(cls, given: Any) -> Any:
        if given is None:
            return None
        names = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        return tuple(str(name).strip().lower().removeprefix("tx") for name in names)

    @field_validator("rx_area_m", mode="before")
    @classmethod
    def _as_four_numbers(cls, given: Any) -> Any:
        if given is None:
            return None
        with contextlib.suppress(TypeError, ValueError):
            left, right, bottom, top = np.ravel(given).astype(float).tolist()
            if left <= right and bottom <= top:
                return left, right, bottom, top
        raise ValueError(
            f"rx_area_m={given!r} is not allowed: give the least and greatest x, and then y."
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        powers = (self.tx_power_dbm is not None) + (self.noise_figure_db is not None)
        if powers == 1 or (powers and self.median_snr_db is not None):
            raise ValueError(
                "State the link budget either as median_snr_db, "
                "or as both tx_power_dbm and noise_figure_db."
            )
        ours = sorted({*KNOWN, *WHOLE_ARRAYS} - {MATLAB_CARRIER})
        for theirs, name in (self.columns or {}).items():
            if column_name(name) not in ours:
                raise ValueError(
                    f"The column {theirs!r} cannot be renamed {name!r}. Their name comes first, "
                    f"and then one of ours: {', '.join(ours)}."
                )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise ValueError(
                    f"Unknown encoding {self.encoding!r}. Use a name such as cp1250 or shift_jis."
                ) from None
        return self

    def described(self) -> dict[str, Any]:
        unset = {name for name in _LISTED_IF_SET if getattr(self, name) is None}
        return self.model_dump(mode="json", exclude=unset)

    def overridden(self, changes: dict[str, Any]) -> "ChannelSettings":
        """With `changes`, where a link budget of one kind replaces one of the other."""
        kept = self.model_dump()
        if "median_snr_db" in changes:
            kept |= {"tx_power_dbm": None, "noise_figure_db": None}
        elif "tx_power_dbm" in changes:
            kept["median_snr_db"] = None
        return ChannelSettings(**kept | changes)
