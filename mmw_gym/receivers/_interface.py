"""The interface of a receiver, and the arrays that it reads and writes."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import Radio

PROGRESS = np.dtype(
    [
        ("transactions", np.int64),
        ("first", np.int64),  # the latest probe is beams[first:sent]
        ("sent", np.int64),
        ("probes", np.int64),  # like the rest, in this frame
        ("ordered_first", np.int64),  # the beams of the latest order, a commit's too
        ("ordered_stop", np.int64),
    ],
    align=True,
)
ESTIMATE = np.dtype(  # the scalar part of a `Report`, which says what each field means
    [
        ("has_position", np.bool_),
        ("position_m", np.float64, 2),
        ("orientation_rad", np.float64),
        ("covariance", np.float64, (3, 3)),
        ("aod_rad", np.float64),
        ("aod_std_rad", np.float64),
        ("aim", np.float64),
        ("aim_std", np.float64),
        ("aim_snr", np.float64),
        ("paths", np.int64),
        ("frame_index", np.int64),
        ("time_s", np.float64),
        ("data_rsps", np.float64),
        ("elapsed_s", np.float64),  # since the frame before
        ("aim_rate", np.float64),  # in u per second, from a receiver that follows it
    ],
    align=True,
)
ESTIMATED_PATH = np.dtype(
    [
        ("delay_s", np.float64),
        ("aod_rad", np.float64),
        ("aoa_rad", np.float64),
        ("gain", np.complex128),
        ("scatterer_x_m", np.float64),  # NaN for none
        ("scatterer_y_m", np.float64),
    ],
    align=True,
)


class Probes(NamedTuple):
    """What the transmitter has sent in each episode of a batch."""

    progress: np.ndarray  # [episode] of PROGRESS
    beams: np.ndarray  # [episode, beam] of BEAM, every beam of this frame so far
    committed: np.ndarray  # [episode] of BEAM: what the last frame to end sent its data on


class Reports(NamedTuple):
    """What the receiver has fed back in each episode of a batch."""

    estimate: np.ndarray  # [episode] of ESTIMATE
    rsps: np.ndarray  # [episode, beam], like Probes.beams
    belief: np.ndarray  # [episode, cell], float32
    paths: np.ndarray  # [episode, slot] of ESTIMATED_PATH


class Receiver(Protocol):
    """Turns the beams sent over the true links into reports, for a batch of episodes.

    Threads call each method at once, on different rows.
    """

    def begin(self, radio: Record, links: LinkBatch, reports: Reports, rows: np.ndarray) -> None:
        """Start an episode in each row, whose report has been cleared."""

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        """Take in each row's latest probe, and rewrite its report.

        A probe whose `first` is 0 is the first of its frame.
        """

    def next_frame(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        """Write a frame's first report, once the channel has moved."""


ReceiverMaker = Callable[[Radio, int, int], Receiver]
"""Takes the radio, the number of episodes, and the most beams of a frame."""
