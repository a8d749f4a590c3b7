"""A script that follows the belief from frame to frame, and now and then looks elsewhere."""

import math
from dataclasses import dataclass

from mmw_baselines._belief_greedy import narrowest_window
from mmw_baselines._recent_peak import RecentPeak
from mmw_baselines._repertoire import Repertoire
from mmw_baselines._stopping import expected_gain
from mmw_gym import Beam, Commit, Context, Probe, Report


@dataclass(kw_only=True)
class BeliefTrack:
    """Cover the narrowest window that holds most of the belief, and commit at the aim once sure."""

    window_mass: float = 0.9
    narrow: float = 0.05
    wide: float = 0.25
    wide_beams: int = 5
    spacing: float = 1.5
    enough_gain: float = 0.87
    impatience: float = 3.0
    scan_beams: int = 16
    scan_s: float = 0.3
    urgency_db: float = 3.0
    fading_db_s: float = 2.0
    usual_snr: float = 2.0

    def reset(self, context: Context) -> None:
        self._context, self._repertoire = context, Repertoire(context)
        self._scan, self._peak = (
            self._repertoire.scan(self.scan_beams),
            RecentPeak(self.fading_db_s),
        )
        self._scanned_s, self._drop_db, self._aim = -math.inf, 0.0, 0.0

    def act(self, report: Report) -> Probe | Commit:
        repertoire, beams = self._repertoire, []
        spent = report.transactions / self._context.frame
        if not report.beams and not report.aim_snr and report.frame_index:
            beams = repertoire.cover(self._aim, 0, 3, self.spacing)
        elif not report.beams and not report.frame_index:
            pass
        elif (
            expected_gain(self._context.radio, report)
            < self.enough_gain - self.impatience * spent**2
        ):
            centre, width = narrowest_window(report.belief, self.window_mass)
            count = 2 if width <= self.narrow else 3 if width <= self.wide else self.wide_beams
            beams = repertoire.cover(centre, width, count, self.spacing)
        if not report.beams and report.time_s - self._scanned_s >= self.scan_s * 2 ** (
            -self._drop_db / self.urgency_db
        ):
            self._scanned_s, beams = report.time_s, beams + self._scan
        if beams := repertoire.affordable(report, beams):
            return Probe(beams)
        self._drop_db = max(
            self._peak.drop_db(report.aim_snr, report.time_s),
            10 * math.log10(self.usual_snr / max(report.aim_snr, 1e-9)),
        )
        self._aim = report.aim
        return Commit(Beam(repertoire.narrowest, report.aim))
