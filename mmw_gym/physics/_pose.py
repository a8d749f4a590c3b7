"""From the paths' information to the bounds on the receiver's pose.

The pose is (range, AOD, AOA) of the line of sight. It is one to one with (position, orientation),
and much better conditioned, since the AOA is known far more precisely than the AOD.
"""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._fisher import PER_PATH, path_information
from mmw_gym.physics._paths import DIRECT, SCATTERED, distance_m

RANGE, AOD, AOA = range(3)
POSE = 3
SINGULAR = 1e-10  # of a unit diagonal: a smaller pivot is rounding error
_NO_BOUND = 1e16  # a variance that only rounding makes finite, as cos(pi / 2) does at endfire


class Workspace(NamedTuple):
    """Room for the bounds of one link at a time."""

    responses: np.ndarray  # for `add_beams`
    matrix: np.ndarray  # the paths' parameters, then the pose
    scale: np.ndarray  # the inverse of its diagonal before elimination; zero once eliminated
    jacobian: np.ndarray  # [pose or own, path parameter, parameter]
    information: np.ndarray  # results, each 3 x 3
    covariance: np.ndarray


def bounds_workspace(paths: int) -> Workspace:
    size = PER_PATH * paths + POSE
    return Workspace(
        np.empty((2 * paths, 32), complex),
        np.empty((size, size)),
        np.empty(size),
        np.empty((2, 3, 3)),
        np.empty((POSE, POSE)),
        np.empty((POSE, POSE)),
    )


@jitable
def pose_covariance(
    radio: Record, link: Record, paths: np.ndarray, sums: np.ndarray, scratch: Workspace
) -> None:
    """Fill `scratch.information` and its inverse `covariance`, from the sums of `add_beams`.

    A parameter without a bound gets an infinite variance, and no covariance with the others.
    On a link with no LOS, the earliest path stands in for it.
    """
    matrix, first = scratch.matrix, PER_PATH * len(paths)
    size = first + POSE
    path_information(radio, paths, sums, matrix)
    for row in range(size):
        for column in range(first, size):
            matrix[row, column] = matrix[column, row] = 0
    for index in range(len(paths)):
        direct = paths[index].kind == DIRECT or (index == 0 and not link.has_los)
        if direct or paths[index].kind == SCATTERED:
            scratch.jacobian[:] = 0
            if direct:
                _direct_jacobian(paths[index], scratch.jacobian[0])
            else:
                _scattered_jacobian(link, paths[index], scratch.jacobian[0], scratch.jacobian[1])
            _change_parameters(matrix, size, PER_PATH * index, scratch.jacobian)
    for row in range(size):
        scratch.scale[row] = 1 / matrix[row, row] if matrix[row, row] > 1e-290 else 0.0
    _eliminate(matrix, scratch.scale, first, size)
    for i in range(POSE):
        for j in range(POSE):
            scratch.information[i, j] = matrix[first + i, first + j]
    _invert(scratch.information, scratch.scale[first:size], scratch.covariance)


@jitable
def error_bounds(link: Record, covariance: np.ndarray) -> tuple[float, float]:
    """The PEB in metres and the REB in radians; the orientation is pi + AOD - AOA."""
    if not link.has_los:
        return math.inf, math.inf
    across = (link.x_m * link.x_m + link.y_m * link.y_m) * covariance[AOD, AOD]
    rotation = covariance[AOD, AOD] + covariance[AOA, AOA] - 2 * covariance[AOD, AOA]
    return math.sqrt(covariance[RANGE, RANGE] + across), math.sqrt(rotation)


@inlined
def _direct_jacobian(path: Record, by_pose: np.ndarray) -> None:
    by_pose[0, RANGE], by_pose[1, AOD], by_pose[2, AOA] = 1, path.cos_tx, path.cos_rx


