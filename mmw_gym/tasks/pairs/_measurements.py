"""What the handset measures in a frame. Only this and the sensors turn the truth into a report."""

import math

import numpy as np

from mmw_gym.devices._kernels import beam_gain, broadcast_gains
from mmw_gym.numerics._jit import Record, inlined
from mmw_gym.numerics._random import Key, complex_normal
from mmw_gym.receivers.rsrp._measurement import detects, noisy_power, noisy_range_m
from mmw_gym.receivers.rsrp._rounding import nearest_db
from mmw_gym.tasks.pairs._records import (
    ACCESS_NOISE,
    BROADCAST_NOISE,
    DATA_NOISE,
    PROBE_NOISE,
    RANGE_NOISE,
    Heard,
    Setup,
    Workspace,
)
from mmw_gym.tasks.pairs._snr import arrival_of, sent_gain, write_column

_DATA, _LISTENING = range(2)  # the columns of `Workspace.caught` while a frame is played


@inlined
def _measured(setup: Setup, snr: float, key: Key, stream: int, beam: int) -> float:
    """The noise belongs to the frame and the beam, so every policy that sends it meets the same."""
    return noisy_power(setup, snr, complex_normal(key, stream, beam))


@inlined
def measure_access(
    setup: Setup, key: Key, rays: int, room: Workspace, access_db: np.ndarray
) -> None:
    """Every broadcast beam with every receive beam, from the factors in `room`."""
    first = setup.base_station.narrow
    beams, receivers = access_db.shape
    for rx in range(receivers):
        write_column(room, rays, rx, first, first + beams)
        for beam in range(beams):
            power = _measured(setup, room.sums[first + beam], key, ACCESS_NOISE, rx * beams + beam)
            access_db[beam, rx] = nearest_db(power)


@inlined
def catch_rays(
    setup: Setup, rays: np.ndarray, attitude: np.ndarray, rx: int, listen: int, room: Workspace
) -> None:
    """Note in `room` each ray's power through the data's receive beam and the listening one."""
    for index in range(len(rays)):
        x, y, z, power = arrival_of(rays[index], attitude)
        data = power * beam_gain(setup.handset, rx, x, y, z)
        room.caught[index, _DATA] = data
        if listen != rx:
            data = power * beam_gain(setup.handset, listen, x, y, z)
        room.caught[index, _LISTENING] = data


@inlined
def narrow_snr(
    setup: Setup, rays: np.ndarray, tx: int, room: Workspace
) -> tuple[float, float, int]:
    """A narrow beam's SNR with the data's receive beam, its strongest ray's part, and that ray."""
    snr = 0.0
    most = 0.0
    strongest = 0
    for index in range(len(rays)):
        part = room.caught[index, _DATA] * sent_gain(setup, tx, rays[index])
        snr += part
        if part > most:
            most = part
            strongest = index
    return snr, most, strongest


@inlined
def measure_broadcast(
    setup: Setup, key: Key, rays: np.ndarray, room: Workspace, broadcast_db: np.ndarray
) -> None:
    sums = room.sums[: len(broadcast_db)]
    gains = room.sent[0]
    sums[:] = 0
    for index in range(len(rays)):
        departure = rays[index].departure
        broadcast_gains(
            setup.base_station, departure[0], departure[1], departure[2], room.gains, gains
        )
        for beam in range(len(sums)):
            sums[beam] += room.caught[index, _LISTENING] * gains[beam]
    for beam in range(len(sums)):
        broadcast_db[beam] = nearest_db(_measured(setup, sums[beam], key, BROADCAST_NOISE, beam))


@inlined
def measure_probes(
    setup: Setup, key: Key, rays: np.ndarray, room: Workspace, heard: Heard, slot: int
) -> None:
    for index in range(heard.head[slot].probes):
        beam = heard.probes[slot, index]
        snr = narrow_snr(setup, rays, beam, room)[0]
        heard.probe_db[slot, index] = nearest_db(_measured(setup, snr, key, PROBE_NOISE, beam))


@inlined
def measure_data(
    setup: Setup, key: Key, snr: float, path_snr: float, length_m: float, head: Record
) -> None:
    """The data's power, and the range of the path that gave it most."""
    power = _measured(setup, snr, key, DATA_NOISE, 0)
    head.data_db = nearest_db(power)
    head.has_range = setup.ranging and path_snr > 0 and detects(setup, power, 1)
    if head.has_range:
        deviations = math.sqrt(2) * complex_normal(key, RANGE_NOISE, 0).real
        information = setup.range_information * setup.symbols * path_snr
        head.range_m = noisy_range_m(length_m, information, deviations)


@inlined
def locate(setup: Setup, base_station_m: np.ndarray, heard: Heard, slot: int) -> None:
    """The in-band position. It follows from the rounded powers, so it tells nothing finer."""
    head = heard.head[slot]
    strongest = head.tx
    most_db = head.data_db
    for index in range(head.probes):
        if heard.probe_db[slot, index] > most_db:
            strongest = np.int64(heard.probes[slot, index])
            most_db = heard.probe_db[slot, index]
    for axis in range(3):
        along_m = head.range_m * setup.directions[strongest, axis]
        head.position_m[axis] = base_station_m[axis] + along_m
