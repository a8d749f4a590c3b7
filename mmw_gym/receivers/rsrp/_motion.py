"""Carrying the posterior from one frame to the next.

A Kalman filter follows the direction and its rate. Its direction is the belief's main lobe, so the
rate is corrected by how far each frame's evidence has moved that lobe from where it was expected.
"""

import math

import numpy as np

from mmw_gym.numerics._elementary import Float32, clip
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.numerics._lanes import LANES, greatest, load, repeated, store, total
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._grid import cell_direction, cell_width
from mmw_gym.receivers.rsrp._assumptions import Assumptions, Motion
from mmw_gym.receivers.rsrp._posterior import FULL_MASS, Workspace, move_window

_GATE = 4.0  # deviations from the expected direction, beyond which a lobe is another path's
_WIDEST_LOBE = 0.15  # in u, on each side of the aim
_LONGEST_STEP_S = 100.0  # after which nothing is remembered anyway
# Which gains have a neighbour below and above, and how many neighbours each has
_HAS_LOWER, _HAS_HIGHER = (
    np.array(np.arange(LANES) > 0, np.float32),
    np.array(np.arange(LANES) < LANES - 1, np.float32),
)
_NEIGHBOURS = _HAS_LOWER + _HAS_HIGHER


@jitable
def correct_rate(
    radio: Record, motion: Motion, belief: np.ndarray, aim: float, track: Record
) -> None:
    """Learn from the frame that has ended, whose belief this is."""
    width = cell_width(radio)
    reach = 3 * math.sqrt(track.direction_variance) + 4 * width if track.anchored else math.inf
    mass, mean, variance = _lobe(radio, belief, aim, min(reach, max(_WIDEST_LOBE, 4 * width)))
    error, expected_variance = mean - track.direction, track.direction_variance
    found = mass > 0.5
    if found and track.anchored and abs(error) < _GATE * math.sqrt(expected_variance) + 2 * width:
        slope = track.covariance / expected_variance
        learnt = expected_variance - min(variance, expected_variance)
        track.rate += slope * error
        track.rate_variance += slope * slope * (motion.surprise * error * error - learnt)
        track.covariance, track.leap_rate = slope * min(variance, expected_variance), 0.0
    else:
        # One leap is a change of path. Two alike are a receiver that is faster than was thought.
        leap_rate = track.rate + error / track.last_step_s if found and track.anchored else 0.0
        alike = abs(leap_rate - track.leap_rate) < abs(leap_rate) / 2
        track.rate, track.leap_rate = leap_rate if alike else 0.0, leap_rate
        track.rate_variance, track.covariance = motion.first_rate_std**2, 0.0
    track.anchored, track.direction, track.direction_variance = found, mean, variance


@inlined
def _lobe(
    radio: Record, belief: np.ndarray, aim: float, reach: float
) -> tuple[float, float, float]:
    """The belief's mass within reach of the aim, and the mean and variance of that part."""
    width = cell_width(radio)
    first, last = math.ceil((aim - reach + 1) / width), math.floor((aim + reach + 1) / width)
    mass, moment, square = 1e-30, 0.0, 0.0
    for cell in range(max(first, 0), min(last + 1, len(belief))):
        apart = cell_direction(radio, cell) - aim
        mass += belief[cell]
        moment += belief[cell] * apart
        square += belief[cell] * apart * apart
    return mass, aim + moment / mass, square / mass - (moment / mass) ** 2 + width * width / 12


@jitable
def predict(
    radio: Record,
    assumed: Assumptions,
    elapsed_s: float,
    belief: np.ndarray,
    track: Record,
    posterior: np.ndarray,
    room: Workspace,
) -> None:
    """Move the posterior on by this much time. `belief` is its marginal over direction."""
    motion, width = assumed.motion, cell_width(radio)
    step_s = clip(elapsed_s, 1e-9, _LONGEST_STEP_S)
    diffusion = motion.rate_diffusion + motion.rate_diffusion_cubic * abs(track.rate) ** 3
    spread = step_s * (
        2 * track.covariance + step_s * (track.rate_variance + step_s * diffusion / 3)
    )
    goal = clip(
        track.direction + track.rate * step_s, assumed.lowest_direction, assumed.highest_direction
    )
    shift = (goal - track.direction) / width if track.rate != 0 else 0.0
    track.direction, track.last_step_s = goal, step_s
    track.direction_variance += spread
    track.covariance += step_s * (track.rate_variance + step_s * diffusion / 2)
    track.rate_variance += step_s * diffusion

    fraction = shift - math.floor(shift)  # sharing between two cells is a spread of its own
    decay = _decay(spread / width**2 - fraction * (1 - fraction))
    swerve_decay = _decay((spread + (motion.swerve_std * step_s) ** 2) / width**2 + 1)
    _sweep_up(shift, decay, swerve_decay, belief, track.mass, posterior, room)
    track.mass = _sweep_down(assumed, step_s, decay, swerve_decay, track, posterior, room)
    if track.raised and _is_low_in_window(track):
        move_window(-1, track, posterior)


