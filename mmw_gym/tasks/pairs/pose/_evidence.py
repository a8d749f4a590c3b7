"""How powers, ranges and fixes correct the belief, and which of them belong to another path."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.tasks.pairs.pose._belief import (
    AZIMUTH,
    ELEVATION,
    FIX,
    GAIN,
    HEADING,
    RANGE,
    UNKNOWNS,
    VELOCITY_X,
    VELOCITY_Y,
    Belief,
    Model,
    correct,
    unit_vector,
    variance_along,
)
from mmw_gym.tasks.pairs.pose._outlook import POINTS, Outlook, amplitude_of

SHORTER, SAME, LONGER, UNRANGED = range(4)  # a measured path, against the one that is followed

_ROUNDING = math.log(10) / 20 / math.sqrt(12)  # the spread of an amplitude in whole dB, as a share
_NOISE_FLOOR = 0.7  # of the noise's power, what shows in the square of a mean amplitude
_OUTLIER = 9.0  # a squared surprise, in variances
_IMPOSSIBLE = 12.0  # likewise, for the line of sight against the compass or the fix
_SAME_PATH_M = 0.7  # beyond three deviations of the range
_LEAST_FIX_M = 0.02
_CLEAR = 8.0  # a power, in noises, that is surely a signal
_AIMED = 0.05  # the least gain of a pair that tells of the path's strength, against the best's
_ALIKE = 0.85  # the least correlation of the powers with the path's own
_BRIGHTER = 1.4  # how far the path's amplitude may pass its greatest so far
_CLUTTER = 3.0  # weight of the misfit that other paths leave


@jitable
def weigh_range(model: Model, belief: Belief, range_m: float, snr: float) -> int:
    """Correct the belief if the range is the followed path's, and say whose it is."""
    noise = 1 / (model.range_information * snr)
    surprise = range_m - belief.mean[RANGE]
    variance = belief.covariance[RANGE, RANGE] + noise
    if abs(surprise) > 3 * math.sqrt(variance) + _SAME_PATH_M:
        return SHORTER if surprise < 0 else LONGER
    if surprise * surprise > _OUTLIER * variance:  # the handset has swerved
        belief.covariance[RANGE, RANGE] += surprise * surprise
        for velocity in VELOCITY_X, VELOCITY_Y:
            belief.covariance[velocity, velocity] += model.wander_m_s**2
    belief.slopes[:] = 0
    belief.slopes[RANGE] = 1
    correct(belief, surprise, variance_along(belief, belief.slopes) + noise)
    return SAME


@jitable
def weigh_compass(model: Model, belief: Belief) -> bool:
    """Correct a new path's heading, unless that is too far off for a line of sight's."""
    if math.isinf(model.heading_rad):
        return True
    belief.slopes[:] = 0
    belief.slopes[HEADING] = 1
    variance = variance_along(belief, belief.slopes) + model.heading_rad**2
    if belief.mean[HEADING] ** 2 > _IMPOSSIBLE * variance:
        return False
    correct(belief, -belief.mean[HEADING], variance)
    return True


@jitable
def weigh_fix(model: Model, belief: Belief, fix_m: np.ndarray) -> bool:
    """Correct the belief, unless the path ends too far from the fix for a line of sight."""
    for axis in range(3):
        azimuth_rad = belief.mean[AZIMUTH]
        elevation_rad = belief.mean[ELEVATION]
        range_m = belief.mean[RANGE]
        x, y, z = unit_vector(azimuth_rad, elevation_rad)
        along = (x, y, z)[axis]
        slopes = belief.slopes
        slopes[:] = 0
        slopes[RANGE] = along
        slopes[AZIMUTH] = range_m * (-y, x, 0.0)[axis]
        slopes[ELEVATION] = range_m * unit_vector(azimuth_rad, elevation_rad + math.pi / 2)[axis]
        expected_m = range_m * along + (model.height_m if axis == 2 else belief.mean[FIX + axis])
        if axis < 2:
            slopes[FIX + axis] = 1
        # A straight line in the angles errs by about the range times their variance.
        bend_m = range_m * belief.covariance[AZIMUTH, AZIMUTH]
        bend_m += math.sqrt(belief.covariance[RANGE, RANGE] * bend_m / range_m)
        variance = variance_along(belief, slopes) + _LEAST_FIX_M**2 + bend_m * bend_m
        surprise = fix_m[axis] - expected_m
        if surprise * surprise > _IMPOSSIBLE * (variance + model.fix_m**2) + _SAME_PATH_M**2:
            return False
        _correct_warily(belief, surprise, variance)
    return True


@inlined
def _correct_warily(belief: Belief, surprise: float, variance: float) -> None:
    """The further an outlier lies, the less it counts."""
    excess = surprise * surprise / (_OUTLIER * variance)
    correct(belief, surprise, variance * max(excess * excess, 1.0))


