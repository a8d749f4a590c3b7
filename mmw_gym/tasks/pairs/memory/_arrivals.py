"""The map: how much power arrives from each direction, and which broadcast beams carry it.

Its cells stand still in the sensor's frame, so the sensor turns the memory with the handset. What
a receive beam hears is the sum over cells of their power times its gain toward them. That is
linear, so each measurement corrects the map as a Kalman filter would, cell by cell.

The constants were tuned on training routes. Rates are for frames 40 ms apart.
"""

from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import clip, exp32, log32
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._lanes import LANES, load, total
from mmw_gym.tasks.pairs.memory._atlas import AZIMUTHS, CELLS, Atlas, patch_of

f32 = np.float32
_Vector = tuple[np.float32, np.float32, np.float32]
NEPER = f32(np.log(10) / 10)
_TINY = f32(1e-12)

_LEAST_POWER = f32(3e-4)  # of a cell
_STEEPEST_DROP = f32(0.15)  # the least share of a cell's power that one measurement leaves
_STEEPEST_RISE = f32(30)
_FIRST_DOUBT = f32(0.5)
_DATA_DOUBT = f32(1.5)  # the data's power is taken to have moved, however well a cell is known
_OFF_PEAK = f32(1.15)  # a narrow beam's peak gain over its gain toward a typical path
_PROFILE_FADES = 0.176
_PEAK_FADES = 0.031
_RECOVERY = 0.0067  # toward a cell's recent peak, since a blockage passes
_CLEAR_POWER = f32(100)  # a louder broadcast is no more exact, being rounded to a dB


class Trust(NamedTuple):
    """How far the map trusts its past. Without a sensor that is much less."""

    spread: float  # the share of a cell's power that goes to each neighbour in a frame
    doubt_grows: float
    doubt_falls: np.float32  # where a beam listens
    surprise: np.float32  # the share of a measurement that may come from a cell thought empty
    error: np.float32  # of a measurement, relative to it
    data_weight: np.float32
    habit: np.float32  # how much listening favours cells that were lately strong, as an exponent


WITH_SENSOR = Trust(0.03, 0.03, f32(27), f32(0.3), f32(0.75), f32(0.5), f32(0.5))
WITHOUT_SENSOR = Trust(0.16, 0.045, f32(15), f32(0.36), f32(0.375), f32(0.7), f32(0.35))

MAP = np.dtype(
    [
        ("power", np.float32, CELLS),  # of all broadcast beams together, through the peak gain
        ("doubt", np.float32, CELLS),  # its relative variance, up to 1
        ("peak", np.float32, CELLS),  # its recent greatest
        ("weight", np.float32, CELLS),  # the sum of its profile
    ],
    align=True,
)


@inlined
def from_db(level_db: np.float32) -> np.float32:
    return exp32(min(level_db * NEPER, f32(30)))


@inlined
def to_db(power: np.float32) -> np.float32:
    return log32(power + _TINY) / NEPER


@inlined
def dot(first: np.ndarray, second: np.ndarray) -> np.float32:
    """Over the cells."""
    lanes = load(first, 0) * load(second, 0)
    for start in range(LANES, CELLS, LANES):
        lanes = lanes + load(first, start) * load(second, start)
    return total(lanes)


@inlined
def sum_of(values: np.ndarray) -> np.float32:
    lanes = load(values, 0)
    for start in range(LANES, CELLS, LANES):
        lanes = lanes + load(values, start)
    return total(lanes)


@jitable
def find_patches(atlas: Atlas, attitude: np.ndarray, patches: np.ndarray) -> None:
    """Where each cell lies on the handset's sphere."""
    # The handset's axes, in single precision so that the loop takes more cells at a time
    ahead = _axis(attitude, 0)
    left = _axis(attitude, 1)
    up = _axis(attitude, 2)
    cells = atlas.cells
    for cell in range(CELLS):
        way = cells[0, cell], cells[1, cell], cells[2, cell]
        patches[cell] = patch_of(_along(ahead, way), _along(left, way), _along(up, way))


@inlined
def _axis(attitude: np.ndarray, column: int) -> _Vector:
    return f32(attitude[0, column]), f32(attitude[1, column]), f32(attitude[2, column])


@inlined
def _along(axis: _Vector, way: _Vector) -> np.float32:
    return axis[0] * way[0] + axis[1] * way[1] + axis[2] * way[2]


@inlined
def gains_of(atlas: Atlas, patches: np.ndarray, beam: int, gains: np.ndarray) -> None:
    """A receive beam's gain toward each cell."""
    for cell in range(CELLS):
        gains[cell] = atlas.caught[np.uint32(patches[cell]), beam]


