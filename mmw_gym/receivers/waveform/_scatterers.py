"""What single-bounce paths add to the line of sight.

A path has three measurements and its scatterer two coordinates, which leaves one constraint: the
path's length and AOA fix the scatterer, and so the AOD. Moving the estimates onto that constraint,
by weighted least squares, is as good as maximum likelihood on the places themselves once the
errors are small.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._fisher import LENGTH, U_RX, U_TX

_GATE = 10.83  # a chi-squared variable of one degree of freedom exceeds it once in 1,000
_DISTINCT = 3.0  # deviations by which a path must be longer to count as later
_ITERATIONS = 3


class Measured(NamedTuple):
    """Paths as the geometry sees them.

    Attributes:
        values: (K, 3): the length in metres, and the sines of the AOD and of the AOA.
        covariance: (3K, 3K).
        behind: (K,), whether the path arrives on the back of the receive array.
    """

    values: np.ndarray
    covariance: np.ndarray
    behind: np.ndarray


def is_later(paths: Measured, path: int, other: int) -> bool:
    """Whether one path is longer than another by more than the noise explains."""
    i, j, covariance = 3 * path + LENGTH, 3 * other + LENGTH, paths.covariance
    variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
    excess_m = paths.values[path, LENGTH] - paths.values[other, LENGTH]
    return bool(excess_m > 0 and excess_m**2 > _DISTINCT**2 * variance)


def angle_rad(sine: np.ndarray, behind: np.ndarray | bool = False) -> np.ndarray:
    """The angle from boresight. Noise can push a sine beyond 1."""
    front = np.arcsin(np.clip(sine, -1, 1))
    return np.where(behind, np.copysign(math.pi, front) - front, front)


def scatterer_m(values: np.ndarray, behind: np.ndarray, path: int) -> np.ndarray:
    """x + jy of a path's scatterer, from `values[..., K, 3]` whose path 0 is the line of sight.

    It is where the ray along the AOA meets the ellipse of the path's length.
    """
    range_m, length_m = values[..., 0, LENGTH], values[..., path, LENGTH]
    aoa_rad = angle_rad(values[..., U_RX], behind)
    ray = -np.exp(1j * (aoa_rad[..., path] - aoa_rad[..., 0]))  # with the receiver on the x axis
    along_ray_m = (length_m**2 - range_m**2) / (2 * (length_m + range_m * ray.real))
    return (range_m + along_ray_m * ray) * np.exp(1j * angle_rad(values[..., 0, U_TX]))


@np.errstate(all="ignore")  # a degenerate geometry gives NaN, and so no scatterer
def with_single_bounce(paths: Measured, path: int, spacing_wavelengths: float) -> Measured | None:
    """The paths once one of them is known to bounce once, or None if it cannot have."""
    if not is_later(paths, path, 0):
        return None
    measured = values = paths.values.ravel()
    # Differences over a deviation, not derivatives: an arcsine has none at endfire.
    deviations = np.sqrt(paths.covariance.diagonal()) / 2
    nudges = np.vstack([np.zeros(len(values)), np.diag(deviations), -np.diag(deviations)])
    for _ in range(_ITERATIONS):
        nearby = (values + nudges).reshape(len(nudges), -1, 3)
        bearings_rad = np.angle(scatterer_m(nearby, paths.behind, path))
        mismatch = nearby[:, path, U_TX] - np.sin(bearings_rad)
        above, below = mismatch[1:].reshape(2, -1)
        slope = (above - below) / (2 * deviations)
        if not np.isfinite([mismatch[0], *slope]).all():
            return None
        innovation = wrap_direction(mismatch[0], spacing_wavelengths) + slope @ (measured - values)
        response = paths.covariance @ slope
        variance = slope @ response
        values = measured - response * innovation / variance
    if not innovation**2 < _GATE * variance:
        return None
    covariance = paths.covariance - np.outer(response, response) / variance
    return Measured(values.reshape(-1, 3), covariance, paths.behind)