@inlined
def _decay(variance_cells: float) -> Float32:
    """The a of the two-sided exponential a^|k| that has this variance, 2 a / (1 - a)^2."""
    variance = clip(variance_cells, 0.01, 1e6)
    return np.float32(variance / (variance + 1 + math.sqrt(2 * variance + 1)))


@inlined
def _chance(rate_hz: float, step_s: float) -> float:
    return rate_hz * step_s / (1 + rate_hz * step_s)


@inlined
def _is_low_in_window(track: Record) -> bool:
    high = 0.0
    for gain in range(LANES - 5, LANES):
        high += track.gain_profile[gain]
    return high < 0.01


@jitable
def _sweep_up(
    shift: float,
    decay: Float32,
    swerve_decay: Float32,
    belief: np.ndarray,
    mass: float,
    posterior: np.ndarray,
    room: Workspace,
) -> None:
    """Shift the posterior and the belief into the workspace, and smear them up the cells.

    With the same smear back down, that spreads them by any width at the same small cost.
    """
    prefer_wide_vectors()
    whole, cells = math.floor(shift), len(belief)
    farther, one = np.float32(shift - whole), np.float32(1)
    scale, lowest = repeated(FULL_MASS / mass), repeated(1.0)
    on_near, on_far = repeated((one - decay) * (one - farther)), repeated((one - decay) * farther)
    far = smeared = repeated(0.0)
    far_mass = swerved = np.float32(0)
    for cell in range(-1, cells):
        near, near_mass = lowest, np.float32(1e-30)
        if 0 <= cell - whole < cells:
            near = greatest(load(posterior, (cell - whole) * LANES) * scale, lowest)
            near_mass = belief[cell - whole]
        if cell >= 0:
            smeared = (near * on_near + far * on_far) + smeared * repeated(decay)
            arriving = near_mass + farther * (far_mass - near_mass)
            swerved = (one - swerve_decay) * arriving + swerve_decay * swerved
            store(room.moved, (cell + 1) * LANES, smeared)
            room.lines[0, cell] = swerved
        far, far_mass = near, near_mass


@jitable
def _sweep_down(
    assumed: Assumptions,
    step_s: float,
    decay: Float32,
    swerve_decay: Float32,
    track: Record,
    posterior: np.ndarray,
    room: Workspace,
) -> Float32:
    """Smear back down, mix in all that may have changed, and return the posterior's sum."""
    prefer_wide_vectors()
    motion, one = assumed.motion, np.float32(1)
    new_path, new_gain = _chance(motion.new_paths_hz, step_s), _chance(motion.new_gains_hz, step_s)
    swerve, gain_step = (
        _chance(motion.swerves_hz, step_s),
        _chance(3 * motion.gain_steps_hz, step_s),
    )
    steady, gain_step = (1 - new_path) * (1 - swerve), gain_step / 3
    prior = load(assumed.gain_prior, 0)
    on_new_path = prior * repeated(new_path * FULL_MASS)
    on_new_gain = prior * repeated(steady * new_gain)
    on_swerve = load(track.gain_profile, 0) * repeated((1 - new_path) * swerve * FULL_MASS)
    on_same_gain = repeated(steady * (1 - new_gain))
    on_lower = load(_HAS_LOWER, 0) * repeated(gain_step * (one - decay))
    on_higher = load(_HAS_HIGHER, 0) * repeated(gain_step * (one - decay))
    on_own = (repeated(1.0) + load(_NEIGHBOURS, 0) * repeated(-gain_step)) * repeated(one - decay)
    smeared, sums, swerved, moved = repeated(0.0), repeated(0.0), np.float32(0), room.moved
    for cell in range(len(assumed.direction_prior) - 1, -1, -1):
        start = (cell + 1) * LANES
        stepped = load(moved, start - 1) * on_lower + load(moved, start + 1) * on_higher
        smeared = (load(moved, start) * on_own + stepped) + smeared * repeated(decay)
        swerved = (one - swerve_decay) * room.lines[0, cell] + swerve_decay * swerved
        changed = on_new_gain * repeated(total(smeared)) + on_swerve * repeated(swerved)
        gains = smeared * on_same_gain + changed
        gains = gains + on_new_path * repeated(assumed.direction_prior[cell])
        store(posterior, cell * LANES, gains)
        sums = sums + gains
    return total(sums)