@inlined
def heard_power(levels_db: np.ndarray, noise: np.float32) -> np.float32:
    """Of all broadcast beams. Twice the noise comes off each, so that silent ones add little."""
    power = f32(0)
    for beam in range(len(levels_db)):
        power += max(from_db(levels_db[beam]) - f32(2) * noise, f32(0))
    return max(power, f32(0.5) * noise)


@jitable
def let_time_pass(
    trust: Trust, pace: float, arrivals: Record, profiles: np.ndarray, room: np.ndarray
) -> None:
    """`pace` is the time since the last frame, in units of 40 ms."""
    power = arrivals.power
    doubt = arrivals.doubt
    peak = arrivals.peak
    weight = arrivals.weight
    spread = f32(min(trust.spread * pace, 1 / 3))
    for first in range(0, CELLS, AZIMUTHS):
        last = first + AZIMUTHS - 1
        for cell in range(first + 1, last):
            room[cell] = power[cell - 1] + power[cell + 1]
        room[first] = power[last] + power[first + 1]
        room[last] = power[last - 1] + power[first]
    peak_kept = f32(1 / (1 + _PEAK_FADES * pace))
    recovery = f32(min(_RECOVERY * pace, 1.0))
    growth = f32(min(trust.doubt_grows * pace, 1.0))
    kept = f32(1 / (1 + _PROFILE_FADES * pace))
    for cell in range(CELLS):
        spread_out = power[cell] + spread * (room[cell] - f32(2) * power[cell])
        peak[cell] = max(peak[cell] * peak_kept, spread_out)
        power[cell] = spread_out + recovery * (peak[cell] - spread_out)
        doubt[cell] += growth * (f32(1) - doubt[cell])
        room[cell] = kept if weight[cell] > _TINY else f32(1)  # subnormal numbers are slow
        weight[cell] *= room[cell]
    for beam in range(len(profiles)):
        for cell in range(CELLS):
            profiles[beam, cell] *= room[cell]


@jitable
def correct_power(
    trust: Trust,
    arrivals: Record,
    gains: np.ndarray,
    heard: np.float32,
    noise_variance: np.float32,
    room: np.ndarray,
) -> None:
    """Take in a broadcast's power. The variance of noise is that with no signal."""
    power = arrivals.power
    doubt = arrivals.doubt
    expected = dot(gains, power)
    unknown = trust.surprise * max(heard, expected)
    for cell in range(CELLS):
        scale = power[cell] + unknown
        room[cell] = doubt[cell] * scale * scale * gains[cell]
    error = trust.error * min(heard, expected)
    step = (heard - expected) / (dot(room, gains) + error * error + noise_variance)
    for cell in range(CELLS):
        least = max(_STEEPEST_DROP * power[cell], _LEAST_POWER)
        power[cell] = max(power[cell] + step * room[cell], least)
        doubt[cell] /= f32(1) + trust.doubt_falls * doubt[cell] * gains[cell] * gains[cell]


@jitable
def add_profile(
    arrivals: Record,
    profiles: np.ndarray,
    gains: np.ndarray,
    levels_db: np.ndarray,
    heard: np.float32,
    noise: np.float32,
    room: np.ndarray,
) -> None:
    """Share a broadcast's powers among the cells, by how much of it each is thought to have given.

    One broadcast is too noisy to tell the departure by. Their running mean is not.
    """
    worth = heard / ((heard + f32(1.5)) * (f32(1) + heard / _CLEAR_POWER))
    worth /= dot(gains, arrivals.power)
    for cell in range(CELLS):
        room[cell] = gains[cell] * arrivals.power[cell] * worth
    added = f32(0)
    for beam in range(len(profiles)):
        power = max(from_db(levels_db[beam]) - f32(1.75) * noise, f32(0.01) * noise)
        added += power
        for cell in range(CELLS):
            profiles[beam, cell] += room[cell] * power
    for cell in range(CELLS):
        arrivals.weight[cell] += room[cell] * added


@inlined
def _noise_variance(heard: np.float32, noise: np.float32, beams: int) -> np.float32:
    return noise * (f32(2) * heard + noise * f32(beams / 4))


@jitable
def hear_broadcast(
    trust: Trust,
    arrivals: Record,
    profiles: np.ndarray,
    gains: np.ndarray,
    levels_db: np.ndarray,
    noise: np.float32,
    room: np.ndarray,
) -> None:
    heard = heard_power(levels_db, noise)
    variance = _noise_variance(min(heard, dot(gains, arrivals.power)), noise, len(levels_db))
    correct_power(trust, arrivals, gains, heard, variance, room)
    add_profile(arrivals, profiles, gains, levels_db, heard, noise, room)


