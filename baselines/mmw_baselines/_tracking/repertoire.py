"""Laying out beams on whatever codebook the transmitter has."""

import functools
import math

import numpy as np

from mmw_baselines._stopping import expected_gain, probing_budget
from mmw_gym import Beam, Context, Radio, Report, fan

_SCAN_SPACING = 2.0  # each beam of a scan points at its neighbours' first nulls
_MEASURED_ANTENNAS = 16  # a measured beam's width is unknown; this is DeepSense 6G's


@functools.lru_cache(maxsize=8)
def _squeezed(radio: Radio, antennas: int) -> Radio:
    """The array at the length of this many antennas, which gives it their main lobe."""
    spacing = radio.spacing_wavelengths * antennas / radio.tx_antennas
    return radio.model_copy(update={"spacing_wavelengths": spacing})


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
        if context.codebook == "measured":
            self.narrowest = min(self.narrowest, _MEASURED_ANTENNAS)
            self._sizes = [self.narrowest]
        self._lobe_radio = _squeezed(context.radio, self.narrowest)

    def expected_gain(self, report: Report) -> float:
        """The share of its peak that the narrowest beam is expected to get at the aim."""
        return expected_gain(self._lobe_radio, report)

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

    def scan(self, count: int, shift: float = 0.0) -> list[Beam]:
        """About `count` beams over all directions, or more if none is wide enough for that.

        `shift` turns them all, by this share of the step from one to the next.
        """
        low, high = self.span
        antennas = self.size(count / (self._spacing * max(high - low, 1e-9)) + 0.5)
        count = max(math.ceil(round((high - low) / self.apart(antennas, _SCAN_SPACING), 1)), 1)
        count = min(count, max(self._context.frame // 2, 1), max(self._room(0), 1))
        step = (high - low) / count
        return fan(antennas, (low + high) / 2 + shift * step, count, step)

    def affordable(self, report: Report, beams: list[Beam]) -> list[Beam]:
        """As many of these as the frame's budget allows."""
        return beams[: self._room(report.transactions)]

    def _room(self, spent: int) -> int:
        return max(probing_budget(self._context) - spent - self._context.probe_overhead, 0)
