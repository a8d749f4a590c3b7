"""A script that probes wherever the belief is, and stops once it is sure."""

from dataclasses import dataclass

import numpy as np

from mmw_baselines._aliases import folded, periods
from mmw_baselines._stopping import opening_beams, should_stop
from mmw_gym import Beam, Commit, Context, Probe, Report, fan, range_std_m


def narrowest_window(belief: np.ndarray, mass: float) -> tuple[float, float]:
    """The centre and the width, in u, of the shortest arc of cells that holds this much."""
    cells = len(belief)
    below = np.concatenate([belief, belief]).cumsum(dtype=np.float64)
    lengths = below.searchsorted(below[:cells] - belief + mass) - np.arange(cells) + 1
    first = int(lengths.argmin())
    length = int(lengths[first])
    return (2 * first + length - 1) / cells - 1, 2 * length / cells


@dataclass(kw_only=True)
class BeliefGreedy:
    """Cover the narrowest window that holds most of the belief, and commit at its peak once sure.

    Attributes:
        opening_beams: of the first fan, which is centred on boresight.
        opening_extra_antennas: how many more antennas than beams that fan has.
        opening_width: the span of u that it covers.
        window_mass: the share of the belief that a later fan covers.
        wide: the width in u above which a window gets `wide_beams`.
        wide_beams: the beams over a wide window.
        narrow_beams: the beams over any other.
        spacing: how far apart those beams are in u, times n.
        most_growth: the most that the antennas are multiplied by from one fan to the next.
        enough_gain: commit once the aim is expected to give this share of the best SNR.
        impatience: that share falls by this much times the square of the frame's spent part.
        typical_error: the position error to plan for, as a multiple of its deviation.
    """

    opening_beams: int = 8
    opening_extra_antennas: int = 0
    opening_width: float = 1.8
    window_mass: float = 0.5
    wide: float = 0.25
    wide_beams: int = 5
    narrow_beams: int = 3
    spacing: float = 1.85
    most_growth: float = 16.0
    enough_gain: float = 0.9
    impatience: float = 0.5
    typical_error: float = 0.65

    def reset(self, context: Context) -> None:
        self._context, self._radio = context, context.radio
        self._periods = periods(context)

    def act(self, report: Report) -> Probe | Commit:
        if not report.beams:
            return self._opening(report)
        centre, width = narrowest_window(folded(report.belief, self._periods), self.window_mass)
        count = self.wide_beams if width > self.wide else self.narrow_beams
        centre /= self._periods
        width /= self._periods
        if not should_stop(self._context, report, count, self.enough_gain, self.impatience):
            covering = self.spacing * count / (2 * self._radio.spacing_wavelengths * width)
            most = self.most_growth * report.beams[0].antennas
            return self._fan(min(covering, most), centre, count, self.spacing)
        if count := self._beams_for_position(report):
            return self._fan(self._radio.tx_antennas, report.aim, count, 1 / count)
        return Commit(Beam(self._radio.tx_antennas, report.aim))

    def _opening(self, report: Report) -> Probe | Commit:
        count = opening_beams(self._context, self.opening_beams)
        if not count:
            return Commit(Beam(self._radio.tx_antennas, report.aim))
        antennas = count + self.opening_extra_antennas
        return self._fan(antennas, 0.0, count, self.opening_width * antennas / count)

    def _fan(self, antennas: float, centre: float, count: int, spacing: float) -> Probe:
        n = min(max(int(antennas), 2), self._radio.tx_antennas)
        return Probe(fan(n, centre, count, spacing / (2 * self._radio.spacing_wavelengths * n)))

    def _beams_for_position(self, report: Report) -> int:
        """Where the position counts: how many more beams at the aim pay for their transactions."""
        context = self._context
        if not (context.position_weight and report.has_position):
            return 0
        counts = np.arange(context.frame // 4 + 1)
        spent = report.transactions + counts + context.probe_overhead * (counts > 0) + 1
        # Range limits the position once the beams are narrow, and it improves with energy.
        per_beam = 1 / range_std_m(self._radio, 1.0) ** 2
        variance = report.covariance[0, 0] + report.covariance[1, 1]
        error_m = self.typical_error / np.sqrt(1 / variance + counts * per_beam * report.aim_snr)
        scores = (1 - spent / context.frame) * context.position_factor(error_m)
        return int(scores.argmax())