@inlined
def _scattered_jacobian(
    link: Record, path: Record, by_pose: np.ndarray, by_scatterer: np.ndarray
) -> None:
    """(length, u_tx, u_rx) by the pose, and by the scatterer's x and y."""
    x_m, y_m, range_m = link.x_m, link.y_m, distance_m(link.x_m, link.y_m)
    first_m = distance_m(path.scatterer_x_m, path.scatterer_y_m)
    second_m = distance_m(path.scatterer_x_m - x_m, path.scatterer_y_m - y_m)
    ex, ey = (path.scatterer_x_m - x_m) / second_m, (path.scatterer_y_m - y_m) / second_m
    along, across = ex * x_m + ey * y_m, ey * x_m - ex * y_m
    by_pose[0, RANGE], by_pose[0, AOD] = -along / range_m, -across
    by_pose[2, RANGE] = path.cos_rx * across / (range_m * second_m)
    by_pose[2, AOD], by_pose[2, AOA] = -path.cos_rx * (along / second_m + 1), path.cos_rx
    by_scatterer[0, 0], by_scatterer[0, 1] = path.cos_tx + ex, path.u_tx + ey
    by_scatterer[1, 0] = -path.cos_tx * path.u_tx / first_m
    by_scatterer[1, 1] = path.cos_tx * path.cos_tx / first_m
    by_scatterer[2, 0] = -path.cos_rx * ey / second_m
    by_scatterer[2, 1] = path.cos_rx * ex / second_m


@inlined
def _change_parameters(matrix: np.ndarray, size: int, own: int, jacobian: np.ndarray) -> None:
    """T^T J T, in place, for the path whose rows start at `own`."""
    for row in range(size):
        _times_jacobian(matrix[row], own, size - POSE, jacobian)
    for column in range(size):
        _times_jacobian(matrix[:, column], own, size - POSE, jacobian)


@inlined
def _times_jacobian(line: np.ndarray, own: int, pose: int, jacobian: np.ndarray) -> None:
    a, b, c = line[own], line[own + 1], line[own + 2]
    for k in range(3):
        line[pose + k] += a * jacobian[0, 0, k] + b * jacobian[0, 1, k] + c * jacobian[0, 2, k]
        line[own + k] = a * jacobian[1, 0, k] + b * jacobian[1, 1, k] + c * jacobian[1, 2, k]


@inlined
def _eliminate(matrix: np.ndarray, scale: np.ndarray, nuisances: int, size: int) -> None:
    """Take the Schur complement of the nuisances, largest scaled pivot first.

    What is left over cannot be estimated, and so takes no information from the pose.
    """
    for _ in range(nuisances):
        pivot, largest = -1, SINGULAR
        for row in range(nuisances):
            if matrix[row, row] * scale[row] > largest:
                pivot, largest = row, matrix[row, row] * scale[row]
        if pivot < 0:
            return
        scale[pivot], inverse = 0, 1 / matrix[pivot, pivot]
        for row in range(size):
            if scale[row] > 0:
                factor = matrix[row, pivot] * inverse
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]


@inlined
def _invert(information: np.ndarray, scale: np.ndarray, covariance: np.ndarray) -> None:
    """Each column of the inverse from a Schur complement of its own, which shows if it exists."""
    for i in range(POSE):
        j, k = (i + 1) % POSE, (i + 2) % POSE
        if information[k, k] * scale[k] > information[j, j] * scale[j]:
            j, k = k, j
        over_j = 1 / information[j, j] if information[j, j] * scale[j] > SINGULAR else 0.0
        left_k = information[k, k] - information[j, k] ** 2 * over_j
        over_k = 1 / left_k if left_k * scale[k] > SINGULAR else 0.0
        on_k = (information[i, k] - information[i, j] * information[j, k] * over_j) * over_k
        on_j = (information[i, j] - information[j, k] * on_k) * over_j
        left = information[i, i] - on_j * information[i, j] - on_k * information[i, k]
        variance = 1 / left if left * scale[i] > SINGULAR and left * _NO_BOUND > 1 else math.inf
        covariance[i, i] = variance
        covariance[i, j], covariance[i, k] = -on_j * variance, -on_k * variance
    for i in range(POSE):
        for j in range(i):
            if math.isinf(covariance[i, i] + covariance[j, j]):
                covariance[i, j] = 0
            covariance[j, i] = covariance[i, j]