@jitable
def hear_data(
    trust: Trust,
    arrivals: Record,
    profile: np.ndarray,
    gains: np.ndarray,
    power: np.float32,
    room: np.ndarray,
    pull: np.ndarray,
) -> np.float32:
    """Take in a narrow beam's power, over its gain on the broadcast beam whose `profile` this is.

    Returns the logarithm of what the map expected over that.
    """
    heard = power * _OFF_PEAK
    for cell in range(CELLS):
        share = profile[cell] / (arrivals.weight[cell] + _TINY * _TINY)
        room[cell] = gains[cell] * arrivals.power[cell] * share
    expected = _TINY + sum_of(room)
    for cell in range(CELLS):
        pull[cell] = (arrivals.doubt[cell] + _DATA_DOUBT) * room[cell]
    spread = _TINY * _TINY + dot(pull, room)
    shortfall = log32(expected / heard)
    step = (exp32(min(-trust.data_weight * shortfall, f32(20))) - f32(1)) * expected / spread
    for cell in range(CELLS):
        factor = f32(1) + step * pull[cell]
        factor = min(max(factor, _STEEPEST_DROP), _STEEPEST_RISE)
        arrivals.power[cell] = min(max(arrivals.power[cell] * factor, _TINY), f32(1e15))
    return shortfall


@jitable
def turn_shown(power: np.ndarray, gains: np.ndarray, excess: np.float32, faint: float) -> float:
    """By how many cells the handset seems to have turned further than was thought.

    `excess` is the logarithm of a measurement over what the map expected through these gains.
    Powers under `faint` count for little.
    """
    slope = f32(0)
    for first in range(0, CELLS, AZIMUTHS):
        for step in range(AZIMUTHS):
            after = power[first + (step + 1) % AZIMUTHS]
            before = power[first + (step + AZIMUTHS - 1) % AZIMUTHS]
            slope += gains[first + step] * (after - before)
    expected = dot(gains, power) + _TINY
    slope /= 2 * expected
    louder = expected * exp32(min(max(excess, f32(0)), f32(20)))
    return clip(float(excess), -1.5, 1.5) * slope / (slope * slope + 1) * louder / (louder + faint)


@jitable
def start_map(
    trust: Trust,
    arrivals: Record,
    profiles: np.ndarray,
    gains: np.ndarray,
    access_db: np.ndarray,
    noise: np.float32,
    room: np.ndarray,
) -> None:
    """From initial access. `gains` has a row for each receive beam, `access_db` a column."""
    _bound_by_access(arrivals, gains, access_db, noise, room)
    for rx in range(len(gains)):
        heard = heard_power(access_db[:, rx], noise)
        expected = dot(gains[rx], arrivals.power)
        variance = _noise_variance(min(heard, expected), noise, len(access_db))
        arrivals.doubt[:] = 1
        correct_power(trust, arrivals, gains[rx], heard, variance, room)
    profiles[:] = 0
    arrivals.weight[:] = 0
    for rx in range(len(gains)):
        heard = heard_power(access_db[:, rx], noise)
        add_profile(arrivals, profiles, gains[rx], access_db[:, rx], heard, noise, room)
    arrivals.doubt[:] = _FIRST_DOUBT
    for cell in range(CELLS):
        arrivals.peak[cell] = arrivals.power[cell]


@inlined
def _bound_by_access(
    arrivals: Record, gains: np.ndarray, access_db: np.ndarray, noise: np.float32, room: np.ndarray
) -> None:
    """A first guess. No cell has more power than the beam that heard least of it allows."""
    power = arrivals.power
    loudest = f32(0)
    power[:] = np.inf
    room[:] = 0
    for rx in range(len(gains)):
        heard = heard_power(access_db[:, rx], noise)
        loudest = max(loudest, heard)
        for cell in range(CELLS):
            power[cell] = min(power[cell], heard / gains[rx, cell])
            room[cell] = max(room[cell], gains[rx, cell])
    for cell in range(CELLS):  # less in the cells that only just fit, or that no beam covers
        share = min(power[cell] / loudest, f32(1))
        power[cell] = f32(0.3) * loudest * share * np.sqrt(share * np.sqrt(room[cell]))


@inlined
def pace_of(elapsed_s: float) -> float:
    """The time since the last frame in units of 40 ms, within the span where rates hold."""
    return clip(elapsed_s / 0.04, 0.1, 25.0)
