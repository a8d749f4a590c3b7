"""Readings of the paper's rule for when two paths count as one."""

import numpy as np

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._paths import LinkBatch, resolve
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._sampled import SampledLinks
from mmw_gym.scenarios._scenario import Scenario

PRINTED, NONE, ARRAY = "printed", "none", "array"
RESOLUTIONS = {
    PRINTED: "the printed rule for resolving paths",
    NONE: "no paths merged",
    ARRAY: "paths resolved as in the environments",
}


def merging_sines(resolution: str, radio: Radio) -> float:
    """Paths whose delays cannot be told apart merge if their AOAs' sines are at most this apart."""
    return {
        PRINTED: radio.spacing_wavelengths / radio.rx_antennas,  # Nr lambda |difference| <= d
        NONE: -1.0,  # not even equal sines
        ARRAY: 1 / (radio.rx_antennas * radio.spacing_wavelengths),
    }[resolution]


class RegroupedLinks(SampledLinks):
    """The links of a scenario, with their paths resolved by one of `RESOLUTIONS`."""

    def __init__(self, scenario: Scenario, resolution: str) -> None:
        super().__init__(scenario)
        self._sines = merging_sines(resolution, scenario.radio)

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        super().begin(radio, plans, links, rows)
        # `resolve` merges what an array cannot tell apart, so it gets the array with this limit.
        antennas = 1 / (self._sines * radio.spacing_wavelengths)
        _regroup(radio._replace(rx_antennas=antennas), links, rows)


@kernel
def _regroup(radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
    for row in rows:
        resolve(radio, links.summary[row], links.paths[row], links.followed[row])
