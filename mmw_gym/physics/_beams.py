"""Beams: steered, two-bit, or given by their weights."""

import functools
import math
import operator
import sys
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.numerics._jit import jitable
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._weights import HALF_POWER, main_lobe, unit_weights
from mmw_gym.support._errors import InputError, require_known

CODEBOOKS = ("steered", "two-bit")
# Scripts step past endfire and count on the wrap, the farther the wider their beams.
_WRAP_REACH, _FAN_REACH = 3, 12
_OUR_PACKAGES = ("mmw_gym", "mmw_baselines", "mmw_agents")


@dataclass(frozen=True, slots=True)
class Beam:
    """A unit-norm beam on the middle `antennas` of the transmit array.

    Attributes:
        antennas: how many contiguous antennas are active.
        direction: the direction cosine u = sin(angle) that it points at. Beyond the array's
            period it wraps, as the pattern does. Far beyond it, where degrees would lie, it warns.
        codebook: "steered", or "two-bit" for the IEEE 802.15.3c beam nearest `direction`.
            A beam that `from_weights` made says "weights".
    """

    antennas: int
    direction: float
    codebook: str = "steered"

    def __post_init__(self) -> None:
        try:
            antennas, finite = operator.index(self.antennas), math.isfinite(self.direction)
        except TypeError:
            raise InputError(
                f"{self} needs a whole number of antennas and a number for its direction."
            ) from None
        if antennas < 2:
            raise InputError(f"A beam of {antennas} antennas is not allowed: it needs at least 2.")
        if not finite:
            raise InputError(f"A beam's direction is {self.direction}: it must be from -1 to 1.")
        if abs(self.direction) > _WRAP_REACH + _FAN_REACH / antennas:
            _warn_of_degrees()
        if self.codebook != "steered":
            require_known("codebook", self.codebook, CODEBOOKS)
            if antennas & (antennas - 1):
                raise InputError(
                    f"A two-bit beam of {antennas} antennas does not exist: use a power of two."
                )

    @staticmethod
    def from_weights(weights: ArrayLike, radio: Radio | None = None) -> "Beam":
        """Any beam, from a complex weight for each of the Nt antennas, scaled to unit norm.

        Its `direction` is the peak of its pattern, and its `antennas` the size of the steered beam
        whose main lobe is as wide. Give `radio` if the antennas are not half a wavelength apart.
        """
        vector = unit_weights(weights, "A beam's weights")
        antennas, cycles = main_lobe(vector)
        direction = cycles / (radio.spacing_wavelengths if radio else 0.5)
        return WeightedBeam(antennas, direction, "weights", cycles, vector.tobytes())

    def weights(self, radio: Radio) -> np.ndarray:
        """The beamforming vector f, over all Nt antennas."""
        require_fit(self, radio)
        n, spacing = self.antennas, radio.spacing_wavelengths
        active = first_antenna(n, radio.tx_antennas) + np.arange(n)
        weights = np.zeros(radio.tx_antennas, complex)
        if self.codebook == "two-bit":
            index = two_bit_index(n, self.direction, spacing)
            weights[active] = [1j ** two_bit_quarter_turns(n, index, i) for i in range(n)]
        else:
            from_centre = active - (radio.tx_antennas - 1) / 2
            weights[active] = np.exp(2j * np.pi * spacing * from_centre * self.direction)
        return weights / math.sqrt(n)


@dataclass(frozen=True, slots=True)
class WeightedBeam(Beam):
    """What `Beam.from_weights` returns."""

    cycles: float = field(default=0.0, repr=False, compare=False)  # the direction times the spacing
    vector: bytes = field(default=b"", repr=False)

    def __post_init__(self) -> None:
        """Its weights are checked before it is made."""

    def weights(self, radio: Radio) -> np.ndarray:
        require_fit(self, radio)
        return np.frombuffer(self.vector, complex).copy()


def _warn_of_degrees() -> None:
    """Our own beams may lie that far out, on an array whose antennas are close together."""
    caller = sys._getframe(3).f_globals.get("__name__", "")
    if caller.partition(".")[0] not in _OUR_PACKAGES:
        warnings.warn(
            "A beam's direction is far outside -1 to 1, so it wraps. It is the sine of the angle: "
            "for an angle in degrees, give math.sin(math.radians(angle)).",
            stacklevel=4,
        )


