"""The interface of a receiver, and the arrays that it reads and writes."""

import importlib
from typing import NamedTuple, Protocol

import numpy as np

from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import Radio
from mmw_gym.support._errors import require_known

PROGRESS = np.dtype(
    [
        ("transactions", np.int64),
        ("first", np.int64),  # the latest probe is beams[first:sent]
        ("sent", np.int64),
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
    beams: np.ndarray  # [episode, beam] of BEAM, every beam so far


class Reports(NamedTuple):
    """What the receiver has fed back in each episode of a batch."""

    estimate: np.ndarray  # [episode] of ESTIMATE
    rsps: np.ndarray  # [episode, beam], like Probes.beams
    belief: np.ndarray  # [episode, cell], float32
    paths: np.ndarray  # [episode, slot] of ESTIMATED_PATH


class Receiver(Protocol):
    """Turns the beams sent over the true links into reports, for a batch of episodes."""

    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None: ...

    def receive(self, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray) -> None:
        """Take in the latest probe of each episode in `rows`, and rewrite its report.

        A probe whose `first` is 0 starts an episode. Threads call this at once, on different rows.
        """


RECEIVERS = {
    "ideal": "_oracles:IdealReceiver",
    "bound": "_oracles:BoundReceiver",
    "coherent": "_coherent:CoherentReceiver",
    "waveform": "waveform._receiver:WaveformReceiver",
}
EXPLOITABLE = ("ideal", "bound")


def find_receiver(name: str) -> type[Receiver]:
    require_known("receiver", name, RECEIVERS)
    module, _, member = RECEIVERS[name].partition(":")
    return getattr(importlib.import_module(f"mmw_gym.receivers.{module}"), member)
