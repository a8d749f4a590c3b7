"""What the belief assumes: its grid of gains, its priors, and how paths move and change."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._lanes import LANES
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.rsrp._likelihood import Allowance, likelihood_table, lowest_level_db
from mmw_gym.support._errors import InputError

# A gain is the energy that the full array would get from the path. The belief holds 16, each twice
# the last: by default, SNRs from -24 to 21 dB. For a stronger path the whole window is raised.
LEAST_GAIN, MOST_RAISED = 0.25, 80
_LIKELIEST_GAIN, _GAIN_SPREAD = 8.0, 3.0  # of the prior, in doublings

KNOWN_PATTERNS = Allowance(pattern_std_db=0.6, stronger=0.03, weaker=0.001)
MEASURED_PATTERNS = Allowance(pattern_std_db=1.5, stronger=0.1, weaker=0.003)
MEASURED_SIDE_LOBES = 0.1  # of the peak: real arrays have no deep nulls


class Motion(NamedTuple):
    """How a path changes between frames. Directions are in u, and rates in u per second."""

    first_rate_std: float = 0.6
    rate_diffusion: float = 0.05  # the growth of the rate's variance in a second
    rate_diffusion_cubic: float = 0.5  # and more by |rate|^3, as what passes close by sweeps past
    surprise: float = 0.5  # the share of a correction's square that joins the rate's variance
    swerves_hz: float = 1.0  # how often the rate changes at a stroke
    swerve_std: float = 0.6
    gain_steps_hz: float = 1.5  # how often the gain doubles, and how often it halves
    new_gains_hz: float = 0.7
    new_paths_hz: float = 1.5
    speed_m_s: float = 5.0  # by which an old range loses its worth


class Assumptions(NamedTuple):
    """The same for every episode of a batch."""

    likelihoods: np.ndarray
    lowest_level_db: int
    reported_beams: int
    measured_antennas: int  # the size that measured beams are taken to have, or 0
    direction_prior: np.ndarray
    gain_prior: np.ndarray
    worth: np.ndarray  # of each gain, raised or not: the rate that it gives
    lowest_direction: float
    highest_direction: float
    motion: Motion


def assume(
    radio: Radio,
    reported_beams: int,
    span: tuple[float, float] = (-1.0, 1.0),
    measured_antennas: int = 0,
) -> Assumptions:
    """`span` holds the directions that a path can have."""
    if measured_antennas > radio.tx_antennas:
        raise InputError(
            f"antennas={measured_antennas} is not allowed: the belief's grid is too coarse for "
            f"more than the radio's {radio.tx_antennas}. Raise its tx_antennas too."
        )
    allowance = MEASURED_PATTERNS if measured_antennas else KNOWN_PATTERNS
    directions = radio.belief_directions
    inside = np.abs(directions - np.clip(directions, *span)) <= (directions[1] - directions[0]) / 2
    gain_prior = np.exp(-0.5 * ((np.arange(LANES) - _LIKELIEST_GAIN) / _GAIN_SPREAD) ** 2)
    snrs = LEAST_GAIN * 2.0 ** np.arange(LANES + MOST_RAISED) / radio.symbols
    return Assumptions(
        likelihood_table(radio.symbols, allowance),
        lowest_level_db(radio.symbols),
        int(reported_beams),
        int(measured_antennas),
        (inside / inside.sum()).astype(np.float32),
        (gain_prior / gain_prior.sum()).round(9).astype(np.float32),
        ((np.log1p(snrs) / math.log(2)).round(6) + 1e-3).astype(np.float32),
        float(span[0]),
        float(span[1]),
        Motion(),
    )
