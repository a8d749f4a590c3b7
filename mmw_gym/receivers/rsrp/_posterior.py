"""The posterior over the strongest path's direction and gain, from reported powers alone.

It is a flat float32 array over [cell, gain]. It holds probabilities and not their logarithms, so a
beam costs one product for each entry, and the step between frames needs no conversion.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import Float32, clip
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._lanes import LANES, greatest, load, repeated, store, total
from mmw_gym.numerics._simd import aligned_zeros, prefer_wide_vectors
from mmw_gym.physics._grid import (
    IMAGINARY,
    REAL,
    Grid,
    centred_response,
    grid_response,
    response_parts,
)
from mmw_gym.physics._patterns import look_toward, resized
from mmw_gym.receivers.rsrp._assumptions import (
    LEAST_GAIN,
    MEASURED_SIDE_LOBES,
    MOST_RAISED,
    Assumptions,
)
from mmw_gym.receivers.rsrp._likelihood import (
    LEVELS,
    NEAREST,
    OTHER_PATH,
    STEPPED,
    UNDER,
    place_in_row,
    row_start,
)
from mmw_gym.receivers.rsrp._rounding import MOST_STEPS, STEP_DB, from_db, nearest_db

# Each pass scales the posterior to this sum, and lifts its entries to 1. A block of beams then
# cannot take any of them down to the slow subnormal numbers.
FULL_MASS = 2.0**100
_BLOCK = 4
_ROOMY_GAIN = LEAST_GAIN * 2.0 ** (LANES - 2)  # a stronger path raises the window of gains
_CLEAR_ENERGY = 30.0  # which noise alone never reaches

TRACK = np.dtype(
    [
        ("mass", np.float64),  # the posterior's sum, or 0 while it is still the prior
        ("raised", np.int64),  # how many doublings the window of gains is above its first place
        ("gain_profile", np.float32, LANES),  # the gain's distribution at the aim
        # The filter on the direction's rate: see _motion.py
        ("anchored", np.bool_),
        ("direction", np.float64),
        ("direction_variance", np.float64),
        ("rate", np.float64),
        ("rate_variance", np.float64),
        ("covariance", np.float64),
        ("last_step_s", np.float64),
        ("leap_rate", np.float64),
        # The latest range: see _position.py
        ("range_m", np.float64),
        ("range_variance", np.float64),  # 0 until there is a range
        ("range_drift_m", np.float64),
    ],
    align=True,
)


class Beliefs(NamedTuple):
    """What the transmitter carries for each episode of a batch."""

    tracks: np.ndarray  # [episode] of TRACK
    posteriors: np.ndarray  # [episode, cell * gain]


class Workspace(NamedTuple):
    lines: np.ndarray  # [line, cell]
    places: np.ndarray  # [beam of a block, cell]: where the table has that cell's likelihoods
    to_under: np.ndarray  # [beam of a block]: from those places to the chances of a lower power
    others: np.ndarray  # [beam of a block * gain]: the chance that another path gave the power
    moved: np.ndarray  # a posterior, between two cells of zeros


def empty_beliefs(episodes: int, cells: int) -> Beliefs:
    return Beliefs(np.zeros(episodes, TRACK), aligned_zeros((episodes, cells * LANES)))


def empty_workspace(cells: int) -> Workspace:
    return Workspace(
        aligned_zeros((3, cells)),
        aligned_zeros((_BLOCK, cells)).view(np.int32),
        np.zeros(_BLOCK, np.int32),
        aligned_zeros((_BLOCK * LANES,)),
        aligned_zeros(((cells + 2) * LANES,)),
    )


@inlined
def start_from_prior(assumed: Assumptions, track: Record, posterior: np.ndarray) -> None:
    """Write the prior out, if nothing has been yet."""
    if track.mass == 0:
        gains = load(assumed.gain_prior, 0)
        for cell in range(len(assumed.direction_prior)):
            store(posterior, cell * LANES, gains * repeated(assumed.direction_prior[cell]))
        track.mass = 1.0


@jitable
def take_in(
    radio: Record,
    grid: Grid,
    assumed: Assumptions,
    beams: np.ndarray,
    rsps: np.ndarray,
    track: Record,
    posterior: np.ndarray,
    room: Workspace,
) -> None:
    """Multiply the posterior by the likelihood of one probe's report."""
    strongest, weakest, reported = 0, math.inf, 0
    for beam in range(len(rsps)):
        if rsps[beam] > 0:
            strongest = beam if rsps[beam] > rsps[strongest] else strongest
            weakest, reported = min(weakest, rsps[beam]), reported + 1
    top_db = nearest_db(rsps[strongest])
    limit_db = top_db - STEP_DB * MOST_STEPS
    if reported == assumed.reported_beams:  # the others are under the middle of the last one's step
        limit_db = min(top_db, nearest_db(weakest) + STEP_DB // 2)

    start_from_prior(assumed, track, posterior)
    share = 1.0 if assumed.measured_antennas else beams[strongest].antennas / radio.tx_antennas
    _make_room_for(radio.symbols * rsps[strongest], share, track, posterior)
    for first in range(0, len(beams), _BLOCK):
        count = min(_BLOCK, len(beams) - first)
        for slot in range(count):
            kind, level_db = UNDER, limit_db
            if rsps[first + slot] > 0:
                level_db = nearest_db(rsps[first + slot])
                kind = NEAREST if level_db == top_db else STEPPED
            _pattern(radio, grid, assumed, beams[first + slot], room.lines)
            _look_up(assumed, kind, level_db, track.raised, slot, room)
        track.mass = _multiply(assumed.likelihoods, room, count, track.mass, posterior)


@inlined
def _pattern(
    radio: Record, grid: Grid, assumed: Assumptions, beam: Record, lines: np.ndarray
) -> None:
    """Write the beam's share of a path's gain, for each cell, to the first line."""
    real, imaginary = lines[REAL], lines[IMAGINARY]
    if assumed.measured_antennas:
        look = resized(radio, look_toward(radio, beam.direction), assumed.measured_antennas)
        centred_response(radio, grid, look.antennas, look.step, look.edge, real)
        scale = np.float32((1 - MEASURED_SIDE_LOBES) * radio.tx_antennas / look.antennas)
        for cell in range(len(real)):
            real[cell] = scale * real[cell] * real[cell] + np.float32(MEASURED_SIDE_LOBES)
        return
    grid_response(radio, grid, beam, lines)
    if response_parts(radio, beam) == 1:
        for cell in range(len(real)):
            real[cell] *= real[cell]
    else:
        for cell in range(len(real)):
            real[cell] = real[cell] * real[cell] + imaginary[cell] * imaginary[cell]


@jitable
def _look_up(
    assumed: Assumptions, kind: int, level_db: int, raised: int, slot: int, room: Workspace
) -> None:
    """Find the likelihoods of a beam whose pattern is in the first line."""
    prefer_wide_vectors()
    level = level_db - assumed.lowest_level_db
    row, gain = min(max(level, 0), LEVELS - 1), math.ldexp(LEAST_GAIN, int(raised))
    if level > row:  # with no noise to speak of, only the ratio of level to energy matters
        gain *= from_db(row - level)
    least_gain, start = np.float32(clip(gain, 1e-20, 1e30)), np.int32(row_start(kind, row))
    pattern, places, peak = room.lines[0], room.places[slot], np.int32(0)
    for cell in range(len(pattern)):
        places[cell] = start + place_in_row(least_gain * pattern[cell])
        peak = max(peak, np.float32(pattern[cell]).view(np.int32))  # floats would not vectorise
    # No other path is stronger than this one, so none lights the beam more than its peak would.
    at_peak = place_in_row(least_gain * np.int32(peak).view(np.float32))
    width_db = 0.0 if kind == UNDER else 1.0 if kind == NEAREST else float(STEP_DB)
    other = load(assumed.likelihoods, row_start(OTHER_PATH, row) + at_peak)
    store(room.others, slot * LANES, other * repeated(width_db))
    room.to_under[slot] = row_start(UNDER, row) - start


@jitable
def _multiply(
    table: np.ndarray, room: Workspace, count: int, mass: float, posterior: np.ndarray
) -> Float32:
    """Take in a block of beams in one pass, and return the posterior's new sum."""
    prefer_wide_vectors()
    scale, lowest, sums = repeated(FULL_MASS / mass), repeated(1.0), repeated(0.0)
    for cell in range(room.places.shape[1]):
        gains = greatest(load(posterior, cell * LANES) * scale, lowest)
        for slot in range(count):
            place, other = room.places[slot, cell], load(room.others, slot * LANES)
            # Another path can add to this one's power, and cannot hide it.
            gains = gains * (load(table, place) + load(table, place + room.to_under[slot]) * other)
        store(posterior, cell * LANES, gains)
        sums = sums + gains
    return total(sums)


@inlined
def _make_room_for(energy: float, share: float, track: Record, posterior: np.ndarray) -> None:
    """Raise the window of gains until it holds a path that gives a beam this energy."""
    while (
        energy > max(_CLEAR_ENERGY, share * math.ldexp(_ROOMY_GAIN, int(track.raised)))
        and track.raised < MOST_RAISED
    ):
        move_window(1, track, posterior)


@jitable
def move_window(step: int, track: Record, posterior: np.ndarray) -> None:
    """Move the window of gains one up or down. The new gain is as likely as its neighbour."""
    mass, first = 0.0, 0 if step > 0 else LANES - 1
    for start in range(0, len(posterior), LANES):
        for count in range(LANES - 1):
            place = start + first + step * count
            posterior[place] = posterior[place + step]
        mass += total(load(posterior, start))
    track.mass, track.raised = mass, track.raised + step
