"""A script that follows the belief from frame to frame, and now and then looks elsewhere."""

import math
from dataclasses import dataclass

from mmw_baselines._aliases import folded, periods, separation
from mmw_baselines._selection.belief_greedy import narrowest_window
from mmw_baselines._tracking.recent_peak import RecentPeak
from mmw_baselines._tracking.repertoire import Repertoire
from mmw_gym import Beam, Commit, Context, Probe, Report

_NARROW, _WIDE = 0.05, 0.25  # widths in u of the windows that get two beams, and three
_LEAD_BEAMS, _LATEST_LEAD = 3, 0.4  # no lead is followed once this share of the frame is spent


@dataclass(kw_only=True)
class BeliefTrack:
    """Probe where the belief is until its aim is sure, and scan for a stronger path at times.

    The belief follows one path, and is slow to give it up. So a beam away from the aim that
    promises more than the aim is a lead, which the script narrows down and commits by itself.

    Attributes:
        window_mass: a probe covers the narrowest window that holds this share of the belief.
        wide_beams: the beams over a wide window.
        lost_width: a window that is wider than this, in u, gets a search over all directions.
        search_beams: the beams of such a search.
        spacing: how far apart a probe's beams are in u, times n.
        enough_gain: commit once the aim is expected to give this share of the best SNR.
        impatience: that share falls by this much times the square of the frame's spent part.
        scan_beams: the wide beams of a scan over all directions.
        scan_s: the time between scans while the SNR is good.
        urgency_db: that time halves for each such drop of the SNR.
        usual_snr: the drop is from this SNR or from the recent peak, whichever is higher.
        most_doubt_db: the most that counts of a drop from `usual_snr`, since a link may be weak.
        fading_db_s: how fast that peak is forgotten.
        noise_margin: the multiple of the noise's power that a lead's promise leaves out.
    """

    window_mass: float = 0.9
    wide_beams: int = 8
    lost_width: float = 0.8
    search_beams: int = 16
    spacing: float = 1.5
    enough_gain: float = 0.9
    impatience: float = 1.0
    scan_beams: int = 12
    scan_s: float = 0.3
    urgency_db: float = 3.0
    usual_snr: float = 2.0
    most_doubt_db: float = 6.0
    fading_db_s: float = 0.5
    noise_margin: float = 1.0

    def reset(self, context: Context) -> None:
        self._context, self._repertoire = context, Repertoire(context)
        self._periods = periods(context)
        # Every other scan points between the beams of the one before.
        self._scans, self._searches = (
            [self._repertoire.scan(beams, shift) for shift in (-0.25, 0.25)]
            for beams in (self.scan_beams, self.search_beams)
        )
        self._period_s = self.scan_s * len(self._scans[0]) / self.scan_beams
        self._peak, self._next_scan_s = RecentPeak(self.fading_db_s), 0.0
        self._scanned_s, self._aim, self._on_lead = 0.0, 0.0, False

    def act(self, report: Report) -> Probe | Commit:
        repertoire = self._repertoire
        lead, snr = self._lead(report)
        if not report.beams:
            beams = self._opening(report)
        elif lead is None:
            beams = self._window(report)
        elif lead.antennas == repertoire.narrowest:
            beams = []
        elif report.transactions < _LATEST_LEAD * self._context.frame:
            width = repertoire.apart(lead.antennas, min(2, _LEAD_BEAMS * self.spacing / 2))
            beams = repertoire.cover(lead.direction, width, _LEAD_BEAMS, self.spacing)
        else:
            lead, snr, beams = None, report.aim_snr, []
        if beams := repertoire.affordable(report, beams):
            return Probe(beams)
        self._aim, self._on_lead = lead.direction if lead else report.aim, lead is not None
        below_usual_db = min(10 * math.log10(self.usual_snr / max(snr, 1e-9)), self.most_doubt_db)
        drop_db = max(self._peak.drop_db(snr, report), below_usual_db)
        self._next_scan_s = self._scanned_s + self._period_s * 0.5 ** (drop_db / self.urgency_db)
        return Commit(Beam(repertoire.narrowest, self._aim))

    def _opening(self, report: Report) -> list[Beam]:
        """A scan that is due joins the frame's first probe, and so shares its overhead."""
        if not report.frame_index:
            beams = []
        elif self._on_lead or not report.aim_snr:  # the belief is elsewhere, or is not kept
            beams = self._repertoire.cover(self._aim, 0, _LEAD_BEAMS, self.spacing)
        else:
            beams = self._window(report)
        if report.time_s < self._next_scan_s:
            return beams
        self._scanned_s = report.time_s
        if len(beams) >= len(self._searches[0]):
            return beams
        return beams + _in_turn(self._scans if report.frame_index else self._searches)

    def _window(self, report: Report) -> list[Beam]:
        """Beams over most of the belief, or none if the aim is good enough."""
        spent = report.transactions / self._context.frame
        if self._repertoire.expected_gain(report) >= self.enough_gain - self.impatience * spent**2:
            return []
        centre, width = narrowest_window(folded(report.belief, self._periods), self.window_mass)
        if width > self.lost_width:  # a few very wide beams would be too faint to be heard
            return _in_turn(self._searches)
        count = 2 if width <= _NARROW else 3 if width <= _WIDE else self.wide_beams
        return self._repertoire.cover(
            centre / self._periods, width / self._periods, count, self.spacing
        )

    def _lead(self, report: Report) -> tuple[Beam | None, float]:
        """The best lead and the SNR that it promises, or else None and the aim's SNR."""
        repertoire, lead, most = self._repertoire, None, report.aim_snr
        noise = self.noise_margin / self._context.radio.symbols
        for beam, power in zip(report.beams, report.rsps.tolist(), strict=True):
            snr = (power - noise) * repertoire.narrowest / beam.antennas
            from_aim = separation(beam.direction, report.aim, self._periods)
            if snr > most and from_aim > repertoire.apart(beam.antennas, 2):
                lead, most = beam, snr
        return lead, most


def _in_turn(scans: list[list[Beam]]) -> list[Beam]:
    scans.reverse()
    return scans[0]
