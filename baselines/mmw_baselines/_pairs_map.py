"""Managing beam pairs from a map of where power arrives from."""

from dataclasses import dataclass

from mmw_gym import PairContext, PairMap, PairReport, Schedule


@dataclass
class PairsMap:
    """It takes the pair that a `PairMap` expects most of, and listens where that map is least sure.

    The broadcast beams' powers already tell the narrow beam roughly, so it probes only when the
    data falls short of what the map expected. A sensor turns the map with the handset.

    Attributes:
        margin_db: by how much another receive beam must promise to be better.
        shortfall_db: that makes it probe two narrow beams, if they cost a fiftieth of the frame.
            The dearer they are, the more it takes.
        far_short_db: that makes it probe six.
        faint_db: an expected SNR under which probes would hear only noise.
    """

    margin_db: float = 0.3
    shortfall_db: float = 1.0
    far_short_db: float = 6.0
    faint_db: float = -20.0

    kinds = ("pairs",)

    def reset(self, context: PairContext) -> None:
        self._map = PairMap(context)
        self._most_probes = max(context.most_probes - 1, 0)  # with more, no time is left for data
        self._delay = context.report_delay
        self._dearness = max(50 * (2 + context.probe_overhead) / context.frame, 0.5)
        self._probed_in = -context.report_delay

    def act(self, report: PairReport) -> Schedule:
        self._map.update(report)
        kept, *others = self._map.candidates
        best = max(others, key=lambda candidate: candidate.snr_db)
        if best.snr_db <= kept.snr_db + self.margin_db:
            best = kept
        probes = []
        if count := self._how_many_probes(report, best.snr_db):
            probes = self._map.rivals(best, count)
            self._probed_in = report.frame_index
        return self._map.note(Schedule(best.tx, best.rx, self._map.listeners[0], probes))

    def _how_many_probes(self, report: PairReport, snr_db: float) -> int:
        awaited = report.frame_index < self._probed_in + self._delay
        shortfall_db = self._map.shortfall_db / self._dearness
        if awaited or snr_db < self.faint_db or shortfall_db <= self.shortfall_db:
            return 0
        return min(6 if shortfall_db > self.far_short_db else 2, self._most_probes)
