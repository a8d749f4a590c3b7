"""A codebook that is a list of beams: a user's weights, or the beams of measured sweeps."""

import math
from collections.abc import Sequence

import numpy as np

from mmw_gym.numerics._jit import Record, stage
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam, wrap_direction
from mmw_gym.physics._patterns import NO_ROW
from mmw_gym.physics._radio import Radio

_ALIKE_IN_SIZE = 1.42  # just over half an octave, so that no octave's neighbour joins in
# A beam midway between two rows takes the higher. Left to rounding, a level of evenly spaced beams
# could land twice on one row and miss the next.
_TIE = 1e-6


class Listed:
    """Any other beam becomes the row nearest in direction, among those nearest in size.

    Correlation would not do: a wide beam is about equally close to every narrow row under it.
    """

    two_bit_fans = False

    def __init__(
        self,
        name: str,
        radio: Radio,
        beams: Sequence[Beam],
        span: tuple[float, float] = (-1.0, 1.0),
    ) -> None:
        self.name, self.span = name, span
        self.beams: tuple[Beam, ...] | None = tuple(beams)
        record, self.records = prepared_beams(radio, beams)
        self.records["row"], self.table = range(len(beams)), record.table
        sizes = self.records["antennas"]
        self.narrowest = int(sizes.max())
        asked = np.arange(radio.tx_antennas + 1)[:, None].clip(2)
        ratios = np.maximum(sizes, asked) / np.minimum(sizes, asked)
        self._nearest_size = sizes[ratios.argmin(axis=1)]  # by the size asked for

    def snap(
        self, radio: Record, progress: np.ndarray, beams: np.ndarray, rows: np.ndarray
    ) -> None:
        _snap(radio, self.records, self._nearest_size, progress, beams, rows)


@stage
def _snap(
    radio: Record,
    listed: np.ndarray,
    nearest_size: np.ndarray,
    progress: np.ndarray,
    beams: np.ndarray,
    rows: np.ndarray,
) -> None:
    for row in rows:
        for index in range(progress[row].ordered_first, progress[row].ordered_stop):
            asked = beams[row, index]
            if NO_ROW < asked.row < len(listed):
                continue
            antennas, size = asked.antennas, nearest_size[asked.antennas]
            nearest, least = 0, math.inf
            for other in listed:
                if max(size, other.antennas) <= _ALIKE_IN_SIZE * min(size, other.antennas):
                    apart = other.direction - asked.direction - _TIE
                    apart = abs(wrap_direction(apart, radio.spacing_wavelengths))
                    if apart < least:
                        nearest, least = other.row, apart
            beams[row, index] = listed[nearest]
            beams[row, index].asked_antennas = antennas
