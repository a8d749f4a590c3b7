"""Managing beam pairs from a map of where power arrives from."""

import math
from dataclasses import dataclass

from mmw_gym import PairContext, PairMap, PairReport, Schedule

_USUAL_COST = 0.02  # the share of a frame that two probes take by default
_USUAL_BEAMS_UNDER = 8  # narrow beams for each broadcast beam


@dataclass(kw_only=True)
class PairsMap:
    """It takes the pair that a `PairMap` expects most of, and listens where that map is least sure.

    A sensor turns the map with the handset. The broadcast's powers tell the narrow beam roughly, so
    it probes only while that beam is in doubt. Doubt is in dB, and is weighed by what a dB is worth
    against what probes cost: more on a weak link, and in a long frame.

    Attributes:
        margin_db: by how much another receive beam must promise to be better. The margin shrinks
            while the data falls short of what the map expected, by `haste` times that shortfall.
        untried_db: the doubt in a narrow beam that was not measured lately. A shortfall adds to it.
        lately: how many frames that means.
        climb: the doubt for each dB that the latest probes gained, since more may lie beyond.
        fineness: doubt counts for more where the narrow beams are finer than the default ones
            under their broadcast: by their ratio, to this power.
        few_db: the doubt at which it probes two beams.
        many_db: and six.
        rival_db: if the data's own beam is the most promising to listen with, it listens with the
            next best instead, so long as that is within this much.
    """

    margin_db: float = 0.3
    haste: float = 0.3
    untried_db: float = 0.5
    lately: int = 12
    climb: float = 0.3
    fineness: float = 0.3
    few_db: float = 0.5
    many_db: float = 8.0
    rival_db: float = 3.0

    kinds = ("pairs",)

    def reset(self, context: PairContext) -> None:
        self._map = PairMap(context)
        self._most_probes = max(context.most_probes - 1, 0)  # with more, no time is left for data
        if _all_are_broadcast(context):
            self._most_probes = 0
        self._cheapness = _USUAL_COST * context.frame / (2 + context.probe_overhead)
        beams_under = len(context.base_station.beams) / len(context.base_station.broadcast_beams)
        self._cheapness *= (beams_under / _USUAL_BEAMS_UNDER) ** self.fineness
        self._probed_in: dict[int, int] = {}

    def act(self, report: PairReport) -> Schedule:
        self._map.update(report)
        kept, *others = self._map.candidates
        shortfall_db = max(self._map.shortfall_db, 0.0)
        best = kept
        rival = max(others, key=lambda candidate: candidate.snr_db)
        if rival.snr_db > kept.snr_db + self.margin_db - self.haste * shortfall_db:
            best, rival = rival, kept
        listen = self._map.listeners[0]
        if listen == best.rx and rival.snr_db > best.snr_db - self.rival_db:
            listen = rival.rx
        untried = report.frame_index - self._probed_in.get(best.tx, -math.inf) > self.lately
        doubt_db = shortfall_db + self.untried_db * untried + self.climb * _probe_gain_db(report)
        probes = []
        if count := self._how_many_probes(best.snr_db, doubt_db):
            probes = self._map.rivals(best, count)
            self._probed_in.update(dict.fromkeys([best.tx, *probes], report.frame_index))
        return self._map.note(Schedule(best.tx, best.rx, listen, probes))

    def _how_many_probes(self, snr_db: float, doubt_db: float) -> int:
        weighed_db = doubt_db * self._cheapness * _leverage(snr_db) / _leverage(10.0)
        count = 6 if weighed_db > self.many_db else 2 if weighed_db > self.few_db else 0
        return min(count, self._most_probes)


def _probe_gain_db(report: PairReport) -> float:
    if report.probe_db is None or report.data_db is None or not len(report.probe_db):
        return 0.0
    return max(max(report.probe_db.tolist()) - report.data_db, 0.0)


def _leverage(snr_db: float) -> float:
    """The share of the rate log(1 + SNR) that a small share of the SNR is worth."""
    snr = 10 ** (min(max(snr_db, -60.0), 200.0) / 10)
    return snr / (1 + snr) / math.log1p(snr)


def _all_are_broadcast(context: PairContext) -> bool:
    """Then a probe measures nothing that listening does not."""
    station = context.base_station
    if len(station.beams) != len(station.broadcast_beams):
        return False
    gains = station.gains([beam.direction for beam in station.beams[:4]])
    return bool((gains[:, : len(station.beams)] == gains[:, len(station.beams) :]).all())
