"""Filling in a report, with every field finite."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._pose import AOA, AOD, RANGE
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S

WIDEST_M = 1000.0
WIDEST_RAD = 2 * math.pi  # wider than any threshold of the paper's rule, as no bound would be
UNIFORM_STD = 1 / math.sqrt(3)  # of a direction cosine about which nothing is known


@jitable
def report_nothing(estimate: Record, belief: np.ndarray) -> None:
    """The report before any probe."""
    report_no_position(estimate)
    estimate.aod_rad, estimate.aod_std_rad = 0.0, WIDEST_RAD
    estimate.aim, estimate.aim_std, estimate.aim_snr = 0.0, UNIFORM_STD, 0.0
    belief[:] = np.float32(1 / len(belief))


@jitable
def report_no_position(estimate: Record) -> None:
    estimate.has_position, estimate.orientation_rad, estimate.paths = False, 0.0, 0
    estimate.position_m[0] = estimate.position_m[1] = 0.0
    set_diagonal(estimate.covariance, WIDEST_M**2, WIDEST_M**2, WIDEST_RAD**2)


@jitable
def set_diagonal(matrix: np.ndarray, first: float, second: float, third: float) -> None:
    for i in range(3):
        for j in range(3):
            matrix[i, j] = 0
    matrix[0, 0], matrix[1, 1], matrix[2, 2] = first, second, third


@jitable
def report_pose(estimate: Record, range_m: float, aod_rad: float, aoa_rad: float) -> None:
    """Report the position and orientation of this pose.

    On entry `estimate.covariance` is that of (range, AOD, AOA), and may hold infinite variances.
    """
    matrix = estimate.covariance
    _cap(matrix, RANGE, WIDEST_M)
    _cap(matrix, AOD, WIDEST_RAD)
    _cap(matrix, AOA, WIDEST_RAD)
    cosine, sine = math.cos(aod_rad), math.sin(aod_rad)
    for i in range(3):
        _to_cartesian(matrix[i], range_m, cosine, sine)
    for i in range(3):
        _to_cartesian(matrix[:, i], range_m, cosine, sine)
    estimate.has_position = True
    estimate.position_m[0], estimate.position_m[1] = range_m * cosine, range_m * sine
    estimate.orientation_rad = (aod_rad - aoa_rad) % (2 * math.pi) - math.pi


@jitable
def report_path(
    path: Record, length_m: float, aod_rad: float, aoa_rad: float, gain: complex
) -> None:
    path.delay_s, path.gain = length_m / SPEED_OF_LIGHT_M_S, gain
    path.aod_rad, path.aoa_rad = aod_rad, aoa_rad
    path.scatterer_x_m = path.scatterer_y_m = math.nan


@jitable
def angle_std_rad(direction: float, direction_std: float) -> float:
    """The deviation of asin(u), from that of u. At endfire the array is blind."""
    cosine = math.sqrt(max(0.0, 1 - direction * direction))
    return direction_std / cosine if direction_std < WIDEST_RAD * cosine else WIDEST_RAD


@inlined
def _cap(matrix: np.ndarray, index: int, widest: float) -> None:
    if matrix[index, index] > widest * widest:
        shrink = widest / math.sqrt(matrix[index, index])
        for other in range(3):
            matrix[index, other] = matrix[other, index] = matrix[index, other] * shrink
        matrix[index, index] = widest * widest


@inlined
def _to_cartesian(line: np.ndarray, range_m: float, cosine: float, sine: float) -> None:
    along, across, turn = line[RANGE], range_m * line[AOD], line[AOD] - line[AOA]
    line[0], line[1], line[2] = along * cosine - across * sine, along * sine + across * cosine, turn
