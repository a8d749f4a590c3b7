"""What pairs of beams that are sent on one frame tell of a handset's position and heading.

Pair m's signal at the frequency f is the sum over paths of
`gain bt_m(departure) br_m(arrival) exp(-2j pi f delay)`, and the information is 2 N Re(D^H D) over
a flat spectrum. The line of sight's gain is a nuisance, and so is everything about any other path.

The work is done on the pose (range, two angles of departure, heading), which is much better
conditioned than (x, y, z, heading).
"""

import math
from typing import Any

import numpy as np

from mmw_gym.devices._amplitudes import amplitudes_and_slopes, tangents
from mmw_gym.devices._device import Device
from mmw_gym.devices._kernels import body_gain
from mmw_gym.physics._fisher import _pulse_correlation
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn

RANGE, AZIMUTH, ELEVATION, HEADING = range(4)
POSE = 4
# A path's parameters: its length, two angles at each end, and its gain's two parts
_LENGTH = 0
_DEPARTURE = slice(1, 3)
_ARRIVAL = slice(3, 5)
_GAIN = slice(5, 7)
_PER_PATH = 7
_ROUNDING = 1e-12  # of the most that the pairs tell of any parameter of a path
_SINGULAR = 1e-9  # of a unit diagonal


def pair_information(
    base_station: Device,
    handset: Device,
    base_station_m: Any,
    position_m: Any,
    attitude: np.ndarray,
    paths: np.ndarray,
    pairs: Any,
    symbols: int,
    bandwidth_hz: float,
) -> np.ndarray:
    """The 4 x 4 information on x, y, z and the heading. Without a line of sight it is zero.

    Args:
        base_station: whose axes are the site's.
        handset: whose body's loss applies, with no slope.
        base_station_m: where that stands.
        position_m: of the handset.
        attitude: from the handset's axes to the site's.
        paths: records with `departure` and `arrival` (unit vectors in the site's frame),
            `length_m`, `gain` and `los`. |gain|² times both devices' gains is the SNR.
        pairs: a user's (transmit beam, receive beam) pairs, which are checked here. Transmit beams
            count the narrow ones and then the broadcast. A pair listed twice is sent twice.
        symbols: N, for each pair.
        bandwidth_hz: of the flat spectrum.
    """
    pairs = checked_pairs(base_station, handset, pairs)
    paths = _line_of_sight_first(paths)
    range_m = math.dist(base_station_m, position_m)
    if len(paths) == 0 or range_m == 0:
        return np.zeros((POSE, POSE))
    polar = polar_information(base_station, handset, attitude, paths, pairs, symbols, bandwidth_hz)
    departure = paths["departure"][0].astype(np.float64)
    by_position = np.eye(POSE)
    by_position[RANGE, :3] = departure
    by_position[AZIMUTH : ELEVATION + 1, :3] = tangents(departure) / range_m
    information = by_position.T @ polar @ by_position
    return (information + information.T) / 2


def checked_pairs(base_station: Device, handset: Device, given: Any) -> np.ndarray:
    """A user's pairs, as rows of a transmit beam and a receive beam."""
    try:
        pairs = np.asarray(given if isinstance(given, np.ndarray) else list(given))
    except (TypeError, ValueError):
        pairs = np.asarray(None)
    if pairs.shape in ((0,), (0, 2)):
        return np.zeros((0, 2), int)
    if pairs.dtype.kind not in "iu" or pairs.shape[1:] != (2,):
        raise InputError(
            "pairs must be a list of (transmit beam, receive beam) in whole numbers, such as "
            "[(42, 3), (41, 3)]."
        )
    counts = len(base_station.beams) + len(base_station.broadcast_beams), len(handset.beams)
    if (beyond := ((pairs < 0) | (pairs >= counts)).any(axis=1)).any():
        raise InputError(
            f"The pair {tuple(pairs[beyond][0].tolist())} is out of range: transmit beams run from "
            f"0 to {counts[0] - 1}, with the broadcast ones last, and receive beams from 0 to "
            f"{counts[1] - 1}."
        )
    return pairs.astype(int)


def polar_information(
    base_station: Device,
    handset: Device,
    attitude: np.ndarray,
    paths: np.ndarray,
    pairs: np.ndarray,
    symbols: int,
    bandwidth_hz: float,
) -> np.ndarray:
    """On the range, the departure's turn along both of its `tangents`, and the heading.

    The first path is the line of sight.
    """
    for device in (base_station, handset):
        if not device.panels:
            warn(
                f"{device.name} is a pattern table, which has no phases. The bounds give its beams "
                "one phase, and take their slopes from neighbouring points, noise and all."
            )
    # With lengths in this unit, each parameter changes the signal by amounts of one order.
    resolution_m = SPEED_OF_LIGHT_M_S / (math.pi * bandwidth_hz)
    slopes = [_signal_slopes(base_station, handset, attitude, path, pairs) for path in paths]
    slopes[0] = slopes[0] @ _line_of_sight_jacobian(paths[0])
    columns = np.hstack(slopes)
    information = (columns.conj().T @ columns).real
    information *= 2 * symbols * _spectral_products(paths["length_m"], bandwidth_hz, resolution_m)
    units = np.array([resolution_m, 1, 1, 1])
    return _without_nuisances(information) / np.outer(units, units)


