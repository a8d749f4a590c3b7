"""A predictor in the loop: measure a few beams, probe its first K, and send on the best."""

import numbers
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from mmw_baselines._fitted_beams import fitted_beams
from mmw_baselines._pairs.beam_layout import layout_of
from mmw_gym import (
    Beam,
    BeamRanker,
    Commit,
    Context,
    InputError,
    PairContext,
    PairReport,
    Probe,
    Report,
    Schedule,
    Sweeps,
)

_CURIOSITY_DB = 2.0  # a receive beam's claim to listen grows by this in each frame that it waits


class TopK:
    """Each frame, probe the measured beams, then a predictor's first `k`, and use the strongest.

    In beam pairs the measured beams are the broadcast, which is free, and what the probes find
    serves the frame in which their report arrives.

    Args:
        predictor: as for `mmw_gym.predict`, like `measured`, `candidates`, `position` and
            `history`. It is fitted anew to each task's training episodes, as they are reported.
        k: how many candidates to probe. With 1 there is nothing to choose, so none is probed.
    """

    kinds = ("selection", "tracking", "pairs")
    fits_simulated = True

    def __init__(
        self,
        predictor: Any = "mlp",
        measured: Any = None,
        k: int = 3,
        *,
        candidates: Any = None,
        position: bool = False,
        history: int = 0,
    ) -> None:
        if isinstance(k, bool) or not isinstance(k, numbers.Integral) or k < 1:
            raise InputError(f"k={k!r} is not allowed: it must be a whole number, at least 1.")
        self.k: int = int(k)
        self._ranker: BeamRanker = BeamRanker(
            predictor, measured, candidates, position=position, history=history
        )
        self._history: int = history
        self._directions: np.ndarray | None = None

    def fit(
        self, sweeps: Sweeps, measure: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        """Learn from the training routes. `measure` is as for `BeamRanker.fit`, or else exact."""
        self._ranker.fit(sweeps, measure or np.asarray)
        if self.k > (count := len(self._ranker.candidates)):
            raise InputError(f"k={self.k} is not allowed: there are only {count} candidates.")
        about = sweeps.describe()
        self._reversed = bool((about["orientation"] or about["settings"])["reverse_beams"])
        self._directions = sweeps.directions

    def reset(self, context: Context | PairContext) -> None:
        if self._directions is None:
            raise InputError("TopK has learnt nothing yet. In your own loop, call `fit` first.")
        shortlist = _Shortlist(self._ranker, self.k, self._history)
        self._player: Any
        if isinstance(context, PairContext):
            self._player = _OnPairs(shortlist, context, len(self._directions))
            return
        if context.beams is None:
            antennas = context.radio.tx_antennas
            beams = tuple(Beam(antennas, direction) for direction in self._directions.tolist())
        else:
            beams = fitted_beams("TopK", self._directions, context)
        # The ranker numbers beams as their source does, and a context by rising direction.
        self._player = _OnLine(shortlist, context, beams[::-1] if self._reversed else beams)

    def act(self, report: Report | PairReport) -> Probe | Commit | Schedule:
        return self._player.act(report)


class _Shortlist:
    """The predictor's first K, with one episode's memory of what was measured."""

    def __init__(self, ranker: BeamRanker, k: int, history: int) -> None:
        self.ranker = ranker
        self.k = k
        self._remembered = history + 1
        self._recent_db: deque[np.ndarray] = deque(maxlen=self._remembered)

    def after(self, heard_db: np.ndarray, position_m: np.ndarray | None) -> list[int]:
        self._recent_db.extendleft([heard_db] * (1 if self._recent_db else self._remembered))
        return self.ranker.rank(np.array(self._recent_db), position_m)[: self.k].tolist()


class _OnLine:
    """Selection and tracking: both probes and the commit are in one frame."""

    def __init__(self, shortlist: _Shortlist, context: Context, beams: tuple[Beam, ...]) -> None:
        self._shortlist = shortlist
        self._beams = beams
        self._measured = [beams[beam] for beam in shortlist.ranker.measured]
        self._tried: list[Beam] = []
        probes = [len(self._measured), shortlist.k * (shortlist.k > 1)]
        _require_room(1 + sum(size + context.probe_overhead for size in probes if size), context)

    def act(self, report: Report) -> Probe | Commit:
        if not report.beams:
            self._tried = []
            if self._measured:
                return Probe(self._measured)
        if self._tried:
            return Commit(self._tried[report.rsps.argmax()])
        with np.errstate(divide="ignore"):
            heard_db = 10 * np.log10(report.rsps)
        first = self._shortlist.after(heard_db, report.position_m if report.has_position else None)
        self._tried = [self._beams[beam] for beam in first]
        return Probe(self._tried) if len(first) > 1 else Commit(self._tried[0])


class _OnPairs:
    """Beam pairs. The predictor names narrow beams, and a plain rule the receive beam.

    It keeps the last broadcast that each receive beam heard, and receives with the loudest. The
    data's own power shows when that one fades.
    """

    def __init__(self, shortlist: _Shortlist, context: PairContext, fitted_beams: int) -> None:
        narrow = len(context.base_station.beams)
        ranker = shortlist.ranker
        if narrow + len(context.base_station.broadcast_beams) != fitted_beams:
            raise InputError("TopK was fitted to other beams than this base station's. Fit again.")
        if (ranker.measured < narrow).any() or (ranker.candidates >= narrow).any():
            raise InputError(
                f"In beam pairs TopK measures broadcast beams, from {narrow} on, and its "
                "candidates are the narrow ones below that. Leave measured and candidates out."
            )
        _require_room(1 + (shortlist.k + context.probe_overhead) * (shortlist.k > 1), context)
        self._shortlist = shortlist
        self._measured = ranker.measured - narrow
        self._asked_at = np.zeros(len(context.handset.beams))  # its report may be on its way
        self._boost_db = layout_of(context.base_station).boost_db  # over its broadcast beam
        self._tx: int | None = None
        self._position_m: np.ndarray | None = None

    def act(self, report: PairReport) -> Schedule:
        self._take_in(report)
        level_db = self._level_db
        rx = level_db.argmax()
        listen = (level_db + _CURIOSITY_DB * (report.frame_index - self._asked_at)).argmax()
        self._asked_at[listen] = report.frame_index
        first = self._shortlist.after(self._heard_db[self._measured, rx], self._position_m)
        if len(first) == 1:
            return Schedule(first[0], int(rx), int(listen))
        return Schedule(first[0] if self._tx is None else self._tx, int(rx), int(listen), first)

    def _take_in(self, report: PairReport) -> None:
        if report.access_db is not None:
            self._heard_db = report.access_db.copy()
            self._level_db = self._heard_db.max(axis=0)
        for position_m in report.position_m, report.fix_m:
            if position_m is not None:
                self._position_m = position_m[:2]
        if report.schedule is None:
            return
        assert report.data_db is not None and report.probe_db is not None
        sent = report.schedule
        powers_db = [report.data_db, *report.probe_db]
        self._tx = (sent.tx, *sent.probes)[int(np.argmax(powers_db))]
        self._level_db[sent.rx] = max(powers_db) - self._boost_db[self._tx]
        self._heard_db[:, sent.listen] = report.broadcast_db
        self._level_db[sent.listen] = self._heard_db[:, sent.listen].max()


def _require_room(transactions: int, context: Context | PairContext) -> None:
    if transactions > context.frame:
        raise InputError(
            f"TopK needs {transactions} transactions, and a frame has {context.frame}. Measure "
            "fewer beams, lower k, or raise frame."
        )
