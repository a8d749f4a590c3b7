"""The paper's rule, made to hold up under real estimation errors."""

import math
from dataclasses import dataclass

from mmw_baselines._selection.jpbs import BEAMS, ContinuousJpbs
from mmw_baselines._stopping import no_room, opening_beams
from mmw_gym import Beam, Commit, Context, Probe, Report


@dataclass(kw_only=True)
class TunedJpbs(ContinuousJpbs):
    """C-JPBS with a safety margin, which commits a steered beam at the estimate.

    Where the paper falls back on CBS, this one stays with the estimate and widens its beams.

    Attributes:
        margin: the three beams span this many deviations of the AOD, where the paper has one.
            Tuning puts it under one, so the safety lies in the wider opening and in `sure_widths`.
        sure_widths: commit once the deviation is within this many widths of the full array.
        opening_antennas: the level of the codebook that the first probe sends whole.
    """

    margin: float = 0.35
    sure_widths: float = 0.35
    opening_antennas: int = 8

    def reset(self, context: Context) -> None:
        super().reset(context)
        self._context = context

    def act(self, report: Report) -> Probe | Commit:
        full = self._radio.tx_antennas
        if not report.beams:
            wanted = min(self.opening_antennas, self._codebook.antennas)
            count = opening_beams(self._context, wanted)
            return Probe(self._codebook.level(count)) if count else Commit(Beam(full, report.aim))
        sure = report.aod_std_rad <= self.sure_widths * self._width_rad(full, report.aod_rad)
        confirmed = sure and report.beams[0].antennas == full
        if confirmed or no_room(self._context, report, BEAMS):
            return Commit(Beam(full, math.sin(report.aod_rad)))
        antennas = self._narrowest_cover(report.aod_rad, self.margin * report.aod_std_rad)
        return Probe(self._at_estimate(max(antennas, 2), report))