def variances(information: np.ndarray) -> np.ndarray:
    """The diagonal of the inverse, with `inf` for each parameter that cannot be estimated."""
    diagonal = np.diag(information)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    strengths, axes = np.linalg.eigh(information * np.outer(scale, scale))
    known = strengths > _SINGULAR
    finite = scale**2 * (axes[:, known] ** 2 / strengths[known]).sum(axis=1)
    return np.where((axes[:, ~known] ** 2).sum(axis=1) > _SINGULAR, np.inf, finite)


def _line_of_sight_first(paths: np.ndarray) -> np.ndarray:
    """The paths that carry any power, or none if the line of sight is not among them."""
    paths = paths[paths["gain"] != 0]
    direct = paths["los"].astype(bool)
    return paths[np.argsort(~direct, kind="stable")] if direct.any() else paths[:0]


def _signal_slopes(
    base_station: Device, handset: Device, attitude: np.ndarray, path: np.void, pairs: np.ndarray
) -> np.ndarray:
    """Pairs by a path's parameters: the factor of each column of D that is not the spectrum's."""
    departure = path["departure"].astype(np.float64)
    arrival = path["arrival"].astype(np.float64)
    own_arrival = arrival @ attitude
    sent, sent_gradient = amplitudes_and_slopes(base_station, departure)
    heard, heard_gradient = amplitudes_and_slopes(handset, own_arrival)
    tx, rx = pairs.T
    slopes = np.empty((len(pairs), _PER_PATH), complex)
    slopes[:, _LENGTH] = sent[tx] * heard[rx]
    slopes[:, _DEPARTURE] = sent_gradient[tx] @ tangents(departure).T * heard[rx, None]
    slopes[:, _ARRIVAL] = heard_gradient[rx] @ (tangents(arrival) @ attitude).T * sent[tx, None]
    slopes[:, _GAIN] = np.outer(sent[tx] * heard[rx], [1, 1j])
    return slopes * complex(path["gain"]) * math.sqrt(body_gain(*own_arrival))


def _line_of_sight_jacobian(path: np.void) -> np.ndarray:
    """Its parameters by the pose, then one that nothing depends on, and then its gain."""
    arrival = path["arrival"].astype(np.float64)
    across = tangents(arrival)
    jacobian = np.zeros((_PER_PATH, _PER_PATH))
    jacobian[_LENGTH, RANGE] = 1
    jacobian[_DEPARTURE, AZIMUTH : ELEVATION + 1] = np.eye(2)
    jacobian[_ARRIVAL, AZIMUTH : ELEVATION + 1] = -across @ tangents(path["departure"]).T
    jacobian[_ARRIVAL, HEADING] = -across @ np.cross([0, 0, 1], arrival)
    jacobian[_GAIN, _GAIN] = np.eye(2)
    return jacobian


def _spectral_products(lengths_m: np.ndarray, bandwidth_hz: float, unit_m: float) -> np.ndarray:
    """The inner products of the spectra of D's columns. A length's is differentiated."""
    radio = Radio(bandwidth_hz=bandwidth_hz)
    lengths = lengths_m.tolist()
    pulses = [[_pulse_correlation(radio, right - left) for right in lengths] for left in lengths]
    value, slope, curvature = np.moveaxis(np.array(pulses), 2, 0)
    products = np.kron(value, np.ones((_PER_PATH, _PER_PATH)))
    by_length = slice(_LENGTH, None, _PER_PATH)
    products[:, by_length] = np.repeat(slope * unit_m, _PER_PATH, axis=0)
    products[by_length, :] = np.repeat(-slope * unit_m, _PER_PATH, axis=1)
    products[by_length, by_length] = -curvature * unit_m**2
    return products


def _without_nuisances(information: np.ndarray) -> np.ndarray:
    """The Schur complement that leaves the pose. What rounding alone leaves of it becomes zero.

    A nuisance that cannot be estimated takes nothing from the pose.
    """
    most = np.diag(information).reshape(-1, _PER_PATH).max(axis=1)
    scale = np.repeat(1 / np.sqrt(np.where(most > 0, most, 1)), _PER_PATH)
    scaled = information * scale[:, None] * scale
    strengths, axes = np.linalg.eigh(scaled[POSE:, POSE:])
    known = strengths > _ROUNDING
    coupling = scaled[:POSE, POSE:] @ axes[:, known] / np.sqrt(strengths[known])
    strengths, axes = np.linalg.eigh(scaled[:POSE, :POSE] - coupling @ coupling.T)
    # Where the pose is all but lost to the nuisances, rounding shows as a negative strength.
    floor = max(100 * _ROUNDING, -10 * strengths[0])
    pose = (axes * np.where(strengths > floor, strengths, 0)) @ axes.T
    seen = np.diag(pose) > _ROUNDING
    return pose * np.outer(seen, seen) * most[0]
