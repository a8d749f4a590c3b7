"""Which of a device's beams lie beside or under which, from their patterns alone."""

import functools
from typing import NamedTuple

import numpy as np

from mmw_gym import Device

_BESIDE = 4  # neighbours kept for each beam
_TINY = 1e-12


class Layout(NamedTuple):
    """Plain tuples, which scripts index far faster than arrays.

    Attributes:
        beside: for each beam, the few others whose lobes overlap its own most, in that order.
        over: for each beam, the broadcast beam that is strongest in its direction.
        boost_db: for each beam, its gain there over that one's.
        under: for each broadcast beam, the beams that it is over, the most central first.
        all_broadcast: whether each beam is itself broadcast, so that none needs a probe.
    """

    beside: tuple[tuple[int, ...], ...]
    over: tuple[int, ...]
    boost_db: tuple[float, ...]
    under: tuple[tuple[int, ...], ...]
    all_broadcast: bool


@functools.lru_cache(maxsize=16)
def layout_of(device: Device) -> Layout:
    count = len(device.beams)
    gains = device.gains([beam.direction for beam in device.beams])
    # Rounding lets mirror images tie, and so fall in the same order on every machine.
    gains_db = (10 * np.log10(gains + _TINY)).round(3)
    narrow_db = gains_db[:, :count]
    broadcast_db = gains_db[:, count:]
    beside = _beside(device)
    if not device.broadcast_beams:
        return Layout(beside, (), (), (), False)
    if np.array_equal(narrow_db, broadcast_db):
        alone = tuple((beam,) for beam in range(count))
        return Layout(beside, tuple(range(count)), (0.0,) * count, alone, True)
    over = broadcast_db.argmax(axis=1)
    boost_db = narrow_db.diagonal() - broadcast_db.max(axis=1)
    under = []
    for wide, levels_db in enumerate(broadcast_db.T):
        order = np.argsort(-levels_db, kind="stable").tolist()
        under.append(tuple([beam for beam in order if over[beam] == wide] or order[:1]))
    return Layout(beside, tuple(over.tolist()), tuple(boost_db.tolist()), tuple(under), False)


def _beside(device: Device) -> tuple[tuple[int, ...], ...]:
    """Beams may have nulls at each other's peaks, so two are compared halfway between those."""
    directions = np.array([beam.direction for beam in device.beams])
    beside = []
    for beam, direction in enumerate(directions):
        nearest = np.argsort(-(directions @ direction).round(6), kind="stable")[: 4 * _BESIDE]
        nearest = nearest[nearest != beam]
        if not len(nearest):
            beside.append(())
            continue
        halfway = directions[nearest] + 1.001 * direction  # opposite beams must not cancel
        halfway /= np.linalg.norm(halfway, axis=1, keepdims=True)
        gains = device.gains(halfway) + _TINY
        shared = np.minimum(gains[:, beam], gains[np.arange(len(nearest)), nearest])
        order = np.argsort(-np.log10(shared).round(4), kind="stable")
        beside.append(tuple(nearest[order[:_BESIDE]].tolist()))
    return tuple(beside)
