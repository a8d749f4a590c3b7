"""The paper's rule, made to hold up under real estimation errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mmw_baselines._jpbs import ContinuousJpbs
from mmw_gym import Beam, Commit, Report


@dataclass
class TunedJpbs(ContinuousJpbs):
    """C-JPBS with a safety margin, which commits a steered beam at the estimate.

    Attributes:
        margin: the three beams of a jump span this many deviations, where the paper has one.
        opening_antennas: the level of the codebook that the first probe sends whole.
    """

    margin: float = 6.0
    opening_antennas: int = 4

    def _opening(self) -> Sequence[Beam]:
        return self._codebook.level(min(self.opening_antennas, self._codebook.antennas))

    def _span_rad(self, report: Report) -> float:
        return self.margin * report.aod_std_rad

    def _commit(self, report: Report) -> Commit:
        return Commit(Beam(self._radio.tx_antennas, math.sin(report.aod_rad)))
