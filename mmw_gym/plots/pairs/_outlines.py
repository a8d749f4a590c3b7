"""The shapes on a map of beam pairs, seen from above. A point is the complex number x + j y."""

import functools
import math

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.devices._directions import angles_deg, unit_vectors
from mmw_gym.devices._kernels import body_gain
from mmw_gym.plots.pairs._snapshot import PairSnapshot

_AZIMUTHS_DEG = np.linspace(-180, 180, 721)
_COMPASS = np.exp(1j * np.radians(_AZIMUTHS_DEG))
_STEEPEST_DEG = 60  # a cut through a beam that points more steeply would be a ring
_ONE_BOUNCE = math.cos(math.radians(3))
_CASE = np.array([1 + 0.5j, -1 + 0.5j, -1 - 0.5j, 1 - 0.5j])  # its length is along x


def from_above(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., 0] + 1j * vectors[..., 1]


def lobe(device: Device, attitude: np.ndarray, beam: int) -> np.ndarray:
    """A beam's power all round, at the elevation to which it points, with a peak of one."""
    elevation_deg = angles_deg(attitude @ device.beams[beam].direction)[1]
    around = unit_vectors(_AZIMUTHS_DEG, np.clip(elevation_deg, -_STEEPEST_DEG, _STEEPEST_DEG))
    gains = device.gains(around @ attitude)[:, beam]
    return gains / max(gains.max(), 1e-300) * _COMPASS


@functools.lru_cache(maxsize=1024)
def base_station_lobe(device: Device, beam: int) -> np.ndarray:
    return lobe(device, np.eye(3), beam)


def body_shadows(attitude: np.ndarray, rays: np.ndarray) -> list[np.ndarray]:
    """Two parts of a unit disc: where the user's body is, and where it shadows these rays.

    They differ when the handset is tilted so far that paths pass over or under the body.
    """
    typical_deg = np.median(angles_deg(rays["arrival"])[1]) if len(rays) else 0
    elevations_deg = np.array([[typical_deg], [-30], [0], [30]])
    seen = unit_vectors(_AZIMUTHS_DEG[::6], elevations_deg) @ attitude
    shadowed = np.array([[body_gain(*each) < 1 for each in ring] for ring in seen.tolist()])
    return [np.where(part, _COMPASS[::6], 0) for part in (shadowed.any(axis=0), shadowed[0])]


def case(attitude: np.ndarray) -> np.ndarray:
    """The corners of a handset that is 2 long."""
    return _projected(attitude, _CASE)


def panels(device: Device, attitude: np.ndarray) -> np.ndarray:
    """[panel, either end]: each on the edge of the `case` that it faces, or on its back."""
    ends = []
    for panel in device.panels:
        ahead, along = from_above(panel.attitude.T[:2])
        middle = ahead / max(abs(ahead.real), 2 * abs(ahead.imag)) if abs(ahead) > 0.3 else 0j
        ends.append([middle - 0.35 * along, middle + 0.35 * along])
    return _projected(attitude, np.reshape(ends, (-1, 2)))


def _projected(attitude: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Points in the plane of the handset's screen, as they look from above."""
    top, left = from_above(attitude.T[:2])
    return top * points.real + left * points.imag


def screens(screens_m: np.ndarray) -> np.ndarray:
    """[screen, either end]. A screen faces each ray that it meets, so here the base station."""
    middles = from_above(screens_m)
    across = 0.5j * screens_m[:, 2] * np.exp(1j * np.angle(middles))
    return np.column_stack([middles - across, middles + across])


def path(snapshot: PairSnapshot, ray: np.ndarray, stub_m: float) -> np.ndarray:
    """From the base station to the handset, through its bounce if it has just one.

    The way of any other is not known, so a NaN parts a stub at each end.
    """
    start_m = snapshot.base_station_m
    end_m = snapshot.position_m
    offset_m = end_m - start_m
    length_m = ray["length_m"]
    if ray["los"] and np.isfinite(end_m).all():
        return from_above(np.array([start_m, end_m]))
    slack_m = length_m - ray["departure"] @ offset_m
    if slack_m > 1e-9:
        first_leg_m = (length_m**2 - offset_m @ offset_m) / (2 * slack_m)
        bounce_m = start_m + first_leg_m * ray["departure"]
        if (bounce_m - end_m) @ ray["arrival"] >= _ONE_BOUNCE * (length_m - first_leg_m):
            return from_above(np.array([start_m, bounce_m, end_m]))
    leaving_m = start_m + stub_m * ray["departure"]
    arriving_m = end_m + stub_m * ray["arrival"]
    return from_above(np.array([start_m, leaving_m, np.full(3, np.nan), arriving_m, end_m]))
