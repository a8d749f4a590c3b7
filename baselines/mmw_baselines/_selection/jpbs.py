"""The paper's joint positioning and beam selection, on either codebook."""

import bisect
import math
from collections.abc import Sequence

from mmw_gym import Beam, Commit, Context, Probe, Report, TwoBitCodebook, fan, half_power_width_rad

BEAMS = 3


class DiscreteJpbs:
    """D-JPBS: as CBS, but jump to the narrowest two-bit beams that span the AOD's deviation."""

    def reset(self, context: Context) -> None:
        self._radio, self._codebook = context.radio, TwoBitCodebook(context.radio)
        self._sizes = self._allowed_sizes()

    def act(self, report: Report) -> Probe | Commit:
        if not report.beams:
            return Probe(self._opening())
        strongest = report.strongest_beam
        if strongest.antennas == self._sizes[-1]:
            return Commit(strongest)
        doubled = min(2 * strongest.antennas, self._sizes[-1])
        antennas = self._narrowest_cover(report.aod_rad, report.aod_std_rad)
        if antennas >= doubled:
            return Probe(self._at_estimate(antennas, report))
        return Probe(self._around(doubled, strongest.direction))

    def _narrowest_cover(self, aod_rad: float, span_rad: float) -> int:
        """The largest size with 3 HPBW >= sigma, or 0 if there is none."""
        covering = bisect.bisect(
            self._sizes, False, key=lambda n: BEAMS * self._width_rad(n, aod_rad) < span_rad
        )
        return self._sizes[covering - 1] if covering else 0

    # The variants each replace some of these.

    def _allowed_sizes(self) -> Sequence[int]:
        return [1 << level for level in range(1, self._codebook.antennas.bit_length())]

    def _opening(self) -> Sequence[Beam]:
        return self._codebook.level(antennas=2)

    def _width_rad(self, antennas: int, aod_rad: float) -> float:
        return half_power_width_rad(antennas, aod_rad, self._radio.spacing_wavelengths)

    def _around(self, antennas: int, direction: float) -> Sequence[Beam]:
        return self._codebook.around(direction, antennas)

    def _at_estimate(self, antennas: int, report: Report) -> Sequence[Beam]:
        return self._around(antennas, math.sin(report.aod_rad))


class ContinuousJpbs(DiscreteJpbs):
    """C-JPBS: the same rule, with steered beams on any number of antennas."""

    def _allowed_sizes(self) -> Sequence[int]:
        return range(2, self._radio.tx_antennas + 1)

    def _around(self, antennas: int, direction: float) -> Sequence[Beam]:
        first_null = 1 / (antennas * self._radio.spacing_wavelengths)  # 2/n at half a wavelength
        return fan(antennas, direction, BEAMS, first_null)
