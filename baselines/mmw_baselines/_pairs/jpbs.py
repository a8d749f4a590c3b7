"""The paper's joint positioning and beam selection, for beams at both ends."""

import math
from dataclasses import dataclass

import numpy as np

from mmw_baselines._pairs.round_robin import PairsRoundRobin
from mmw_gym import PairContext, PairReport, PoseFilter, Schedule

_WEIGHTS = np.array([2, 1, 1, 1, 1]) / 6  # of the rows of `PoseFilter.beam_gains`
_EXPOSED = 0.03  # of its gain so far, what the handset must have toward a path worth listening for


@dataclass(kw_only=True)
class PairsJpbs(PairsRoundRobin):
    """Filter the position and the heading, and point both ends by geometry.

    It probes the narrow beams that would be best anywhere within its uncertainty, when choosing
    among them blindly would cost enough. While the path is blocked, or another is stronger, it
    searches as `PairsRoundRobin` does, whose fields it has too. While geometry points the beams,
    the frames in which that would listen beside the data's beam go to measuring the heading.

    The route's `PoseFilter` is the attribute `pose`.

    Attributes:
        probe_loss: the share of the gain that doubt must cost before it probes.
        search_lead_db: by how much a power that the search has kept must beat the geometry's.
        return_every: in frames, how often the search listens for the path's return.
        wander_m_s: the filter's.
    """

    probe_loss: float = 0.05
    search_lead_db: float = 2.0
    return_every: int = 6
    wander_m_s: float = 0.4

    def reset(self, context: PairContext) -> None:
        super().reset(context)
        self.pose = PoseFilter(context, wander_m_s=self.wander_m_s)
        self._most_caught = 0.0

    def act(self, report: PairReport) -> Schedule:
        frame = report.frame_index
        self.pose.update(report)
        probes = self._search(report)
        sent, caught = self.pose.beam_gains()
        mean_sent = _WEIGHTS.dot(sent)
        mean_caught = _WEIGHTS.dot(caught)
        tx = int(mean_sent.argmax())
        rx = int(mean_caught.argmax())
        most_caught = mean_caught.item(rx)
        self._most_caught = max(self._most_caught, most_caught)
        snr = self.pose.path_gain * mean_sent.item(tx) * most_caught
        kept_db = self._kept_db.item(self._rx, self._sent.over[self._tx])
        kept_db += self._sent.boost_db[self._tx]
        listen = self._listen(frame)
        if snr > 0 and 10 * math.log10(snr) >= kept_db - self.search_lead_db:
            self._tx = tx
            self._rx = rx
            probes = self._rivals(frame, sent)
            if frame % self.beside_every == self.beside_every - 1:
                listen = _steepest(caught, rx)
        elif frame % self.return_every == 0 and most_caught > _EXPOSED * self._most_caught:
            listen = rx
        return self._schedule(frame, listen, probes)

    def _rivals(self, frame: int, sent: np.ndarray) -> tuple[int, ...]:
        """The narrow beams to probe."""
        best = sent.argmax(axis=1).tolist()
        if frame - self._probed_at < self._delay or best.count(self._tx) == len(best):
            return ()
        loss = 1 - _WEIGHTS.dot(sent[:, self._tx] / sent.max(axis=1))
        return tuple(dict.fromkeys(best)) if loss > self.probe_loss else ()


def _steepest(caught: np.ndarray, rx: int) -> int:
    """The other receive beam whose amplitude tells most of the heading."""
    amplitudes = np.sqrt(caught[1:3])
    slopes = abs(amplitudes[0] - amplitudes[1])
    slopes[rx] = 0
    return int(slopes.argmax())
