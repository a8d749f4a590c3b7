"""The two arrays and the training signal."""

import functools
from collections import namedtuple
from typing import Any

import numpy as np
from pydantic import Field

from mmw_gym.support._settings import Settings

SPEED_OF_LIGHT_M_S = 299_792_458.0
CELLS_PER_ANTENNA = 4


class Radio(Settings):
    """Both uniform linear arrays and the training signal. The defaults are the paper's.

    Attributes:
        tx_antennas: Nt.
        rx_antennas: Nr.
        spacing_wavelengths: the distance between antennas, in both arrays.
        carrier_hz: sets each path's propagation phase.
        bandwidth_hz: B, of a flat spectrum.
        symbols: N, the length of each beam's training sequence.
        nominal_range_m: where the best beam on the line of sight gives 0 dB.
        followed_paths: the most resolved paths that a receiver follows.
    """

    tx_antennas: int = Field(default=64, ge=2, le=1024)
    rx_antennas: int = Field(default=64, ge=1, le=1024)
    spacing_wavelengths: float = Field(default=0.5, ge=0.05, le=1)
    carrier_hz: float = Field(default=60e9, ge=1e8, le=1e13)
    bandwidth_hz: float = Field(default=100e6, ge=1e3, le=1e11)
    symbols: int = Field(default=64, ge=1, le=1_000_000)
    nominal_range_m: float = Field(default=10.0, ge=1e-3, le=1e5)
    followed_paths: int = Field(default=4, ge=1, le=32)

    @property
    def belief_directions(self) -> np.ndarray:
        """The direction cosine of each cell of a belief: 4 Nt cells, upward from -1."""
        cells = CELLS_PER_ANTENNA * self.tx_antennas
        return -1 + 2 * np.arange(cells) / cells


# `table` has a row for each beam that is given by weights: those, then its pattern on the grid.
RadioRecord = namedtuple("RadioRecord", [*Radio.model_fields, "table"])  # type: ignore[misc]


@functools.lru_cache(maxsize=32)
def radio_record(radio: Radio) -> Any:
    """The same settings, in the form that kernels read."""
    table = np.zeros((0, (1 + CELLS_PER_ANTENNA) * radio.tx_antennas), complex)
    return RadioRecord(**radio.model_dump() | {"table": table})
