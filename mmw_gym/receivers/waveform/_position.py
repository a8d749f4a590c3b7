"""From the detected paths to the receiver's position and orientation, and the scatterers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from mmw_gym.physics._fisher import LENGTH, U_RX, U_TX
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.protocol._policy import EstimatedPath
from mmw_gym.receivers._belief import visible_direction
from mmw_gym.receivers._reporting import (
    WIDEST_RAD,
    angle_std_rad,
    report_no_position,
    report_pose,
)
from mmw_gym.receivers.waveform._departure import judge_departure
from mmw_gym.receivers.waveform._detection import Detections
from mmw_gym.receivers.waveform._fit import Fit
from mmw_gym.receivers.waveform._scatterers import (
    Measured,
    angle_rad,
    is_later,
    scatterer_m,
    with_single_bounce,
)
from mmw_gym.receivers.waveform._signal import cycles_per_unit

Side = Callable[[float, float], bool]
"""Whether the path with this delay in seconds, and this sine of its AOA, arrives from behind."""


@dataclass(frozen=True, eq=False)
class PositionEstimate:
    """What samples say of the receiver. The fields mean what they do in a `Report`.

    Attributes:
        has_position: whether a path was detected. If not, the rest is zero, with a wide covariance.
        position_m: (x, y), from the earliest path, which is taken for the line of sight.
        orientation_rad: from -pi to pi.
        covariance: 3 x 3, of (x, y, orientation), from the estimates alone.
        aod_rad: of the earliest path.
        aod_std_rad: its deviation, which counts every direction that fits the samples.
        paths: all that were detected: the earliest, then the others from the strongest down.
    """

    has_position: bool
    position_m: np.ndarray
    orientation_rad: float
    covariance: np.ndarray
    aod_rad: float
    aod_std_rad: float
    paths: tuple[EstimatedPath, ...]


def no_position() -> PositionEstimate:
    pose = SimpleNamespace(position_m=np.empty(2), covariance=np.empty((3, 3)))
    report_no_position(pose)
    return PositionEstimate(False, pose.position_m, 0.0, pose.covariance, 0.0, WIDEST_RAD, ())


def locate(
    detections: Detections, responses: np.ndarray, radio: Radio, behind: Side, single_bounce: bool
) -> tuple[PositionEstimate, list[int]]:
    """The estimate, and which of the fit's paths each of its paths is.

    Args:
        detections: the detected paths.
        responses: the beams' `grid_responses`.
        radio: the arrays and the signal.
        behind: tells the side of the receive array.
        single_bounce: whether a later path may be taken to bounce once, if it fits that.
    """
    paths, gains = _measure(detections.fit, responses, radio, behind)
    order = _direct_first(paths, gains, detections.firm)
    rows = (3 * np.array(order)[:, None] + np.arange(3)).ravel()
    paths = Measured(paths.values[order], paths.covariance[rows][:, rows], paths.behind[order])

    scattered = []
    for path in range(1, len(order) if single_bounce and radio.rx_antennas > 1 else 0):
        if constrained := with_single_bounce(paths, path, radio.spacing_wavelengths):
            paths = constrained
            scattered.append(path)

    lengths_m = np.maximum(paths.values[:, LENGTH], 0).tolist()
    aods_rad = angle_rad(paths.values[:, U_TX]).tolist()
    aoas_rad = angle_rad(paths.values[:, U_RX], paths.behind).tolist()
    found = []
    for path, index in enumerate(order):
        place = scatterer_m(paths.values, paths.behind, path) if path in scattered else None
        found.append(
            EstimatedPath(
                lengths_m[path] / SPEED_OF_LIGHT_M_S,
                aods_rad[path],
                aoas_rad[path],
                complex(gains[index]),
                None if place is None else (float(place.real), float(place.imag)),
            )
        )

    pose = SimpleNamespace(position_m=np.empty(2), covariance=_pose_covariance(paths, radio))
    aod_std_rad = math.sqrt(pose.covariance[U_TX, U_TX])
    report_pose(pose, lengths_m[0], aods_rad[0], aoas_rad[0])
    pose_fields = pose.position_m, pose.orientation_rad, pose.covariance
    return PositionEstimate(True, *pose_fields, aods_rad[0], aod_std_rad, tuple(found)), order


def _measure(
    fit: Fit, responses: np.ndarray, radio: Radio, behind: Side
) -> tuple[Measured, np.ndarray]:
    """The fit in metres and sines, with each AOD as wide as its whole posterior; and the gains."""
    per_unit, gains = cycles_per_unit(radio), fit.gains.copy()
    values, scale = fit.steps / per_unit, np.tile(per_unit, len(gains))
    covariance = np.linalg.inv(fit.information) / np.outer(scale, scale)
    for path, value in enumerate(values):
        cell, variance = judge_departure(fit, path, responses, radio)
        if cell is not None:
            value[U_TX], response = radio.belief_directions[cell], responses[:, cell]
            gains[path] = np.vdot(response, fit.outputs[:, path]) / np.vdot(response, response)
        value[U_RX] = visible_direction(radio, value[U_RX])
        row = 3 * path + U_TX
        surplus = variance - 1 / (fit.information[row, row] * per_unit[U_TX] ** 2)
        if surplus >= 0:
            covariance[row, row] += surplus
        else:  # the prior on the gain has told what the beams could not
            shrink = math.sqrt(max(covariance[row, row] + surplus, variance) / covariance[row, row])
            covariance[row] *= shrink
            covariance[:, row] *= shrink
    sides = [bool(behind(length_m / SPEED_OF_LIGHT_M_S, u_rx)) for length_m, _, u_rx in values]
    return Measured(values, covariance, np.array(sides)), gains


def _direct_first(paths: Measured, gains: np.ndarray, firm: np.ndarray) -> list[int]:
    """The line of sight is the strongest of the firm paths that could be the earliest."""
    by_power = np.argsort(-np.abs(gains), kind="stable").tolist()
    rivals = [path for path in by_power if firm[path]]
    direct = next(path for path in rivals if not any(is_later(paths, path, k) for k in rivals))
    return [direct, *(path for path in by_power if path != direct)]


def _pose_covariance(paths: Measured, radio: Radio) -> np.ndarray:
    """Of the line of sight's (range, AOD, AOA)."""
    covariance, slopes = paths.covariance[:3, :3], np.ones(3)
    for axis in U_TX, U_RX:
        std = math.sqrt(covariance[axis, axis])
        slopes[axis] = angle_std_rad(paths.values[0, axis], std) / std
    if radio.rx_antennas == 1:
        slopes[U_RX] = WIDEST_RAD / math.sqrt(covariance[U_RX, U_RX])
    if paths.behind[0]:
        slopes[U_RX] *= -1
    return (covariance + covariance.T) / 2 * np.outer(slopes, slopes)
