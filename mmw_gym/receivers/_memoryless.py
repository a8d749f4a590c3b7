"""What the receivers that start each frame afresh have in common."""

import math

import numpy as np

from mmw_gym.numerics._elementary import power
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.numerics._random import DATA_NOISE, complex_normal
from mmw_gym.physics._paths import LOST, LinkBatch
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._reporting import report_nothing


class Memoryless:
    """A frame's first report holds the power of the last frame's data, and nothing else."""

    noisy = True

    def begin(self, radio: Record, links: LinkBatch, reports: Reports, rows: np.ndarray) -> None:
        """There is nothing to forget."""

    def next_frame(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        _start_afresh(radio, links.summary, self.noisy, reports, rows)


@jitable
def data_power(radio: Record, link: Record) -> float:
    """|y|^2 / N of the pilots in the last frame's data; 0 if that frame was lost."""
    if link.data_snr == LOST:
        return 0.0
    heard = math.sqrt(radio.symbols * link.data_snr) + complex_normal(link.key, DATA_NOISE, 0)
    return power(heard) / radio.symbols


@stage
def _start_afresh(
    radio: Record, links: np.ndarray, noisy: bool, reports: Reports, rows: np.ndarray
) -> None:
    for row in rows:
        link, estimate = links[row], reports.estimate[row]
        report_nothing(estimate, reports.belief[row])
        estimate.data_rsps = data_power(radio, link) if noisy else max(link.data_snr, 0.0)
