"""Tracking a measured beam from the position and probes together."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from mmw_baselines._fitted_beams import fitted_beams
from mmw_baselines._measured.faint_probes import faint_evidence
from mmw_baselines._measured.learnt_patterns import FLOOR, learn_patterns, lobe_centres, lobe_width
from mmw_baselines._measured.lobe_filter import LobeFilter, learn_dynamics
from mmw_baselines._measured.position_map import PositionMap
from mmw_gym import Commit, Context, InputError, Probe, Report, Sweeps

_MOST_PROBES, _LOCAL_BEAMS = 3, 4
_SIDE_LOBE, _CHECKED_DOUBT = 1.7, 0.1  # its distance in widths; the doubt that a check starts from
_BLOCKED_DB = 8.0
_CHECKED_ROUTE_FRAMES = 10  # on shorter routes a check does not earn its cost
_FAINT_DB = 12.0  # a site is faint if its usual best beam has less energy over the noise
_HALF_CLEAR_ENERGY = 2.0  # at which a probe is taken to clear half of the doubt that it could
_LEAST_CLARITY = 0.7  # for checks and searches, which otherwise mostly find noise
_MOST_FAINT_DOUBT = 3  # times the chance of a loss
_NO_BEAMS = np.empty(0, int)
_DB_PER_NEPER = 10 / math.log(10)
_DEGREES_OF_FREEDOM = 6.0  # of the likelihood, whose tails allow for a sweep unlike any before


@dataclass(kw_only=True)
class PositionTrack:
    """Follow the main lobe with the fixes, and probe when doubt costs more than a probe would.

    `fit` learns the beams' patterns, a map from fix to direction with its error at each place, and
    how fast the lobe and the GPS's bias change. A Kalman filter then tracks both, so the script
    probes often where the GPS is bad and hardly at all where it is good. It needs no positions.
    On a site whose beams are hardly stronger than the noise, probes say little, so it sends fewer.

    Attributes:
        horizon: what a probe is taken to save, in multiples of this frame's expected loss.
        window_mass: the share of the posterior that a probe covers.
        spacing: between a probe's beams, in widths of a main lobe.
        check_frames: how often it checks that it is not following a side lobe.
        weak_db: this far below the site's usual gain, it may be following a reflection.
        search_frames: how often it then searches all directions, which costs little data.
        loss_chance: the chance in each frame that the lobe has left the track.
        suspicion_db: the fade that doubles that chance, since a side lobe looks like a fade.
        recovery: how fast the gain that it expects returns to the site's usual one, in a frame.
        caution: multiplies the variance of what a beam is expected to receive.
        agility: multiplies the acceleration that `fit` measures.
        drift: multiplies the drift of the GPS's bias that `fit` measures.
        reach: the radius of the map's bumps, as a share of the median range.
        ridge: the penalty on the map's bumps.
    """

    horizon: float = 0.7
    window_mass: float = 0.96
    spacing: float = 0.9
    check_frames: int = 20
    weak_db: float = 6.0
    search_frames: int = 4
    loss_chance: float = 0.012
    caution: float = 0.9
    suspicion_db: float = 3.0
    recovery: float = 0.1
    agility: float = 1.5
    drift: float = 3.0
    reach: float = 0.25
    ridge: float = 3.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            most = 1 if name in ("window_mass", "loss_chance", "recovery") else math.inf
            if not 0 < value < most:
                raise InputError(f"{name}={value!r} is not allowed: it must lie in (0, {most}).")
        self._directions: np.ndarray | None = None

    def fit(self, sweeps: Sweeps) -> None:
        """Learn all that differs from site to site."""
        lit = sweeps.snr.any(axis=1)
        snr, route, position_m = sweeps.snr[lit], sweeps.route[lit], sweeps.position_m[lit]
        width = lobe_width(snr)
        centre, gain_db = lobe_centres(snr, width), 10 * np.log10(snr.max(axis=1))
        self._patterns = learn_patterns(snr, centre, width)
        self._best_share = self._patterns.rate_share.max(axis=0)

        # A weak sweep is likely a blocked one, whose lobe says little of where the receiver is.
        strong = gain_db > np.median(gain_db) - _BLOCKED_DB
        self._map, mapped = None, np.full(len(snr), np.nan)
        if (placed := strong & np.isfinite(position_m[:, 0])).any():
            fixes = position_m[placed], centre[placed], route[placed]
            self._map = PositionMap(*fixes, np.arcsin(sweeps.directions), self.reach, self.ridge)
            mapped[placed] = self._map.held_out
        dynamics = learn_dynamics(route, np.where(strong, centre, np.nan), mapped, gain_db, width)
        self._dynamics = dynamics._replace(
            acceleration=self.agility * dynamics.acceleration,
            bias_drift=self.drift * dynamics.bias_drift,
        )
        self._usual_gain = float(gain_db.mean()), float(gain_db.var()) + dynamics.gain_db2
        self._median_db = float(np.median(gain_db))
        gaps_s = np.diff(sweeps.time_s)[np.diff(sweeps.route) == 0]
        self._frame_s = float(np.median(gaps_s)) if len(gaps_s) else 0.1
        self._checks = len(sweeps) / len(sweeps.route_labels) >= _CHECKED_ROUTE_FRAMES
        self._directions = sweeps.directions

    def reset(self, context: Context) -> None:
        self._beams = fitted_beams("position-track", self._directions, context)
        self._context = context
        self._symbols_db = 10 * math.log10(context.radio.symbols)
        self._faint = self._median_db + self._symbols_db < _FAINT_DB
        self._filter = LobeFilter(self._dynamics, len(self._beams))
        self._gain_db, self._gain_db2 = self._usual_gain
        self._expected_db = self._gain_db
        self._lost, self._time_s = self.loss_chance, 0.0
        self._committed: int | None = None
        self._unsearched_frames = 0
        self._probed: np.ndarray = _NO_BEAMS

    def act(self, report: Report) -> Probe | Commit:
        if report.beams:
            self._take_in(self._probed, report.rsps)
        else:
            self._start_frame(report)
        shares = self._patterns.rate_share @ self._posterior
        best = int(shares.argmax())
        self._probed = self._choose_probe(best, self._best_share @ self._posterior - shares[best])
        cost = len(self._probed) + self._context.probe_overhead
        if len(self._probed) and report.transactions + cost < self._context.frame / 2:
            self._probes += 1
            self._searched |= len(self._probed) > _LOCAL_BEAMS
            return Probe([self._beams[beam] for beam in self._probed])
        self._committed = best
        return Commit(self._beams[best])

    def _choose_probe(self, best: int, expected_loss: float) -> np.ndarray:
        """The beams to probe next, or none."""
        if self._check_due and not self._probes:
            if self._committed is None or self._search_due:
                return self._spread(0, len(self._beams) - 1)
            apart = _SIDE_LOBE * self._patterns.width
            # Far from the map's direction it may be on a reflection, so it looks there too.
            mapped = self._likeliest if abs(self._likeliest - best) > 1.3 * apart else best
            return self._nearest(np.array([best - apart, best, best + apart, mapped]))
        saving = self.horizon * expected_loss * self._clarity()
        worth = saving * self._context.frame - self._context.probe_overhead
        if self._probes < _MOST_PROBES and worth > 2:
            tail, below = (1 - self.window_mass) / 2, np.cumsum(self._posterior)
            beams = self._spread(*np.interp([tail, 1 - tail], below, self._patterns.cells))
            if len(beams) < worth and not (self._searched and len(beams) > _LOCAL_BEAMS):
                return beams
        return _NO_BEAMS

    def _clarity(self) -> float:
        """A probe's worth, against a noiseless one's. With no fix, probes are all there is."""
        if not (self._faint and self._has_fix):
            return 1.0
        energy = 10 ** ((self._gain_db + self._symbols_db) / 10)
        return energy**2 / (energy**2 + _HALF_CLEAR_ENERGY**2)

    def _start_frame(self, report: Report) -> None:
        if self._committed is not None:
            # The data's pilots measured the last frame once more.
            if report.data_rsps > 0:
                self._take_in(np.array([self._committed]), np.array([report.data_rsps]))
            self._close_frame()
            self._filter.advance((report.time_s - self._time_s) / self._frame_s)
            self._gain_db2 += self._dynamics.gain_db2
            if self._faint:
                self._forget_gain()
        self._likeliest = self._filter.direction[0]
        self._has_fix = report.has_position and self._map is not None
        if self._has_fix and self._map is not None:
            self._likeliest, variance = self._map.predict(report.position_m)
            self._filter.take_fix(self._likeliest, variance)
        self._time_s, self._probes, self._searched = report.time_s, 0, False

        weak = self._gain_db < self._median_db - self.weak_db
        self._search_due = weak and self._unsearched_frames >= self.search_frames
        self._check_due = self._checks and report.frame_index % self.check_frames == 0
        if self._clarity() < _LEAST_CLARITY:
            self._search_due = self._check_due = False
        if self._search_due:
            self._check_due, self._expected_db = True, self._median_db
        if self._check_due:
            self._lost = max(self._lost, _CHECKED_DOUBT)

        cells, (mean, variance) = self._patterns.cells, self._filter.direction
        mean = min(max(mean, 0.0), cells[-1])
        track = np.exp(-0.5 * (cells - mean) ** 2 / max(variance, cells[1] ** 2 / 4))
        track *= (1 - self._lost) / track.sum()
        astray = 1 / (1 + ((cells - self._likeliest) / (2 * self._patterns.width)) ** 2)
        astray *= self._lost / astray.sum()
        self._posterior = track + astray
        # If the lobe is elsewhere, then it has not faded.
        self._gain_at = self._gain_db + self._fade_db() * astray / self._posterior

    def _forget_gain(self) -> None:
        """Faint probes hardly pin the gain down, so it must return to the usual and not wander."""
        usual_db, usual_db2 = self._usual_gain
        kept = min(usual_db2 / (usual_db2 + self._dynamics.gain_db2), 1 - self.recovery)
        self._gain_db = usual_db + math.sqrt(kept) * (self._gain_db - usual_db)
        self._gain_db2 = min(self._gain_db2, usual_db2)

    def _take_in(self, beams: np.ndarray, rsps: np.ndarray) -> None:
        """Weigh each cell by the powers, with the path's gain in that cell integrated out."""
        reported, noise = rsps > 0, 1 / self._context.radio.symbols
        if not reported.any():
            return
        powers = rsps[reported]
        weaker = powers < powers.max()
        powers = np.where(weaker, 10**0.1 * powers, powers)  # rounded down, by 1 dB on average
        if self._faint:
            unrounded = np.zeros(len(beams))
            unrounded[reported] = powers
            self._take_in_faint(beams, unrounded / noise)
            return
        floor = FLOOR * 10 ** (self._gain_db / 10)
        level_db = 10 * np.log10(np.maximum(powers - noise, noise / 2) + floor)
        noise_db2 = _DB_PER_NEPER**2 * noise * (2 * powers + noise) / (powers + noise + floor) ** 2
        noise_db2 += np.where(weaker, 1 / 3, 1 / 12)

        patterns, heard, unheard = self._patterns, beams[reported], beams[~reported]
        weight = 1 / (self.caution * patterns.variance_db2[heard] + noise_db2[:, None])
        excess_db = level_db[:, None] - patterns.level_db[heard] - self._gain_at
        precision, pull = weight.sum(axis=0) + 1 / self._gain_db2, (weight * excess_db).sum(axis=0)
        misfit = (weight * excess_db**2).sum(axis=0) - pull**2 / precision
        self._gain_at += pull / precision
        if len(unheard):  # they were no stronger than the weakest that was reported
            over_db = patterns.level_db[unheard] + self._gain_at - level_db.min()
            spread_db2 = self.caution * patterns.variance_db2[unheard] + noise_db2.max() + 1
            misfit += (np.maximum(over_db, 0) ** 2 / spread_db2).sum(axis=0)
        tails = (1 + misfit / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + len(heard)) / 2)
        self._posterior *= tails * np.sqrt(weight.prod(axis=0) / precision)
        self._posterior /= self._posterior.sum()
        self._gain_db2 = float(self._posterior @ (1 / precision))

    def _take_in_faint(self, beams: np.ndarray, energies: np.ndarray) -> None:
        energy_db = self._gain_at + self._symbols_db
        evidence = faint_evidence(self._patterns, beams, energies, energy_db, self._gain_db2)
        self._posterior *= evidence.likelihood
        self._posterior /= self._posterior.sum()
        self._gain_at = evidence.gain_db - self._symbols_db
        self._gain_db2 = float(self._posterior @ evidence.gain_db2)

    def _close_frame(self) -> None:
        """The posterior's main peak goes to the filter. The rest is the chance of being lost."""
        cells, posterior = self._patterns.cells, self._posterior
        radius = max(self._patterns.width, 3 * math.sqrt(self._filter.direction[1]))
        peak = posterior * (np.abs(cells - cells[posterior.argmax()]) <= radius)
        mass = peak.sum()
        mean = peak @ cells / mass
        self._filter.take_posterior(mean, peak @ (cells - mean) ** 2 / mass)
        self._gain_db = float(peak @ self._gain_at / mass)
        self._expected_db += self.recovery * (self._usual_gain[0] - self._expected_db)
        if self._searched or self._gain_db > self._expected_db:
            self._expected_db = self._gain_db
        self._unsearched_frames = 1 if self._searched else self._unsearched_frames + 1
        suspicion = 1 + (self._fade_db() / self.suspicion_db) ** 2
        self._lost = min(1 - mass + self.loss_chance * suspicion, 0.5)
        if self._faint and self._has_fix:  # doubt that no probe clears would only pile up
            self._filter.hold_to_map()
            self._lost = min(self._lost, _MOST_FAINT_DOUBT * self.loss_chance)

    def _fade_db(self) -> float:
        return max(self._expected_db - self._gain_db, 0.0)

    def _spread(self, low: float, high: float) -> np.ndarray:
        """At least two evenly spaced beams, which cover this window."""
        apart = max(self.spacing * self._patterns.width, 1.0)
        count = max(2, math.ceil((high - low) / apart))
        return self._nearest((low + high) / 2 + apart * (np.arange(count) - (count - 1) / 2))

    def _nearest(self, directions: np.ndarray) -> np.ndarray:
        return np.unique(np.clip(np.rint(directions), 0, len(self._beams) - 1).astype(int))
