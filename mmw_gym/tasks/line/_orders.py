"""Orders: decoded actions, and how they become beams."""

from typing import NamedTuple, Protocol

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.physics._beams import two_bit_antennas, two_bit_direction, two_bit_index
from mmw_gym.physics._patterns import set_beam, set_ordered_beam
from mmw_gym.protocol._fan import fan_spacing
from mmw_gym.receivers._interface import Probes
from mmw_gym.tasks.line._rules import OVERRUN, RUNNING, Rules, sort_row, transact


class Transmitter(NamedTuple):
    """What carrying out an order reads and writes."""

    estimates: np.ndarray
    probes: Probes
    status: np.ndarray


class Orders(Protocol):
    """An order for each episode of a batch."""

    def send(
        self,
        radio: Record,
        rules: Rules,
        transmitter: Transmitter,
        rows: np.ndarray,
        sorted_rows: np.ndarray,
        /,
    ) -> int:
        """Charge for each row's order, and write its beams as they were asked for.

        `sorted_rows` gets the rows that probed, whose number is returned, and then the others.
        """


class FanOrders(NamedTuple):
    fans: np.ndarray  # [episode, (antennas, beams, offset from the aim in half-widths)]
    two_bit: bool

    def send(self, *arguments: Record) -> int:
        return _send_fans(self.fans, self.two_bit, *arguments)


class BeamOrders(NamedTuple):
    spans: np.ndarray  # [episode, (first beam, beams)]; zero beams commits the first
    beams: np.ndarray  # [beam, ORDER_COLUMNS]

    def send(self, *arguments: Record) -> int:
        return _send_beams(self.spans, self.beams, *arguments)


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
def _send_fans(
    fans: np.ndarray,
    two_bit: bool,
    radio: Record,
    rules: Rules,
    transmitter: Transmitter,
    rows: np.ndarray,
    sorted_rows: np.ndarray,
) -> int:
    estimates, probes, status = transmitter
    probed = 0
    for position, row in enumerate(rows):
        progress, beams, aim = probes.progress[row], probes.beams[row], estimates[row].aim
        antennas, count = int(fans[row, 0]), int(fans[row, 1])
        status[row] = transact(rules, progress, count)
        probed = sort_row(row, status[row] == RUNNING, sorted_rows, probed, position)
        if status[row] != RUNNING:
            set_beam(radio, beams[progress.sent], radio.tx_antennas, aim, False)
            continue
        if two_bit:
            antennas = two_bit_antennas(antennas, radio.tx_antennas)
        apart = fan_spacing(antennas, radio.spacing_wavelengths, two_bit)
        leftmost = aim + (fans[row, 2] * count - (count - 1)) * apart / 2
        set_fan(radio, beams[progress.first : progress.sent], antennas, leftmost, apart, two_bit)
    return probed


@stage
def _send_beams(
    spans: np.ndarray,
    orders: np.ndarray,
    radio: Record,
    rules: Rules,
    transmitter: Transmitter,
    rows: np.ndarray,
    sorted_rows: np.ndarray,
) -> int:
    estimates, probes, status = transmitter
    probed = 0
    for position, row in enumerate(rows):
        progress, beams = probes.progress[row], probes.beams[row]
        first, count = spans[row, 0], spans[row, 1]
        status[row] = transact(rules, progress, count)
        probed = sort_row(row, status[row] == RUNNING, sorted_rows, probed, position)
        if status[row] == OVERRUN:
            set_beam(radio, beams[progress.sent], radio.tx_antennas, estimates[row].aim, False)
            continue
        for index in range(max(count, 1)):
            set_ordered_beam(radio, beams[progress.ordered_first + index], orders[first + index])
    return probed
