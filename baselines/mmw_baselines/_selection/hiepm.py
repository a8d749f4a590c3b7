"""Hierarchical posterior matching (Chiu, Ronquillo and Javidi, arXiv 1812.07722)."""

from dataclasses import dataclass

import numpy as np

from mmw_baselines._aliases import folded, periods
from mmw_baselines._stopping import should_stop
from mmw_gym import Beam, Commit, Context, Probe, Report


def matching_node(belief: np.ndarray, depth: int) -> tuple[int, int]:
    """The (level, index) of the node whose mass is nearest one half, in a binary tree over u.

    Descend into the heavier child while it holds over half. Then it or its parent is nearest.
    """
    below = np.concatenate([[0.0], belief.cumsum(dtype=np.float64)])
    index, parent_mass = 0, np.inf  # the root is no beam
    for level in range(1, depth + 1):
        low, middle, high = (below[(2 * index + k) * len(belief) >> level] for k in range(3))
        index, mass = (
            2 * index + int(high - middle > middle - low),
            max(middle - low, high - middle),
        )
        if mass <= 0.5:
            return (level, index) if 0.5 - mass <= parent_mass - 0.5 else (level - 1, index // 2)
        parent_mass = mass
    return depth, index


@dataclass(kw_only=True)
class PosteriorMatching:
    """hiePM: ask whether the path lies in the node of the tree that holds about half the belief.

    A node's beam is steered at its centre, on as many contiguous antennas as fit its width.

    Attributes:
        splits: send the node's descendants this many levels down. The original has 0, one beam
            a probe, but here each probe has an overhead.
        enough_gain: as for `BeliefGreedy`.
        impatience: as for `BeliefGreedy`.
    """

    splits: int = 2
    enough_gain: float = 0.93
    impatience: float = 0.5

    def reset(self, context: Context) -> None:
        self._context, radio = context, context.radio
        self._periods = periods(context)
        lobes = 2 * radio.spacing_wavelengths / self._periods * radio.tx_antennas
        self._depth = max(1, int(lobes).bit_length() - 1)

    def act(self, report: Report) -> Probe | Commit:
        radio, count = self._context.radio, 1 << self.splits
        if should_stop(self._context, report, count, self.enough_gain, self.impatience):
            return Commit(Beam(radio.tx_antennas, report.aim))
        level, index = matching_node(folded(report.belief, self._periods), self._depth)
        width = 2 / (count << level) / self._periods
        antennas = min(max(round(1 / (radio.spacing_wavelengths * width)), 2), radio.tx_antennas)
        centres = (
            -1 / self._periods + (index * count + part + 0.5) * width for part in range(count)
        )
        return Probe(Beam(antennas, centre) for centre in centres)
