"""Orders: decoded actions, and how they become beams."""

from typing import NamedTuple, Protocol

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.physics._beams import two_bit_antennas, two_bit_direction, two_bit_index
from mmw_gym.physics._patterns import set_beam, set_ordered_beam
from mmw_gym.protocol._fan import fan_spacing
from mmw_gym.receivers._interface import Probes
from mmw_gym.tasks._rules import OVERRUN, RUNNING


class Transmitter(NamedTuple):
    """What carrying out an order reads and writes."""

    estimates: np.ndarray
    probes: Probes
    status: np.ndarray


class Orders(Protocol):
    """An order for each episode of a batch."""

    @property
    def counts(self) -> np.ndarray:
        """How many beams each row probes. Zero commits."""

    def lay_beams(self, radio: Record, transmitter: Transmitter, rows: np.ndarray, /) -> None:
        """Write each row's beams as they were asked for, once the engine has charged for them."""


class FanOrders(NamedTuple):
    counts: np.ndarray
    fans: np.ndarray  # [episode, (antennas, beams, offset from the aim in half-widths)]
    two_bit: bool

    def lay_beams(self, *arguments: Record) -> None:
        _lay_fans(self.fans, self.two_bit, *arguments)


def fan_orders(fans: np.ndarray, two_bit: bool) -> FanOrders:
    return FanOrders(fans[:, 1].astype(np.int64), fans, two_bit)


class BeamOrders(NamedTuple):
    counts: np.ndarray
    firsts: np.ndarray  # each episode's first row of `beams`, which is what a commit sends
    beams: np.ndarray  # [beam, ORDER_COLUMNS]

    def lay_beams(self, *arguments: Record) -> None:
        _lay_listed(self.firsts, self.beams, *arguments)


@inlined
def set_fan(
    radio: Record, beams: np.ndarray, antennas: int, leftmost: float, apart: float, two_bit: bool
) -> None:
    if two_bit:  # snap once, or rounding at a tie could send one beam twice
        first = two_bit_index(antennas, leftmost, radio.spacing_wavelengths)
        leftmost = two_bit_direction(antennas, first, radio.spacing_wavelengths)
    for index in range(len(beams)):
        set_beam(radio, beams[index], antennas, leftmost + index * apart, False)


@stage
def _lay_fans(
    fans: np.ndarray, two_bit: bool, radio: Record, transmitter: Transmitter, rows: np.ndarray
) -> None:
    estimates, probes, status = transmitter
    for row in rows:
        progress = probes.progress[row]
        beams = probes.beams[row]
        aim = estimates[row].aim
        if status[row] != RUNNING:
            set_beam(radio, beams[progress.sent], radio.tx_antennas, aim, False)
            continue
        antennas = int(fans[row, 0])
        count = int(fans[row, 1])
        if two_bit:
            antennas = two_bit_antennas(antennas, radio.tx_antennas)
        apart = fan_spacing(antennas, radio.spacing_wavelengths, two_bit)
        leftmost = aim + (fans[row, 2] * count - (count - 1)) * apart / 2
        set_fan(radio, beams[progress.first : progress.sent], antennas, leftmost, apart, two_bit)


@stage
def _lay_listed(
    firsts: np.ndarray,
    orders: np.ndarray,
    radio: Record,
    transmitter: Transmitter,
    rows: np.ndarray,
) -> None:
    estimates, probes, status = transmitter
    for row in rows:
        progress = probes.progress[row]
        beams = probes.beams[row, progress.ordered_first : progress.ordered_stop]
        if status[row] == OVERRUN:
            set_beam(radio, beams[0], radio.tx_antennas, estimates[row].aim, False)
            continue
        for index in range(len(beams)):
            set_ordered_beam(radio, beams[index], orders[firsts[row] + index])
