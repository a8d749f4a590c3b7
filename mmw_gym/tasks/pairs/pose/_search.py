"""Finding a path from nothing: the departure and heading that best explain the last broadcasts."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.devices._kernels import beam_gain, body_gain
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._rotations import to_device
from mmw_gym.tasks.pairs.pose._belief import Model, unit_vector

HEADINGS = 90
_GRID_DEG = 3
_COVERED = 0.01  # departures are sought where the broadcasts have this share of their peak gain
_DOUBT = 0.003  # taken from a departure's fit for each dB that it lies off the beams' coverage
_EDGE_DB = 4.0  # where that starts
_DETECTED = 25.0  # a hearing's fitted power, in noises
_LEAST_FIT = 0.7  # the share of a hearing's power that the departure must explain
_MODEL_ERROR = 0.03  # the share of the fitted power that is put down to other paths and to ageing


class Departures(NamedTuple):
    angles_rad: np.ndarray  # [departure, azimuth or elevation]
    signatures: np.ndarray  # [departure, broadcast beam]: amplitudes, of unit norm
    norms: np.ndarray  # that those had
    trust: np.ndarray  # up to 1, which is within the narrow beams' coverage


class Hearings(NamedTuple):
    """The last broadcast that each receive beam heard."""

    amplitudes: np.ndarray  # [receive beam, broadcast beam]
    readings: np.ndarray  # [receive beam, 3, 3]: the sensor's at the time
    weights: np.ndarray  # 1 when fresh
    levels: np.ndarray  # room for the amplitude along one departure
    fits: np.ndarray  # room for each departure or heading


class Found(NamedTuple):
    """A path. Spreads are standard deviations, and the gain is 0 if there is none."""

    azimuth_rad: float
    elevation_rad: float
    azimuth_spread_rad: float
    elevation_spread_rad: float
    heading_rad: float
    heading_spread_rad: float
    gain: float


@functools.lru_cache(maxsize=16)
def departures_of(base_station: Device) -> Departures:
    grid_deg = np.mgrid[-180:180:_GRID_DEG, -87:88:_GRID_DEG].reshape(2, -1).T
    azimuths, elevations = np.radians(grid_deg).T
    level = np.cos(elevations)
    directions = [level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)]
    gains = base_station.gains(np.column_stack(directions)) + 1e-30
    narrow, broadcast = np.hsplit(gains, [len(base_station.beams)])
    totals = broadcast.sum(axis=1)
    kept = totals >= _COVERED * totals.max()
    shortfall_db = 10 * np.log10(narrow.max() / narrow[kept].max(axis=1))
    return Departures(
        np.radians(grid_deg[kept]),
        np.sqrt(broadcast[kept] / totals[kept, None]).round(6),
        np.sqrt(totals[kept]),
        (1 - _DOUBT * np.maximum(shortfall_db - _EDGE_DB, 0)).round(6),
    )


def empty_hearings(model: Model, departures: Departures) -> Hearings:
    receivers = model.handset.narrow
    return Hearings(
        np.zeros((receivers, departures.signatures.shape[1])),
        np.zeros((receivers, 3, 3)),
        np.zeros(receivers),
        np.zeros(receivers),
        np.zeros(max(len(departures.norms), HEADINGS)),
    )


@jitable
def search(model: Model, departures: Departures, hearings: Hearings) -> Found:
    """The strongest path."""
    loudest = 0
    most = 0.0
    for rx in range(len(hearings.weights)):
        power = hearings.weights[rx] * _dot(hearings.amplitudes[rx], hearings.amplitudes[rx])
        if power > most:
            loudest = rx
            most = power
    heard = hearings.amplitudes[loudest]
    power = _dot(heard, heard)
    noise = len(heard) * model.noise
    if most < noise + _DETECTED * model.noise:
        return Found(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    fits = hearings.fits[: len(departures.norms)]
    best = 0
    for index in range(len(fits)):
        fits[index] = departures.trust[index] * _dot(departures.signatures[index], heard) ** 2
        if fits[index] > fits[best]:
            best = index
    if fits[best] < _LEAST_FIT * (power - noise):
        return Found(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    scale = model.noise + max(power - noise - fits[best], 0.0) / 2 + 0.003 * power
    azimuth_rad = departures.angles_rad[best, 0]
    elevation_rad = departures.angles_rad[best, 1]
    azimuth_spread_rad = _spread(fits, departures.angles_rad[:, 0], best, scale)
    elevation_spread_rad = _spread(fits, departures.angles_rad[:, 1], best, scale)
    for rx in range(len(hearings.levels)):
        level = _dot(departures.signatures[best], hearings.amplitudes[rx])
        hearings.levels[rx] = math.sqrt(max(level * level - noise / 2, 0.0))
    heading_rad, heading_spread_rad, gain = _heading(
        model, hearings, azimuth_rad + math.pi, -elevation_rad
    )
    return Found(
        azimuth_rad,
        elevation_rad,
        azimuth_spread_rad,
        elevation_spread_rad,
        heading_rad,
        heading_spread_rad,
        gain / departures.norms[best],
    )


@jitable
def _heading(
    model: Model, hearings: Hearings, azimuth_rad: float, elevation_rad: float
) -> tuple[float, float, float]:
    """The heading that best explains the levels of this arrival, its spread, and their gain."""
    fits = hearings.fits[:HEADINGS]
    step_rad = 2 * math.pi / HEADINGS
    best = 0
    gain = 0.0
    power = 0.0
    for rx in range(len(hearings.levels)):
        power += hearings.weights[rx] * hearings.levels[rx] ** 2
    scale = model.noise + _MODEL_ERROR * power
    for index in range(HEADINGS):
        arrival = unit_vector(azimuth_rad - index * step_rad, elevation_rad)
        shared = 0.0
        own = 1e-30
        for rx in range(len(hearings.levels)):
            x, y, z = to_device(hearings.readings[rx], *arrival)
            gain_there = beam_gain(model.handset, rx, x, y, z) * body_gain(x, y, z)
            shared += hearings.weights[rx] * math.sqrt(gain_there) * hearings.levels[rx]
            own += hearings.weights[rx] * gain_there
        fits[index] = shared * shared / own / scale
        if index == 0 or fits[index] > fits[best]:
            best = index
            gain = shared / own
    total = 0.0
    square = 0.0
    for index in range(HEADINGS):
        weight = math.exp(fits[index] - fits[best])
        total += weight
        square += weight * _wrapped((index - best) * step_rad) ** 2
    return _wrapped(best * step_rad), math.sqrt(square / total + step_rad**2), gain


@inlined
def _spread(fits: np.ndarray, angles_rad: np.ndarray, best: int, scale: float) -> float:
    """Of the angles about the best, where a fit that is `scale` less is e times less likely."""
    total = 0.0
    square = 0.0
    for index in range(len(fits)):
        shortfall = (fits[best] - fits[index]) / scale
        if shortfall < 8:
            weight = math.exp(-shortfall)
            total += weight
            square += weight * _wrapped(angles_rad[index] - angles_rad[best]) ** 2
    return math.sqrt(square / total + math.radians(_GRID_DEG / 2) ** 2)


@inlined
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@inlined
def _wrapped(angle_rad: float) -> float:
    return angle_rad - 2 * math.pi * math.floor(angle_rad / (2 * math.pi) + 0.5)
