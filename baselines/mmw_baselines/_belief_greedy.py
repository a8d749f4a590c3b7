"""A script that probes wherever the belief is, and stops once it is sure."""

from dataclasses import dataclass

import numpy as np

from mmw_baselines._fan import fan
from mmw_gym import Beam, Commit, Context, Probe, Report
from mmw_gym.envs._transmitter import fan_spacing


def narrowest_window(belief: np.ndarray, mass: float) -> tuple[float, float]:
    """The centre and the width, in u, of the shortest arc of cells that holds this much."""
    cells = len(belief)
    below = np.concatenate([belief, belief]).cumsum(dtype=np.float64)
    lengths = below.searchsorted(below[:cells] - belief + mass) - np.arange(cells) + 1
    first = int(lengths.argmin())
    return (2 * first + lengths[first] - 1) / cells - 1, 2 * lengths[first] / cells


def mass_near(belief: np.ndarray, direction: float, reach: float) -> float:
    """The belief within `reach` of a direction, around the circle."""
    cells = len(belief)
    first, last = np.ceil((direction - reach + 1) * cells / 2), (direction + reach + 1) * cells // 2
    return float(belief.take(range(int(first), int(last) + 1), mode="wrap").sum(dtype=np.float64))


@dataclass
class BeliefGreedy:
    """Cover the narrowest window that holds most of the belief; commit at its peak once sure."""

    opening_antennas: int = 5
    opening_beams: int = 5
    beams: int = 3
    window_mass: float = 0.8
    sure_mass: float = 0.95
    sure_within: float = 1.3

    def reset(self, context: Context) -> None:
        self._context = context

    def act(self, report: Report) -> Probe | Commit:
        radio, context = self._context.radio, self._context
        spacing = radio.spacing_wavelengths
        if not report.beams:
            n = min(self.opening_antennas, radio.tx_antennas)
            return Probe(fan(n, 0.0, self.opening_beams, fan_spacing(n, spacing, False)))
        sure = mass_near(report.belief, report.aim, self.sure_within / radio.tx_antennas)
        if (
            sure >= self.sure_mass
            or report.transactions + self.beams + context.probe_overhead >= context.frame
        ):
            return Commit(Beam(radio.tx_antennas, report.aim))
        centre, width = narrowest_window(report.belief, self.window_mass)
        n = int(np.clip(1.7 * self.beams / width, 2, radio.tx_antennas))
        return Probe(fan(n, centre, self.beams, fan_spacing(n, spacing, False)))
