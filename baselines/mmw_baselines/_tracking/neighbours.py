"""Tracking by reported powers alone, in the style of 5G's beam refinement and failure recovery."""

from dataclasses import dataclass

from mmw_baselines._stopping import is_short
from mmw_baselines._tracking.recent_peak import RecentPeak
from mmw_baselines._tracking.repertoire import Repertoire
from mmw_gym import Beam, Commit, Context, Probe, Report, fan


@dataclass(kw_only=True)
class Neighbours:
    """Probe the current beam and its neighbours, and search afresh when the power drops.

    A search scans all directions with wide beams, and then the strongest of those with narrow ones.
    5G counts failures against an absolute threshold. Here one drop from the recent peak is enough.

    Attributes:
        beams: in a frame's probe, with the current one in their middle.
        spacing: how far apart narrow beams are in u, times n.
        scan_beams: the wide beams of a search.
        drop_db: search once the power is this far below its recent peak.
        fading_db_s: how fast that peak is forgotten.
    """

    beams: int = 3
    spacing: float = 1.0
    scan_beams: int = 32
    drop_db: float = 2.0
    fading_db_s: float = 8.0

    def reset(self, context: Context) -> None:
        self._repertoire = repertoire = Repertoire(context)
        self._scan = repertoire.scan(self.scan_beams)
        self._step = repertoire.apart(repertoire.narrowest, self.spacing)
        self._current: Beam | None = None
        self._short_frames = is_short(context)
        self._peak, self._stage = RecentPeak(self.fading_db_s), "track"

    def act(self, report: Report) -> Probe | Commit:
        repertoire = self._repertoire
        if not report.beams:
            if self._current is None:
                return self._probe("scan", report, self._scan)
            if self._current.antennas < repertoire.narrowest and self._short_frames:
                width = repertoire.apart(self._current.antennas, 2.0)
                beams = repertoire.cover(self._current.direction, width, len(self._scan), 2.0)
                return self._probe("scan", report, beams)
            return self._probe("track", report, self._around(self._current, self.beams))
        self._current = strongest = report.strongest_beam
        if self._stage == "scan" and self._short_frames:
            return Commit(strongest)  # the next frames narrow it down
        if self._stage == "scan":
            width = repertoire.apart(strongest.antennas, 2.0)
            count = 2 * round(width / self._step / 2) + 1
            return self._probe("refine", report, self._around(strongest, count))
        drop_db = self._peak.drop_db(report.rsps.max(), report)
        if self._stage == "track" and drop_db > self.drop_db:
            if not self._short_frames:
                return self._probe("scan", report, self._scan)
            self._current = None  # the next frame has room for the scan
            self._peak = RecentPeak(self.fading_db_s)
        return Commit(Beam(repertoire.narrowest, strongest.direction))

    def _around(self, beam: Beam, count: int) -> list[Beam]:
        return fan(self._repertoire.narrowest, beam.direction, count, self._step)

    def _probe(self, stage: str, report: Report, beams: list[Beam]) -> Probe | Commit:
        self._stage = stage
        if beams := self._repertoire.affordable(report, beams):
            return Probe(beams)
        direction = self._current.direction if self._current else 0.0
        return Commit(Beam(self._repertoire.narrowest, direction))
