"""Tables of what two devices' patterns imply. They serve any device, measured ones too."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.devices._kernels import body_gain
from mmw_gym.numerics._jit import inlined
from mmw_gym.numerics._lanes import LANES

# The map's cells: directions of arrival, which stand still in the sensor's frame
AZIMUTHS = 32
ELEVATIONS_RAD = tuple(map(math.radians, (0, 14, 30)))
CELLS = AZIMUTHS * len(ELEVATIONS_RAD)

_SIDE = 48  # of the squares into which each half of the sphere is unfolded
_BLUR_RAD = math.radians(4)  # about the sensor's error and a cell's reach, which fill in nulls
_SPHERE_POINTS = 16_384
_COVERED_DB = 11.0  # departures are sought where some narrow beam is this near the peak gain
_EDGE_DB = 4.0  # and are held less likely from here on
_EDGE_COST = 0.002  # in correlation, for each further dB
_DEPARTURES = (512, 1024)  # the fewest and the most


class Atlas(NamedTuple):
    """All are float32, and rounded, so that no machine's last digits show in an episode.

    Attributes:
        cells: [xyz, cell].
        caught: [patch of the handset's sphere, receive beam]: the gain past the body, up to 1.
        likeness: [receive beam, receive beam]: the overlap of two patterns, from 0 to 1.
        coverage: how many cells a typical receive beam hears.
        signatures: [broadcast beam, departure]: the amplitudes that a path leaving there would
            give, of unit norm.
        doubt: [departure]: what is taken from a signature's correlation, off the beams' coverage.
        narrow_db: [departure, narrow beam]: its gain over the sum of the broadcast beams'.
        over: [narrow beam]: the broadcast beam that is strongest in its direction.
        boost: [narrow beam]: its gain over that one's.
        twin: whether each narrow beam is itself broadcast, and so measured for free.
    """

    cells: np.ndarray
    caught: np.ndarray
    likeness: np.ndarray
    coverage: np.float32
    signatures: np.ndarray
    doubt: np.ndarray
    narrow_db: np.ndarray
    over: np.ndarray
    boost: np.ndarray
    twin: bool


@inlined
def patch_of(x: np.float32, y: np.float32, z: np.float32) -> np.int32:
    """The patch that a direction is in. Each half of the sphere is unfolded onto a square."""
    scale = np.float32(_SIDE / 2 * (1 - 1e-6)) / (abs(x) + abs(y) + abs(z))
    row = np.int32((x + y) * scale + np.float32(_SIDE / 2))
    column = np.int32((x - y) * scale + np.float32(_SIDE / 2))
    return np.int32((row + (_SIDE if z < 0 else 0)) * _SIDE + column)


def _patch_centres() -> np.ndarray:
    middles = (np.arange(_SIDE) + 0.5) / (_SIDE / 2) - 1
    sign, sums, differences = np.meshgrid([1, -1], middles, middles, indexing="ij")
    x = (sums + differences) / 2
    y = (sums - differences) / 2
    return _unit(np.stack([x, y, sign * (1 - abs(x) - abs(y))], axis=-1).reshape(-1, 3))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))


def _stored(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


@functools.lru_cache(maxsize=16)
def atlas_of(base_station: Device, handset: Device) -> Atlas:
    azimuth, elevation = np.meshgrid(2 * np.pi * np.arange(AZIMUTHS) / AZIMUTHS, ELEVATIONS_RAD)
    level = np.cos(elevation)
    cells = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    caught = _caught(handset)
    patterns = _unit(caught.T + 1e-12)
    likeness = np.einsum("ap,bp->ab", patterns, patterns).round(4)
    return Atlas(
        _stored(cells.reshape(3, CELLS).round(7)),
        _stored(caught),
        _stored(likeness),
        np.float32(round(CELLS * caught.mean(), 4)),
        *_departures(base_station),
    )


def _caught(handset: Device) -> np.ndarray:
    centres = _patch_centres()
    total = np.zeros((len(centres), len(handset.beams)))
    for step in _BLUR_RAD * np.vstack([np.eye(3), -np.eye(3)]):
        directions = _unit(centres + step)
        body = np.array([body_gain(*direction) for direction in directions.tolist()])
        total += handset.gains(directions)[:, : len(handset.beams)] * body[:, None]
    return np.maximum(total / total.max(), 1e-6)


def _departures(
    base_station: Device,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
    """The fields of an `Atlas` from `signatures` on."""
    narrow = len(base_station.beams)
    count = LANES * (int(np.clip(4 * narrow, *_DEPARTURES)) // LANES)
    sphere = _spiral(_SPHERE_POINTS)
    shortfall_db = _shortfall_db(base_station, sphere)
    share = np.mean(shortfall_db < _COVERED_DB)
    sphere = _spiral(min(math.ceil(count / share), 8 * _SPHERE_POINTS))
    shortfall_db = _shortfall_db(base_station, sphere)
    chosen = np.sort(np.argsort(shortfall_db.round(6), kind="stable")[:count])
    gains = base_station.gains(sphere[chosen]) + 1e-12
    broadcast = gains[:, narrow:]
    narrow_db = 10 * np.log10(gains[:, :narrow] / broadcast.sum(axis=1, keepdims=True))
    doubt = _EDGE_COST * np.maximum(shortfall_db[chosen] - _EDGE_DB, 0)
    at_peaks = base_station.gains([beam.direction for beam in base_station.beams]) + 1e-12
    twin = np.array_equal(gains[:, :narrow], broadcast)
    over = np.arange(narrow) if twin else at_peaks[:, narrow:].argmax(axis=1)
    boost = at_peaks.diagonal() / at_peaks[np.arange(narrow), narrow + over]
    return (
        _stored(_unit(np.sqrt(broadcast)).T.round(5)),
        _stored(doubt.round(5)),
        _stored(narrow_db.round(2)),
        over.astype(np.int64),
        _stored(boost.round(4)),
        twin,
    )


def _shortfall_db(base_station: Device, directions: np.ndarray) -> np.ndarray:
    """By how much the best narrow beam toward each direction is below the best toward any."""
    pieces = np.array_split(directions, len(directions) // 4096 + 1)
    narrow = len(base_station.beams)
    best = np.concatenate([base_station.gains(piece)[:, :narrow].max(axis=1) for piece in pieces])
    return 10 * np.log10(best.max() / (best + 1e-12))


def _spiral(count: int) -> np.ndarray:
    """Directions spread evenly over the sphere, by the golden angle."""
    z = 1 - (2 * np.arange(count) + 1) / count
    azimuth = np.pi * (3 - math.sqrt(5)) * np.arange(count)
    level = np.sqrt(1 - z * z)
    return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), z]).round(12)
