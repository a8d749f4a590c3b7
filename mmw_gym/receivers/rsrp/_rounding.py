"""The report of a probe, after 5G NR's L1-RSRP report (3GPP TS 38.214).

The strongest beam's power goes to the nearest dB. Each other reported beam's is rounded down to a
step below that. The rest are 0.
"""

import math

import numpy as np

from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._snr import decibels

REPORTED_BEAMS = 4  # by default, and the most that the standard allows
STEP_DB, MOST_STEPS = 2, 15
_SLACK = 1e-6  # of a step, so that rounding a report again changes nothing


@inlined
def nearest_db(power: float) -> int:
    return math.floor(decibels(power) + 0.5)


@inlined
def from_db(level_db: int) -> float:
    return math.exp(level_db * (math.log(10) / 10))


@inlined
def strongest_beam(powers: np.ndarray) -> int:
    strongest = 0
    for beam in range(1, len(powers)):
        if powers[beam] > powers[strongest]:
            strongest = beam
    return strongest


@jitable
def round_report(powers: np.ndarray, reported_beams: int) -> None:
    """Replace the powers of a probe's beams by what is reported of them."""
    strongest = strongest_beam(powers)
    top_db = nearest_db(powers[strongest])
    if reported_beams < len(powers):
        _keep_strongest(powers, reported_beams)
    for beam in range(len(powers)):
        if powers[beam] > 0:
            steps = max(1, math.ceil((top_db - decibels(powers[beam])) / STEP_DB - _SLACK))
            powers[beam] = from_db(top_db - STEP_DB * steps) if steps <= MOST_STEPS else 0.0
    powers[strongest] = from_db(top_db)


@inlined
def _keep_strongest(powers: np.ndarray, count: int) -> None:
    for _ in range(count):  # a beam that is kept is marked by its sign, so it is not found again
        powers[strongest_beam(powers)] *= -1
    for beam in range(len(powers)):
        powers[beam] = -powers[beam] if powers[beam] < 0 else 0.0
