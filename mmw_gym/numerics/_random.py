"""Counter-based random numbers: each is a function of an episode's key, a stream and an index.

So an episode is the same alone, in any batch and on any number of threads.
"""

import hashlib
import math
from typing import Any

import numpy as np

from mmw_gym.numerics._elementary import cispi, scaled
from mmw_gym.numerics._jit import inlined, jitable

Key = Any  # a uint64

# Streams
POSITION, ORIENTATION, SCATTERERS, LINK_CHOICE, BEAM_NOISE, ESTIMATE_NOISE = range(1, 7)
FRAME_KEY, DATA_NOISE, STRETCH, USERS_CHANNEL, USERS_RECEIVER = range(7, 12)

# The top two bits of a key say what it is for, so training never meets a benchmark's episode.
TRAINING, EVALUATION, BENCHMARK = range(3)
_PURPOSE_BITS = np.uint64(3 << 62)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def series_key(purpose: int, seed: int) -> int:
    """The key of a series of episodes."""
    digest = hashlib.sha256(str(seed).encode()).digest()
    return purpose << 62 | int.from_bytes(digest[:8], "big") >> 2


@inlined
def _mix(key: Key, counter: int) -> Key:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood), seeded with `key`."""
    bits = key + _GOLDEN * np.uint64(counter + 1)
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@jitable
def episode_key(series: Key, episode: int) -> Key:
    return (_mix(series, episode) & ~_PURPOSE_BITS) | (series & _PURPOSE_BITS)


@jitable
def frame_key(episode: Key, frame: int) -> Key:
    """The key of a frame after the first, which has the episode's own."""
    return _mix(_mix(episode, FRAME_KEY), frame)


def generator(key: int, stream: int) -> np.random.Generator:
    """NumPy's generator, for a user's part."""
    return np.random.default_rng([stream, key])


@inlined
def uniform(key: Key, stream: int, index: int) -> float:
    """Uniform on [0, 1)."""
    return np.int64(_mix(_mix(key, stream), index) >> np.uint64(11)) * 2.0**-53


@inlined
def complex_normal(key: Key, stream: int, index: int) -> complex:
    """CN(0, 1), by the Box-Muller transform."""
    radius = math.sqrt(-math.log(1 - uniform(key, stream, 2 * index)))
    return scaled(cispi(2 * uniform(key, stream, 2 * index + 1)), radius)
