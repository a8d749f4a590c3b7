"""Laying out beams on whatever codebook the transmitter has."""

import math

import numpy as np

from mmw_gym import Beam, Context, Report, fan

_SCAN_SPACING = 2.0  # each beam of a scan points at its neighbours' first nulls


class Repertoire:
    """The sizes of beam that exist, and the directions that they cover.

    Attributes:
        narrowest: the antennas of the narrowest beams.
        span: the lowest and the highest direction worth probing.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._spacing = context, context.radio.spacing_wavelengths
        reach = min(1.0, 0.5 / self._spacing)  # beyond this, the patterns repeat
        self.narrowest, self.span = context.radio.tx_antennas, (-reach, reach)
        self._sizes: list[int] = []
        self._finest = 0.0  # between neighbouring narrow beams
        if context.beams:
            self._sizes = sorted({beam.antennas for beam in context.beams})
            self.narrowest = self._sizes[-1]
            directions = np.unique([beam.direction for beam in context.beams])
            self._finest = float(np.median(np.diff(directions))) if len(directions) > 1 else 0.0
            self.span = directions[0] - self._finest / 2, directions[-1] + self._finest / 2
        if context.codebook == "two-bit":  # which lists only its narrowest
            self._sizes = [1 << level for level in range(1, self.narrowest.bit_length())]

    def size(self, antennas: float) -> int:
        """The nearest size that exists."""
        antennas = min(max(antennas, 2), self.narrowest)
        if not self._sizes:
            return int(antennas)
        return min(self._sizes, key=lambda size: max(size / antennas, antennas / size))

    def apart(self, antennas: int, spacing: float) -> float:
        """The step in direction that is `spacing` / n at half-wavelength spacing."""
        return max(spacing / (2 * self._spacing * antennas), self._finest)

    def cover(self, centre: float, width: float, count: int, spacing: float) -> list[Beam]:
        """`count` beams, as narrow as can be while they cover this width."""
        antennas = self.size(spacing * count / (2 * self._spacing * max(width, 1e-9)))
        return fan(antennas, centre, count, self.apart(antennas, spacing))

    def scan(self, count: int) -> list[Beam]:
        """About `count` beams over all directions, or more if none is wide enough for that."""
        low, high = self.span
        antennas = self.size(count / (self._spacing * max(high - low, 1e-9)) + 0.5)
        count = max(math.ceil(round((high - low) / self.apart(antennas, _SCAN_SPACING), 1)), 1)
        count = min(count, max(self._context.frame // 2, 1))
        return fan(antennas, (low + high) / 2, count, (high - low) / count)

    def affordable(self, report: Report, beams: list[Beam]) -> list[Beam]:
        """As many of these as leave the frame room for the commit."""
        context = self._context
        return beams[: max(context.frame - report.transactions - context.probe_overhead - 1, 0)]