@jitable
def weigh_powers(
    model: Model,
    belief: Belief,
    outlook: Outlook,
    track: Record,
    rx: int,
    beams: np.ndarray,
    amplitudes: np.ndarray,
    whose: int,
) -> bool:
    """Correct the belief by some beams that `rx` heard. Returns whether the path was clearly heard.

    Other paths only add power. So less than expected is a shadow on the path, and more is the end
    of one only if the beams, or the range, look like the path's.
    """
    lead = 0
    for index in range(len(beams)):
        if outlook.sent.gains[0, beams[index]] > outlook.sent.gains[0, beams[lead]]:
            lead = index
    shape = amplitude_of(outlook.sent, beams[lead]).middle * amplitude_of(outlook.caught, rx).middle
    expected, variance = _expect(model, belief, outlook, beams[lead], rx)
    surprise = amplitudes[lead] - expected
    if _behind_the_body(outlook, amplitudes[lead] / expected):
        return False
    likeness, misfit = _fit(model, outlook, beams, amplitudes)
    alike = whose == SAME or (whose == UNRANGED and likeness > _ALIKE)
    aimed = _aim(model, outlook, beams[lead], rx) > _AIMED
    if surprise * surprise > _OUTLIER * variance:
        gain = amplitudes[lead] / (shape + 1e-30)
        returned = alike and (whose == SAME or gain < _BRIGHTER * track.peak_gain)
        if not aimed or (surprise > 0 and not returned):
            return False
        belief.covariance[GAIN, GAIN] += (gain - belief.mean[GAIN]) ** 2
        belief.mean[GAIN] = gain
    if not alike:
        return False
    for turn in range(len(beams)):
        index = (lead + turn) % len(beams)
        expected, variance = _expect(model, belief, outlook, beams[index], rx)
        _correct_warily(belief, amplitudes[index] - expected, variance + _CLUTTER * misfit)
        belief.mean[GAIN] = max(belief.mean[GAIN], 0.01 * track.peak_gain)
    return aimed and amplitudes[lead] ** 2 > _CLEAR * model.noise


@inlined
def _behind_the_body(outlook: Outlook, heard_share: float) -> bool:
    """Near the edge of its shadow, the power decides."""
    hidden = 0
    for point in range(POINTS):
        hidden += outlook.body[point] < 1
    return hidden == POINTS or (hidden > 0 and heard_share < 0.5)


@inlined
def _aim(model: Model, outlook: Outlook, tx: int, rx: int) -> float:
    """A pair's gain, against the best of its kind."""
    narrow = model.base_station.narrow
    sent = outlook.sent.gains[0]
    rivals = sent[:narrow] if tx < narrow else sent[narrow:]
    caught = outlook.caught.gains[0, : model.handset.narrow]
    return sent[tx] * caught[rx] / (max(rivals) * max(caught) + 1e-30)


@jitable
def _fit(
    model: Model, outlook: Outlook, beams: np.ndarray, amplitudes: np.ndarray
) -> tuple[float, float]:
    """The amplitudes' correlation with the path's, and the variance that other paths add."""
    shared = 0.0
    own = 1e-30
    heard = 1e-30
    unsure = 0.0
    for index in range(len(beams)):
        sent = amplitude_of(outlook.sent, beams[index])
        shared += sent.middle * amplitudes[index]
        own += sent.middle**2
        heard += amplitudes[index] ** 2
        unsure += (sent.per_azimuth * outlook.sent.steps_rad[0]) ** 2
        unsure += (sent.per_elevation * outlook.sent.steps_rad[1]) ** 2
    fitted = shared * shared / own
    excused = len(beams) * model.noise + fitted * (unsure / own + 2 * _ROUNDING**2)
    excess = max(heard - fitted - excused, 0.0)
    return math.sqrt(1 - excess / heard), excess / len(beams)


@jitable
def _expect(
    model: Model, belief: Belief, outlook: Outlook, tx: int, rx: int
) -> tuple[float, float]:
    """The mean and the variance of a pair's measured amplitude. `correct` may follow."""
    sent = amplitude_of(outlook.sent, tx)
    caught = amplitude_of(outlook.caught, rx)
    gain = belief.mean[GAIN]
    slopes = belief.slopes
    signal = gain * sent.middle * caught.middle
    for unknown in range(UNKNOWNS):
        of_sent = sent.per_azimuth * outlook.sent.slopes[0, unknown]
        of_sent += sent.per_elevation * outlook.sent.slopes[1, unknown]
        of_caught = caught.per_azimuth * outlook.caught.slopes[0, unknown]
        of_caught += caught.per_elevation * outlook.caught.slopes[1, unknown]
        slopes[unknown] = gain * (of_sent * caught.middle + of_caught * sent.middle)
        signal += slopes[unknown] * (belief.mean[unknown] - outlook.origin[unknown])
    slopes[GAIN] = sent.middle * caught.middle
    signal = max(signal, 0.0)
    expected = math.sqrt(signal * signal + _NOISE_FLOOR * model.noise)
    for unknown in range(UNKNOWNS):
        slopes[unknown] *= signal / expected
    bend = gain * gain * (sent.bend * caught.middle**2 + caught.bend * sent.middle**2)
    noise = model.noise / 2 + (_ROUNDING * expected) ** 2 + bend
    return expected, variance_along(belief, slopes) + noise
