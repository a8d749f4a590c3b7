"""How a site is read, how its transmitter stands, and how its links are split."""

import codecs
import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mmw_gym.support._settings import Settings

QdPhase = Literal["auto", "add", "conjugate", "keep"]
# A description lists these only where they are set, so stored runs still match theirs.
_LISTED_IF_SET = ("frame_s",)
READING = ("carrier_hz", "qd_phase", "encoding")


class ChannelSettings(Settings):
    """The keywords of `load_channels`, which describes them."""

    tx_azimuth_rad: float = Field(default=0.0, ge=-2 * math.pi, le=2 * math.pi)
    median_snr_db: float | None = Field(default=None, ge=-100, le=100)
    tx_power_dbm: float | None = Field(default=None, ge=-100, le=100)
    noise_figure_db: float | None = Field(default=None, ge=0, le=100)
    test_share: float | None = Field(default=None, gt=0, lt=1)
    split_seed: int | None = Field(default=None, ge=0)
    carrier_hz: float | None = Field(default=None, ge=1e8, le=1e13)
    qd_phase: QdPhase = "auto"
    encoding: str | None = None
    frame_s: float | None = Field(default=None, ge=1e-6, le=1e4)

    @model_validator(mode="after")
    def _check(self) -> Self:
        powers = (self.tx_power_dbm is not None) + (self.noise_figure_db is not None)
        if powers == 1 or (powers and self.median_snr_db is not None):
            raise ValueError(
                "State the link budget either as median_snr_db, "
                "or as both tx_power_dbm and noise_figure_db."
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
