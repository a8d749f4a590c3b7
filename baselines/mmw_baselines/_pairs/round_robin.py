"""Beam pairs as a simple handset manages them: listen in turn, and keep the last powers."""

from dataclasses import dataclass
from typing import ClassVar

from mmw_baselines._pairs.beam_layout import layout_of
from mmw_gym import PairContext, PairReport, Schedule


@dataclass(kw_only=True)
class PairsRoundRobin:
    """Listen with each receive beam in turn, and every third frame beside the data's beam.

    It keeps the last power of each broadcast beam with each receive beam, and moves the data to
    the strongest. It then probes the narrow beams under a new broadcast beam, and now and then
    those beside its own. It uses no sensor and no position.

    Attributes:
        beside_every: in frames, how often it listens beside the data's receive beam.
        probe_every: in frames, how often it probes beside the data's narrow beam.
        probes: how many beams it probes then.
        move_db: the lead that another broadcast beam needs.
        ageing_db_s: how fast a kept power is marked down.
    """

    kinds: ClassVar = ("pairs",)

    beside_every: int = 3
    probe_every: int = 5
    probes: int = 4
    move_db: float = 3.5
    ageing_db_s: float = 6.0

    def reset(self, context: PairContext) -> None:
        self._sent = layout_of(context.base_station)
        self._beside = layout_of(context.handset).beside
        self._most_probes = 0 if self._sent.all_broadcast else context.most_probes
        self._delay = context.report_delay
        self._turn = 0
        self._probed_at = 0
        self._tx = 0
        self._rx = 0

    def act(self, report: PairReport) -> Schedule:
        probes = self._search(report)
        return self._schedule(report.frame_index, self._listen(report.frame_index), probes)

    def _search(self, report: PairReport) -> tuple[int, ...]:
        """Set the data's pair, and return the beams to probe."""
        if report.access_db is None:
            self._keep(report)
            return self._choose(report.frame_index)
        self._kept_db = report.access_db.T.copy()  # by receive beam, then broadcast beam
        self._rx, wide = self._strongest()
        return self._move(wide)

    def _schedule(self, frame: int, listen: int, wanted: tuple[int, ...]) -> Schedule:
        probes = [beam for beam in wanted if beam != self._tx][: self._most_probes]
        if probes:
            self._probed_at = frame
        return Schedule(self._tx, self._rx, listen, probes)

    def _keep(self, report: PairReport) -> None:
        """The data and the probes stand in for the broadcast beams over them."""
        self._kept_db -= self.ageing_db_s * report.elapsed_s
        schedule = report.schedule
        if schedule is None:
            return
        assert report.data_db is not None and report.probe_db is not None
        tx = schedule.tx
        power_db = report.data_db
        if schedule.probes and report.probe_db.max() > power_db:
            tx = schedule.probes[report.probe_db.argmax()]
            power_db = report.probe_db.max()
            self._tx = tx
        level_db = power_db - self._sent.boost_db[tx]
        self._kept_db[schedule.listen] = report.broadcast_db
        self._kept_db[schedule.rx, self._sent.over[tx]] = level_db

    def _strongest(self) -> tuple[int, int]:
        return divmod(int(self._kept_db.argmax()), self._kept_db.shape[1])

    def _choose(self, frame: int) -> tuple[int, ...]:
        kept_db = self._kept_db
        own = self._sent.over[self._tx]
        rx = int(kept_db[:, own].argmax())
        if kept_db[rx, own] > kept_db[self._rx, own]:
            self._rx = rx
        waited = frame - self._probed_at
        if waited < self._delay:
            return ()
        rx, wide = self._strongest()
        margin_db = 0.0 if self._sent.all_broadcast else self.move_db
        if wide != own and kept_db[rx, wide] > kept_db[self._rx, own] + margin_db:
            self._rx = rx
            return self._move(wide)
        return self._sent.beside[self._tx][: self.probes] if waited >= self.probe_every else ()

    def _move(self, wide: int) -> tuple[int, ...]:
        under = self._sent.under[wide]
        self._tx = under[0]
        return under

    def _listen(self, frame: int) -> int:
        beside = self._beside[self._rx][:2]
        if beside and frame % self.beside_every == self.beside_every - 1:
            return beside[frame // self.beside_every % len(beside)]
        self._turn = (self._turn + 1) % len(self._beside)
        return self._turn
