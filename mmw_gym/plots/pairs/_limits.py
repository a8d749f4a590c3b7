"""What stays still from one picture of beam pairs to the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.plots.pairs._snapshot import PairSnapshot

_MARGIN = 1.16
_OPEN_MARGIN = 1.4  # with no walls the route reaches the edge, and the handset's beams beyond it
_LEAST_SIDE_M = 2.0
_LEAST_SPAN_DB = 20
_MOST_SPAN_DB = 40


class Limits(NamedTuple):
    base_station: Device
    handset: Device
    middle_m: complex  # of the map, which is square
    side_m: float
    placed: bool  # whether the handset's position is ever known
    duration_s: float
    floor_db: float
    top_db: float
    has_walls: bool
    has_screens: bool


def limits_of(snapshots: Sequence[PairSnapshot]) -> Limits:
    """Limits that hold all of these pictures of one route. Along it, they seldom change."""
    last = snapshots[-1]
    known_m = last.route_m[np.isfinite(last.route_m).all(axis=1)]
    places_m = np.vstack([[0, 0], known_m, last.walls_m.reshape(-1, 2)])
    if not len(known_m):
        places_m = np.array([(-1, -1), (1, 1)])
    lowest_m = places_m.min(axis=0)
    highest_m = places_m.max(axis=0)
    margin = _MARGIN if len(last.walls_m) else _OPEN_MARGIN

    history = np.concatenate([snapshot.history for snapshot in snapshots])
    best_db = np.append(history["best_snr_db"], [each.narrow_db.max() for each in snapshots])
    best_db = best_db[np.isfinite(best_db)]
    top_db = 5 * math.ceil((best_db.max() if len(best_db) else 10) / 5 + 0.2)
    least_db = np.nanmin(history["snr_db"], initial=top_db)
    span_db = np.clip(top_db - least_db, _LEAST_SPAN_DB, _MOST_SPAN_DB)
    return Limits(
        base_station=last.base_station,
        handset=last.handset,
        middle_m=complex(*(lowest_m + highest_m) / 2),
        side_m=margin * max(float((highest_m - lowest_m).max()), _LEAST_SIDE_M),
        placed=len(known_m) > 0,
        duration_s=last.duration_s,
        floor_db=top_db - 10 * math.ceil(span_db / 10),
        top_db=top_db,
        has_walls=len(last.walls_m) > 0,
        has_screens=len(last.screens_m) > 0,
    )
