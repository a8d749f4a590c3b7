"""Turning orders into beams, and keeping the account of transactions."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.physics._beams import two_bit_direction, two_bit_index
from mmw_gym.physics._patterns import set_beam
from mmw_gym.receivers._interface import Probes

# The status of an episode
UNSTARTED, RUNNING, COMMITTED, OVERRUN = range(4)
FAN_SPACING = 1.7  # neighbouring beams are this over n apart in u, at half-wavelength spacing


class Rules(NamedTuple):
    frame: int
    probe_overhead: int
    position_weight: float
    two_bit: bool


class BeamOrders(NamedTuple):
    """Any beams, for each episode."""

    spans: np.ndarray  # [episode, (first beam, beams)]; zero beams commits the first
    beams: np.ndarray  # [beam, (antennas, direction, two-bit)]


Orders = np.ndarray | BeamOrders
"""Either those, or fans as [episode, (antennas, beams, offset in half-widths)]."""


@jitable
def fan_spacing(antennas: int, spacing_wavelengths: float, two_bit: bool) -> float:
    """How far apart the beams of a fan are, in u."""
    return (2.0 if two_bit else FAN_SPACING) / (2 * spacing_wavelengths * antennas)


@jitable
def _usable_antennas(radio: Record, antennas: int, two_bit: bool) -> int:
    """On the two-bit codebook, the power of two that is nearest in the logarithm."""
    if not two_bit:
        return antennas
    size = 2
    while 2 * size <= radio.tx_antennas and antennas > size * math.sqrt(2):
        size *= 2
    return size


@jitable
def _form(
    radio: Record, rules: Rules, beam: Record, antennas: int, direction: float, two_bit: bool
) -> None:
    """Form a beam as nearly as the transmitter's codebook allows."""
    two_bit = two_bit or rules.two_bit
    set_beam(radio, beam, _usable_antennas(radio, antennas, two_bit), direction, two_bit)


@jitable
def _transact(rules: Rules, progress: Record, beams: int) -> int:
    """Charge for a probe, or for the commit if it has no beams. Returns the episode's status."""
    if beams == 0:
        progress.transactions += 1
        return COMMITTED
    progress.transactions += beams + rules.probe_overhead
    if progress.transactions >= rules.frame:  # no room is left for the commit
        progress.transactions = rules.frame
        return OVERRUN
    progress.first, progress.sent = progress.sent, progress.sent + beams
    return RUNNING


@inlined
def _file(
    row: int, status: int, sorted_rows: np.ndarray, probed: int, ended: int
) -> tuple[int, int]:
    if status == RUNNING:
        sorted_rows[probed] = row
        return probed + 1, ended
    sorted_rows[len(sorted_rows) - 1 - ended] = row
    return probed, ended + 1


@stage
def send_fans(
    radio: Record,
    rules: Rules,
    fans: np.ndarray,
    estimates: np.ndarray,
    probes: Probes,
    status: np.ndarray,
    rows: np.ndarray,
    sorted_rows: np.ndarray,
) -> int:
    """Send each row's fan about its aim. An episode's final beam goes after those that it probed.

    `sorted_rows` gets the rows that probed, whose number is returned, and then those that ended.
    """
    probed = ended = 0
    for row in rows:
        progress, beams, aim = probes.progress[row], probes.beams[row], estimates[row].aim
        count = int(fans[row, 1])
        status[row] = _transact(rules, progress, count)
        probed, ended = _file(row, status[row], sorted_rows, probed, ended)
        if status[row] != RUNNING:
            _form(radio, rules, beams[progress.sent], radio.tx_antennas, aim, rules.two_bit)
            continue
        antennas = _usable_antennas(radio, int(fans[row, 0]), rules.two_bit)
        spacing = fan_spacing(antennas, radio.spacing_wavelengths, rules.two_bit)
        leftmost = aim + (fans[row, 2] * count - (count - 1)) * spacing / 2
        if rules.two_bit:  # snap once, or rounding at a tie could send one beam twice
            first = two_bit_index(antennas, leftmost, radio.spacing_wavelengths)
            leftmost = two_bit_direction(antennas, first, radio.spacing_wavelengths)
        for index in range(count):
            direction = leftmost + index * spacing
            set_beam(radio, beams[progress.first + index], antennas, direction, rules.two_bit)
    return probed


@stage
def send_beams(
    radio: Record,
    rules: Rules,
    orders: BeamOrders,
    estimates: np.ndarray,
    probes: Probes,
    status: np.ndarray,
    rows: np.ndarray,
    sorted_rows: np.ndarray,
) -> int:
    """As `send_fans`, for any beams."""
    probed = ended = 0
    for row in rows:
        progress, beams, aim = probes.progress[row], probes.beams[row], estimates[row].aim
        first, count = orders.spans[row, 0], orders.spans[row, 1]
        status[row] = _transact(rules, progress, count)
        probed, ended = _file(row, status[row], sorted_rows, probed, ended)
        if status[row] == OVERRUN:
            _form(radio, rules, beams[progress.sent], radio.tx_antennas, aim, rules.two_bit)
            continue
        for index in range(max(count, 1)):
            order, beam = orders.beams[first + index], beams[progress.sent - count + index]
            _form(radio, rules, beam, int(order[0]), order[1], order[2] > 0)
    return probed
