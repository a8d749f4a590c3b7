"""The paper's rule over time."""

import math
from dataclasses import dataclass

from mmw_baselines._selection.jpbs import BEAMS, ContinuousJpbs
from mmw_baselines._tracking.position_filter import PositionFilter
from mmw_baselines._tracking.recent_peak import RecentPeak
from mmw_baselines._tracking.repertoire import Repertoire
from mmw_gym import Beam, Commit, Context, Probe, Report, fan


@dataclass(kw_only=True)
class TrackingJpbs(ContinuousJpbs):
    """A Kalman filter on the position predicts the AOD and its deviation, which choose the beams.

    Those are the narrowest three that span the deviation, as in the paper. With no position, or
    once the power has dropped, it scans all directions and goes on by the same rule.

    Attributes:
        margin: the three beams span this many deviations of the AOD, where the paper has one.
        spacing: how far apart they are in u, times n.
        sure_widths: commit once the deviation is within this many widths of the narrowest beam.
        wander_m_s: the filter's guess of the velocity's change in a second.
        scan_beams: the wide beams of a scan.
        drop_db: scan once the power is this far below its recent peak.
        fading_db_s: how fast that peak is forgotten.
    """

    margin: float = 8.0
    spacing: float = 1.6
    sure_widths: float = 0.2
    wander_m_s: float = 1.0
    scan_beams: int = 12
    drop_db: float = 0.2
    fading_db_s: float = 2.0

    def reset(self, context: Context) -> None:
        super().reset(context)
        self._repertoire, self._peak = Repertoire(context), RecentPeak(self.fading_db_s)
        self._scan = self._repertoire.scan(self.scan_beams)
        self._filter: PositionFilter | None = None

    def act(self, report: Report) -> Probe | Commit:
        narrowest = self._repertoire.narrowest
        if not report.beams:
            self._scanned, self._antennas = False, 0
            beams = self._first_beams(report)
        elif not self._scanned and self._peak.drop_db(report.aim_snr, report) > self.drop_db:
            beams = self._start_scan()
        elif self._antennas == narrowest or (
            report.aod_std_rad <= self.sure_widths * self._width_rad(narrowest, report.aod_rad)
        ):
            beams = []
        else:
            beams = self._spanning(report.aod_rad, report.aod_std_rad)
        if beams := self._repertoire.affordable(report, beams):
            return Probe(beams)
        if report.has_position:
            self._note(report)
        return Commit(Beam(narrowest, math.sin(report.aod_rad)))

    def _first_beams(self, report: Report) -> list[Beam]:
        if self._filter is None:
            return self._start_scan()
        self._filter.predict(report.time_s, self.wander_m_s)
        return self._spanning(*self._filter.aod_rad())

    def _start_scan(self) -> list[Beam]:
        self._scanned, self._antennas = True, self._scan[0].antennas
        return self._scan

    def _spanning(self, aod_rad: float, std_rad: float) -> list[Beam]:
        """The paper's three beams, on at least twice the antennas of this frame's last probe."""
        covering = self._narrowest_cover(aod_rad, self.margin * std_rad)
        self._antennas = min(max(covering, 2 * self._antennas, 2), self._repertoire.narrowest)
        size = self._repertoire.size(self._antennas)
        return fan(size, math.sin(aod_rad), BEAMS, self._repertoire.apart(size, self.spacing))

    def _note(self, report: Report) -> None:
        measured = report.position_m, report.covariance[:2, :2]
        if self._filter is None or not self._filter.update(*measured):
            self._filter = PositionFilter(*measured, report.time_s)
