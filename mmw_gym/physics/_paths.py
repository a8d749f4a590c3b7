"""Links as lists of paths, and the resolved paths that a receiver follows."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._elementary import cispi, power, scaled
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S

# What is known of a path's geometry
DIRECT, SCATTERED, FREE = range(3)
UNFOLLOWED = -1
LOST = -1.0

PATH = np.dtype(
    [
        ("kind", np.int32),
        ("slot", np.int32),  # of the followed path that it is part of, or UNFOLLOWED
        ("length_m", np.float64),
        ("u_tx", np.float64),  # the sine of the AOD
        ("cos_tx", np.float64),
        ("u_rx", np.float64),  # the sine of the AOA
        ("cos_rx", np.float64),  # its sign is the side of the receive array
        ("gain", np.complex128),
        ("scatterer_x_m", np.float64),
        ("scatterer_y_m", np.float64),
        ("leader", np.int32),  # the first path of its group
        ("next_leader", np.int32),  # leaders form a list, in order of falling power
        ("group_power", np.float64),
    ],
    align=True,
)
LINK = np.dtype(
    [
        ("key", np.uint64),  # of this frame; the first frame has the episode's
        ("x_m", np.float64),
        ("y_m", np.float64),
        ("orientation_rad", np.float64),
        ("paths", np.int64),
        ("followed", np.int64),
        ("has_los", np.bool_),
        ("best_snr", np.float64),  # zero until it is known
        ("episode_key", np.uint64),
        ("episode", np.int64),  # its number in its series
        ("index", np.int64),  # of the link or route in its table; -1 if it was sampled
        ("frame", np.int64),
        ("frames", np.int64),
        ("route_rate", np.float64),  # the sum of log(1 + best SNR); a still link leaves it zero
        ("time_s", np.float64),  # since the episode's start
        ("elapsed_s", np.float64),  # since the frame before
        ("data_snr", np.float64),  # of the beam committed in the frame before, or LOST
        ("fix_m", np.float64, 2),  # a position that comes from outside the band, or NaN
        ("fix_covariance", np.float64, (2, 2)),
    ],
    align=True,
)


class LinkBatch(NamedTuple):
    """The truth of a batch of episodes."""

    summary: np.ndarray  # [episode] of LINK
    paths: np.ndarray  # [episode, path] of PATH, in order of falling power
    followed: np.ndarray  # [episode, slot] of PATH: resolved paths, the earliest in slot 0
    measured_snr: np.ndarray  # [episode, row of the codebook], where there are no paths


def empty_links(episodes: int, paths: int, followed: int, measured_beams: int = 0) -> LinkBatch:
    return LinkBatch(
        np.zeros(episodes, LINK),
        np.zeros((episodes, paths), PATH),
        np.zeros((episodes, followed), PATH),
        np.zeros((episodes, measured_beams)),
    )


@inlined
def distance_m(x_m: float, y_m: float) -> float:
    return math.sqrt(x_m * x_m + y_m * y_m)


@inlined
def facing(orientation_rad: float) -> complex:
    """The unit vector of the receive array's boresight."""
    return cispi(orientation_rad / math.pi)


@inlined
def set_arrival(path: Record, source: complex, boresight: complex) -> None:
    """Set the AOA from the unit vector toward where the path comes from."""
    relative = source * boresight.conjugate()
    path.u_rx, path.cos_rx = relative.imag, relative.real


@jitable
def trace(radio: Record, link: Record, paths: np.ndarray) -> None:
    """Fill in the LOS, as path 0, and the path through each later record's scatterer."""
    receiver, boresight = complex(link.x_m, link.y_m), facing(link.orientation_rad)
    for index in range(link.paths):
        path = paths[index]
        if index == 0:
            path.kind, path.length_m = DIRECT, distance_m(link.x_m, link.y_m)
            departure = scaled(receiver, 1 / path.length_m)
            arrival, spreading_m = -departure, path.length_m
        else:
            scatterer = complex(path.scatterer_x_m, path.scatterer_y_m)
            first_m, second_m = math.sqrt(power(scatterer)), math.sqrt(power(scatterer - receiver))
            path.kind, path.length_m = SCATTERED, first_m + second_m
            departure = scaled(scatterer, 1 / first_m)
            arrival, spreading_m = scaled(scatterer - receiver, 1 / second_m), first_m * second_m
        path.u_tx, path.cos_tx = departure.imag, departure.real
        set_arrival(path, arrival, boresight)
        phasor = cispi(-2 * radio.carrier_hz * path.length_m / SPEED_OF_LIGHT_M_S)
        path.gain = scaled(phasor, radio.nominal_range_m / spreading_m)
    link.has_los, link.best_snr = True, 0.0


@jitable
def resolve(radio: Record, link: Record, paths: np.ndarray, followed: np.ndarray) -> None:
    """Merge the paths that the receiver cannot tell apart, and choose the groups to follow."""
    _sort_by_power(paths[: link.paths], followed[:1])
    _group(radio, paths[: link.paths])
    link.followed = 0
    leader = _earliest_leader(paths[: link.paths])
    while leader >= 0 and link.followed < len(followed):
        paths[leader].slot = link.followed
        followed[link.followed] = paths[leader]
        followed[link.followed].gain = 0
        link.followed += 1
        leader = _strongest_unfollowed_leader(paths)
    for path in paths[: link.paths]:
        path.slot = paths[path.leader].slot
        if path.slot != UNFOLLOWED:
            followed[path.slot].gain += path.gain
        if path.kind == DIRECT:  # even where a stronger echo leads its group
            followed[0].kind = DIRECT


@inlined
def _sort_by_power(paths: np.ndarray, spare: np.ndarray) -> None:
    for index in range(1, len(paths)):
        place = index
        while place > 0 and power(paths[place].gain) > power(paths[place - 1].gain):
            spare[0] = paths[place]
            paths[place] = paths[place - 1]
            paths[place - 1] = spare[0]
            place -= 1


@inlined
def _group(radio: Record, paths: np.ndarray) -> None:
    """Each path joins the first group whose leader it matches in both delay and AOA."""
    length_cell_m = SPEED_OF_LIGHT_M_S / radio.bandwidth_hz
    direction_cell = 1 / (radio.rx_antennas * radio.spacing_wavelengths)
    for index in range(len(paths)):
        path = paths[index]
        path.slot, path.next_leader, path.group_power = UNFOLLOWED, -1, 0.0
        leader = 0
        while leader != index:
            other = paths[leader]
            if abs(path.length_m - other.length_m) <= length_cell_m:
                apart = wrap_direction(path.u_rx - other.u_rx, radio.spacing_wavelengths)
                if abs(apart) <= direction_cell:
                    break
            if other.next_leader < 0:
                other.next_leader = index
            leader = other.next_leader
        path.leader = leader
        paths[leader].group_power += power(path.gain)


@inlined
def _earliest_leader(paths: np.ndarray) -> int:
    for path in paths:
        if path.kind == DIRECT:  # rounding in a file must not put an echo before it
            return path.leader
    earliest = leader = 0
    while leader >= 0:
        if paths[leader].length_m < paths[earliest].length_m:
            earliest = leader
        leader = paths[leader].next_leader
    return earliest


@inlined
def _strongest_unfollowed_leader(paths: np.ndarray) -> int:
    strongest, most, leader = -1, -1.0, 0
    while leader >= 0:
        if paths[leader].slot == UNFOLLOWED and paths[leader].group_power > most:
            strongest, most = leader, paths[leader].group_power
        leader = paths[leader].next_leader
    return strongest
