"""How measured powers become SNRs, how the array stands, and how the sweeps are split."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.support._settings import Settings

SplitBy = Literal["route", "sweep"]
DEFAULT_FRAME_S = 0.1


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        ChannelSettings(encoding=self.encoding)
        return self
