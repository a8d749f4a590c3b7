"""Fans: rows of beams of one size, side by side."""

import numpy as np

from mmw_gym.numerics._jit import jitable
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio

FAN_SPACING = 1.7  # neighbouring beams are this over n apart in u, at half-wavelength spacing
MOST_FAN_BEAMS = 12
BEAM_COUNTS = (0, 1, 2, 3, 4, 6, 8, MOST_FAN_BEAMS)
OFFSETS = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)


def fan(antennas: int, centre: float, count: int, apart: float) -> list[Beam]:
    """`count` steered beams of one size about the direction `centre`, `apart` from one another."""
    return [Beam(antennas, centre + (index - (count - 1) / 2) * apart) for index in range(count)]


@jitable
def fan_spacing(antennas: int, spacing_wavelengths: float, two_bit: bool) -> float:
    """How far apart the beams of a learner's fan are, in u."""
    return (2.0 if two_bit else FAN_SPACING) / (2 * spacing_wavelengths * antennas)


def antenna_counts(radio: Radio) -> list[int]:
    """Ten sizes from 2 to Nt, about evenly spaced in the logarithm."""
    if radio.tx_antennas == 64:  # half-octaves, which keep every size of the two-bit codebook
        return [2, 4, 6, 8, 11, 16, 23, 32, 45, 64]
    return [round(size) for size in np.geomspace(2, radio.tx_antennas, 10)]