def require_fit(beam: Beam, radio: Radio) -> None:
    """Refuse a beam that this array cannot form."""
    if isinstance(beam, WeightedBeam):
        if (count := len(np.frombuffer(beam.vector, complex))) != radio.tx_antennas:
            raise InputError(
                f"A beam of {count} weights is not allowed: give one for each of this array's "
                f"{radio.tx_antennas} antennas."
            )
    elif beam.antennas > radio.tx_antennas:
        raise InputError(
            f"A beam of {beam.antennas} antennas is not allowed: "
            f"this array takes from 2 to {radio.tx_antennas}."
        )


@jitable
def first_antenna(antennas: int, tx_antennas: int) -> int:
    """Where a beam's active antennas start."""
    return (tx_antennas - antennas) // 2


@jitable
def wrap_direction(direction: float, spacing_wavelengths: float) -> float:
    """The direction cosine nearest zero that the array cannot tell from this one."""
    return direction - math.floor(direction * spacing_wavelengths + 0.5) / spacing_wavelengths


@jitable
def two_bit_antennas(antennas: int, tx_antennas: int) -> int:
    """The size of two-bit beam that is nearest in the logarithm: a power of two."""
    size = 2
    while 2 * size <= tx_antennas and antennas > size * math.sqrt(2):
        size *= 2
    return size


@jitable
def two_bit_index(antennas: int, direction: float, spacing_wavelengths: float) -> int:
    """The number m of the two-bit beam that points nearest `direction`."""
    return math.floor((direction * spacing_wavelengths + 0.5) * antennas + 0.5) % antennas


@jitable
def two_bit_direction(antennas: int, index: int, spacing_wavelengths: float) -> float:
    """Where two-bit beam m points: u = -1 + 2m/n at half-wavelength spacing."""
    return (index / antennas - 0.5) / spacing_wavelengths


@jitable
def two_bit_quarter_turns(antennas: int, index: int, element: int) -> int:
    """The phase of one active antenna of two-bit beam m, as a power of j."""
    return (4 * element * ((index + antennas // 2) % antennas) // antennas) % 4


def half_power_width_rad(
    antennas: int, angle_rad: float, spacing_wavelengths: float = 0.5
) -> float:
    """The width, at half its peak power, of a steered beam that points at `angle_rad`."""
    broadside = HALF_POWER / (antennas * spacing_wavelengths)
    endfire = 2 * math.sqrt(broadside)  # caps the 1/cos broadening
    return min(broadside / abs(math.cos(angle_rad)), endfire)


class TwoBitCodebook:
    """The IEEE 802.15.3c codebook: n beams for each power of two n, with phases of two bits.

    Attributes:
        antennas: the size of its narrowest beams, the largest power of two that the array holds.
    """

    def __init__(self, radio: Radio) -> None:
        self.antennas = 1 << (radio.tx_antennas.bit_length() - 1)
        self._spacing = radio.spacing_wavelengths

    def level(self, antennas: int) -> tuple[Beam, ...]:
        """All beams of one size, in order of direction."""
        if not 2 <= antennas <= self.antennas:
            raise InputError(
                f"The codebook has no beams of {antennas} antennas: "
                f"use a power of two from 2 to {self.antennas}."
            )
        return _level(antennas, self._spacing)

    def around(self, direction: float, antennas: int, count: int = 3) -> tuple[Beam, ...]:
        """The `count` beams of one size that point nearest `direction`, or all if it has fewer."""
        level, count = self.level(antennas), min(count, antennas)
        leftmost = direction - (count - 1) / (2 * antennas * self._spacing)
        first = two_bit_index(antennas, leftmost, self._spacing)
        return tuple([level[(first + step) % antennas] for step in range(count)])


@functools.cache
def _level(antennas: int, spacing: float) -> tuple[Beam, ...]:
    directions = (two_bit_direction(antennas, index, spacing) for index in range(antennas))
    return tuple(Beam(antennas, direction, "two-bit") for direction in directions)
