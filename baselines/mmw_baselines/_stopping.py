"""When a script that follows the belief should stop probing."""

import functools

import numpy as np

from mmw_gym import Beam, Context, Radio, Report


@functools.lru_cache(maxsize=8)
def _main_lobe(radio: Radio) -> np.ndarray:
    """The full array's gain, by cells from where it points, twice round the circle."""
    offsets = np.fft.ifftshift(radio.belief_directions)
    responses = np.array([Beam(radio.tx_antennas, offset).weights(radio) for offset in offsets])
    return np.tile(np.abs(responses @ responses[0].conj()) ** 2, 2)


def expected_gain(radio: Radio, report: Report) -> float:
    """The share of the best SNR that a commit at the aim gets, averaged over the belief."""
    cells = len(report.belief)
    start = -round((report.aim + 1) * cells / 2) % cells
    return float(_main_lobe(radio)[start : start + cells] @ report.belief)


def no_room(context: Context, report: Report, next_beams: int) -> bool:
    """Whether another probe would leave the frame no room for the commit."""
    return report.transactions + next_beams + context.probe_overhead >= context.frame


def should_stop(
    context: Context, report: Report, next_beams: int, enough_gain: float, impatience: float
) -> bool:
    """Whether the aim is good enough, by a standard that falls as the frame is spent."""
    if no_room(context, report, next_beams):
        return True
    spent = report.transactions / context.frame
    return expected_gain(context.radio, report) >= enough_gain - impatience * spent**2
