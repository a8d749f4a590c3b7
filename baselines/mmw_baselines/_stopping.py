"""When a script that follows the belief should stop probing."""

import functools

import numpy as np

from mmw_gym import Beam, Context, Radio, Report

_SHORT_FRAME = 14  # the most transactions of a short frame, beyond one probe's overhead
_SHORT_FRAME_SHARE = 0.6  # of those, which its probes may take


@functools.lru_cache(maxsize=8)
def _main_lobe(radio: Radio) -> np.ndarray:
    """The full array's gain, by cells from where it points, twice round the circle."""
    offsets = np.fft.ifftshift(radio.belief_directions)
    return np.tile(_gains(radio, offsets), 2)


@functools.lru_cache(maxsize=8)
def _grating_lobes(radio: Radio) -> np.ndarray:
    """The same from -2 to 2 in u, for a pattern that repeats before it has gone round."""
    return _gains(radio, np.concatenate([radio.belief_directions - 1, radio.belief_directions + 1]))


def _gains(radio: Radio, offsets: np.ndarray) -> np.ndarray:
    responses = np.array([Beam(radio.tx_antennas, offset).weights(radio) for offset in offsets])
    return np.abs(responses @ Beam(radio.tx_antennas, 0.0).weights(radio).conj()) ** 2


def expected_gain(radio: Radio, report: Report) -> float:
    """The share of the best SNR that a commit at the aim gets, averaged over the belief."""
    cells = len(report.belief)
    if radio.spacing_wavelengths > 0.5:
        start = cells - round((report.aim + 1) * cells / 2)
        return float(_grating_lobes(radio)[start : start + cells] @ report.belief)
    start = -round((report.aim + 1) * cells / 2) % cells
    return float(_main_lobe(radio)[start : start + cells] @ report.belief)


def is_short(context: Context) -> bool:
    return context.frame - context.probe_overhead <= _SHORT_FRAME


def probing_budget(context: Context) -> int:
    """The most transactions that a frame's probes may take.

    That is all but the commit's. But a short frame can end before any search does, and would
    carry no data, so a part of it is kept back.
    """
    overhead = context.probe_overhead
    if not is_short(context):
        return context.frame - 1
    return min(overhead + int(_SHORT_FRAME_SHARE * (context.frame - overhead)), context.frame - 1)


def no_room(context: Context, report: Report, next_beams: int) -> bool:
    """Whether another probe would pass the frame's budget."""
    return report.transactions + next_beams + context.probe_overhead > probing_budget(context)


def opening_beams(context: Context, wanted: int) -> int:
    """As many as wanted, or else the power of two that the budget allows, or else none."""
    room = probing_budget(context) - context.probe_overhead
    if wanted <= room:
        return wanted
    return 1 << (room.bit_length() - 1) if room >= 2 else 0


def should_stop(
    context: Context, report: Report, next_beams: int, enough_gain: float, impatience: float
) -> bool:
    """Whether the aim is good enough, by a standard that falls as the frame is spent."""
    if no_room(context, report, next_beams):
        return True
    spent = report.transactions / context.frame
    return expected_gain(context.radio, report) >= enough_gain - impatience * spent**2
