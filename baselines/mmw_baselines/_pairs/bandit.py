"""Beam pairs as a bandit problem: each pair is an arm, and its reward drifts."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mmw_baselines._pairs.beam_layout import layout_of
from mmw_gym import PairContext, PairReport, Schedule

_FEWEST_PULLS = 1e-3  # keeps a forgotten arm's bound finite


@dataclass(kw_only=True)
class PairsBandit:
    """Discounted upper confidence bounds (Garivier and Moulines, 2011), with an arm for each pair.

    An arm's reward is its rate, log(1 + SNR). A frame pulls many arms: the data's and the probes'.
    A broadcast also counts as a faint pull of each narrow beam under it, without which hundreds of
    arms could never be tried in time. The data takes the arm with the best mean. Listening, which
    is free, and probing go to the arms with the highest bounds. It uses no sensor and no position.

    Attributes:
        discount: the share of its weight that a pull keeps in each frame.
        prior_weight: that of a reward of zero, toward which the mean of a neglected arm sinks.
        broadcast_weight: a broadcast's, against a pull of the arm itself.
        broadcast_loss_db: how far below a perfectly aimed narrow beam one under it is held to be.
        listen_bonus: the width of the bounds that choose the listening beam, in best means.
        probe_bonus: likewise for probes. An arm is probed when its bound passes the best mean.
        probes: the most in a frame.
    """

    kinds: ClassVar = ("pairs",)

    discount: float = 0.6
    prior_weight: float = 0.001
    broadcast_weight: float = 0.3
    broadcast_loss_db: float = 2.0
    listen_bonus: float = 0.1
    probe_bonus: float = 0.06
    probes: int = 12

    def reset(self, context: PairContext) -> None:
        layout = layout_of(context.base_station)
        self._over = np.array(layout.over)
        loss_db = 0.0 if layout.all_broadcast else self.broadcast_loss_db
        self._boost_db = np.array(layout.boost_db) - loss_db
        self._heard_weight = 1.0 if layout.all_broadcast else self.broadcast_weight
        self._most_probes = 0 if layout.all_broadcast else min(self.probes, context.most_probes)
        self._delay = context.report_delay
        self._probed_at = -self._delay
        shape = len(context.handset.beams), len(context.base_station.beams)
        self._tallies = np.zeros((2, *shape))  # discounted rewards, and discounted pulls
        self._listens = np.zeros(shape[0])  # discounted too, and counted before their reports come

    def act(self, report: PairReport) -> Schedule:
        self._learn(report)
        rewards, pulls = self._tallies
        means = rewards / (pulls + self.prior_weight)
        rx, tx = divmod(int(means.argmax()), means.shape[1])
        best = means[rx, tx]
        bonus = self.listen_bonus * best / np.sqrt(self._listens + _FEWEST_PULLS)
        bounds = means.max(axis=1) + bonus
        listen = int(bounds.argmax())
        self._listens[listen] += 1
        probes = []
        if self._most_probes and report.frame_index - self._probed_at >= self._delay:
            bounds = means[rx] + self.probe_bonus * best / np.sqrt(pulls[rx] + _FEWEST_PULLS)
            bounds[tx] = 0
            if bounds.max() > best:
                highest = np.argsort(-bounds, kind="stable")[: self._most_probes]
                probes = highest[bounds[highest] > best].tolist()
                self._probed_at = report.frame_index
        return Schedule(tx, rx, listen, probes)

    def _learn(self, report: PairReport) -> None:
        self._tallies *= self.discount
        self._listens *= self.discount
        rewards, pulls = self._tallies
        if report.access_db is not None:
            rewards += self._heard_weight * self._rates_under(report.access_db.T)
            pulls += self._heard_weight
            self._listens += 1
        schedule = report.schedule
        if schedule is None:
            return
        assert report.broadcast_db is not None and report.probe_db is not None
        rewards[schedule.listen] += self._heard_weight * self._rates_under(report.broadcast_db)
        pulls[schedule.listen] += self._heard_weight
        assert report.data_db is not None
        powers_db = report.data_db, *report.probe_db.tolist()
        for beam, power_db in zip((schedule.tx, *schedule.probes), powers_db, strict=True):
            rewards[schedule.rx, beam] += math.log1p(10 ** (power_db / 10))
            pulls[schedule.rx, beam] += 1

    def _rates_under(self, broadcast_db: np.ndarray) -> np.ndarray:
        return np.log1p(10 ** ((broadcast_db[..., self._over] + self._boost_db) / 10))
