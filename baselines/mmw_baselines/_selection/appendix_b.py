"""The paper's Appendix B: side beams that minimise the PEB on the estimated channel."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mmw_baselines._selection.jpbs import ContinuousJpbs, DiscreteJpbs
from mmw_gym import Beam, Radio, Report, predicted_peb_m

OFFSETS_PER_NULL = 16  # the search's steps, up to the plain rule's offset of 2/n


def _best_set(
    radio: Radio, report: Report, beams: Sequence[Beam] | np.ndarray, sets: np.ndarray
) -> list[int] | None:
    """The set with the least predicted PEB. Of several that tie but for rounding, the first."""
    peb_m = predicted_peb_m(radio, report, beams, sets)
    least_m = peb_m.min()
    return sets[(peb_m <= least_m * (1 + 1e-9)).argmax()].tolist() if least_m < math.inf else None


@functools.lru_cache(maxsize=32)
def _triples(antennas: int) -> np.ndarray:
    """Beam 0 of a level, with each pair of the others."""
    first, second = np.triu_indices(antennas - 1, 1)
    return np.column_stack([first + 1, np.zeros_like(first), second + 1])


class OptimisedDiscreteJpbs(DiscreteJpbs):
    """D-JPBS whose jumps send the beam nearest the estimate, and the best pair of the others."""

    def _at_estimate(self, antennas: int, report: Report) -> Sequence[Beam]:
        if report.paths:
            level = self._codebook.level(antennas)
            nearest = level.index(self._codebook.around(math.sin(report.aod_rad), antennas, 1)[0])
            sets = (_triples(antennas) + nearest) % antennas
            if best := _best_set(self._radio, report, level, sets):
                return [level[index] for index in best]
        return super()._at_estimate(antennas, report)


class OptimisedContinuousJpbs(ContinuousJpbs):
    """C-JPBS whose jumps send a beam at the estimate, and two at the best offset from it."""

    def _at_estimate(self, antennas: int, report: Report) -> Sequence[Beam]:
        if report.paths:
            centre = OFFSETS_PER_NULL * antennas // 2  # that many steps reach round the period
            step = 1 / (OFFSETS_PER_NULL * antennas * self._radio.spacing_wavelengths)
            directions = math.sin(report.aod_rad) + step * np.arange(-centre, centre + 1)
            beams = np.column_stack([np.full(len(directions), antennas), directions])
            sets = centre + np.outer(np.arange(1, centre + 1), [-1, 0, 1])
            if best := _best_set(self._radio, report, beams, sets):
                return [Beam(antennas, float(directions[index])) for index in best]
        return super()._at_estimate(antennas, report)
