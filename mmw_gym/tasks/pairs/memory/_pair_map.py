"""The map of arrivals, for one script."""

from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import stage
from mmw_gym.protocol._pairs import PairContext, PairReport, Schedule
from mmw_gym.support._errors import InputError
from mmw_gym.tasks.pairs._records import Inbox, empty_inbox
from mmw_gym.tasks.pairs._script_io import check_schedule
from mmw_gym.tasks.pairs.memory._atlas import Atlas, atlas_of
from mmw_gym.tasks.pairs.memory._outlook import (
    Memory,
    empty_memory,
    empty_room,
    note_schedule,
    remember,
    write_rivals,
)

_ROW = np.zeros(1, np.int64)


class Candidate(NamedTuple):
    """A pair for the data, with the SNR expected of it and how much that is in doubt, up to 1."""

    tx: int
    rx: int
    snr_db: float
    doubt: float


class PairMap:
    """What `BeamPairs-v0` remembers of one route's reports, for a script to use.

    It holds the power that arrives from each direction, which the sensor turns with the handset,
    and the broadcast beams that carry it. In each frame call `update`, choose, and call `note`.

    Attributes:
        candidates: three pairs, each with `tx`, `rx`, `snr_db` and `doubt`: with the latest
            schedule's receive beam, with the best other one, and with the best on another path.
        listeners: two receive beams: the most promising for how little it was heard, and the one
            that covers what was heard least.
        shortfall_db: by how much the latest report's data fell short of what the map expected.
    """

    def __init__(self, context: PairContext) -> None:
        self._narrow = len(context.base_station.beams)
        self._receivers = len(context.handset.beams)
        broadcast = len(context.base_station.broadcast_beams)
        self._atlas = atlas_of(context.base_station, context.handset)
        self._memory = empty_memory(self._atlas, 1, context.report_delay, context.radio.symbols)
        self._room = empty_room(self._atlas)
        self._inbox = empty_inbox(1, broadcast, self._receivers, self._narrow)
        self._next_frame = 0
        self.candidates: list[Candidate] = []
        self.listeners: list[int] = []
        self.shortfall_db = 0.0

    def update(self, report: PairReport) -> None:
        """Take in a frame's report. It must get each in turn, from the first."""
        if report.frame_index != self._next_frame:
            raise InputError(
                f"This map expects the report of frame {self._next_frame}, and got that of frame "
                f"{report.frame_index}. Make a new one for each route, and update it once a frame."
            )
        self._next_frame += 1
        _post(report, self._inbox)
        remember(self._atlas, self._inbox, self._memory, self._room, _ROW)
        self.candidates = [
            Candidate(tx, rx, snr_db, doubt)
            for tx, rx, _, snr_db, _, _, doubt, _ in self._memory.candidates[0].tolist()
        ]
        outlook = self._memory.outlooks[0]
        self.listeners = outlook["listeners"].tolist()
        self.shortfall_db = float(outlook["shortfall_db"])

    def rivals(self, candidate: Candidate, count: int) -> list[int]:
        """The narrow beams that are likeliest to beat this candidate's own, to probe."""
        if candidate not in self.candidates:
            raise InputError(f"{candidate!r} is not one of this frame's `candidates`.")
        probes = np.zeros(min(max(count, 0), self._narrow - 1), np.int16)
        _rivals(self._atlas, self._memory, self.candidates.index(candidate), probes)
        return probes.tolist()

    def note(self, schedule: Schedule) -> Schedule:
        """Tell it what is being scheduled. It returns the same schedule."""
        check_schedule(schedule, self._narrow, self._receivers)
        _note(self._memory, schedule.tx, schedule.rx, schedule.listen, len(schedule.probes))
        return schedule


def _post(report: PairReport, inbox: Inbox) -> None:
    """Write a report as the engine would have, but for the positions, which the map ignores."""
    sensed = inbox.sensed[0]
    sensed["frame_index"] = report.frame_index
    sensed["elapsed_s"] = report.elapsed_s
    sensed["has_attitude"] = report.attitude is not None
    if report.attitude is not None:
        sensed["attitude"] = report.attitude
    if report.access_db is not None:
        inbox.access_db[0] = report.access_db
    heard = inbox.heard
    if (sent := report.schedule) is None:
        heard.head["has_report"] = False
        return
    beams = sent.tx, sent.rx, sent.listen, len(sent.probes)
    heard.head[0] = True, False, report.reported_frame, *beams, report.data_db, 0.0, 0.0
    heard.broadcast_db[0] = report.broadcast_db
    if sent.probes:
        heard.probes[0, : len(sent.probes)] = sent.probes
        heard.probe_db[0, : len(sent.probes)] = report.probe_db


@stage
def _rivals(atlas: Atlas, memory: Memory, choice: int, probes: np.ndarray) -> None:
    write_rivals(atlas, memory, 0, choice, probes)


@stage
def _note(memory: Memory, tx: int, rx: int, listen: int, probes: int) -> None:
    note_schedule(memory, 0, tx, rx, listen, probes)
