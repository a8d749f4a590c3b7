"""The SNR of a pair of beams: the sum over paths of power, times both ends' gains."""

import numpy as np

from mmw_gym.devices._kernels import all_gains, beam_gain, body_gain
from mmw_gym.numerics._argmax import argmax
from mmw_gym.numerics._jit import Record, inlined, jitable, kernel
from mmw_gym.physics._rotations import to_device
from mmw_gym.scenarios.spatial._interface import Routes
from mmw_gym.tasks.pairs._records import Setup, Workspace


@inlined
def rays_of(routes: Routes, row: int, frame: int) -> slice:
    record = routes.frames[routes.routes[row].first_frame + frame]
    return slice(record.first_ray, record.first_ray + record.rays)


@inlined
def arrival_of(ray: Record, attitude: np.ndarray) -> tuple[float, float, float, float]:
    """Where a ray comes from in the handset's frame, and its power once past the user's body."""
    x, y, z = to_device(attitude, ray.arrival[0], ray.arrival[1], ray.arrival[2])
    return x, y, z, ray.power * body_gain(x, y, z)


@inlined
def sent_gain(setup: Setup, beam: int, ray: Record) -> float:
    return beam_gain(setup.base_station, beam, ray.departure[0], ray.departure[1], ray.departure[2])


@jitable
def write_factors(setup: Setup, rays: np.ndarray, attitude: np.ndarray, room: Workspace) -> None:
    """Fill `room` so that SNR(t, r) is the sum over rays of `sent[ray, t] caught[ray, r]`."""
    for index in range(len(rays)):
        ray = rays[index]
        departure = ray.departure
        all_gains(
            setup.base_station,
            departure[0],
            departure[1],
            departure[2],
            room.gains,
            room.sent[index],
        )
        x, y, z, power = arrival_of(ray, attitude)
        caught = room.caught[index]
        all_gains(setup.handset, x, y, z, room.gains, caught)
        for beam in range(setup.handset.narrow):
            caught[beam] *= power


@inlined
def write_column(room: Workspace, rays: int, rx: int, first: int, stop: int) -> None:
    """Write to `room.sums` the SNRs of some transmit beams with one receive beam."""
    sums = room.sums[first:stop]
    sums[:] = 0
    for ray in range(rays):
        caught = room.caught[ray, rx]
        sent = room.sent[ray, first:stop]
        for beam in range(len(sums)):
            sums[beam] += caught * sent[beam]


@jitable
def best_pair(setup: Setup, rays: int, room: Workspace) -> tuple[float, int, int]:
    """The SNR, the narrow beam and the receive beam of the best pair, from `write_factors`.

    No receive beam gets more than if each ray were sent by its own best beam. Trying them in order
    of that bound usually leaves all but one or two untried.
    """
    narrow = setup.base_station.narrow
    receivers = setup.handset.narrow
    room.bounds[:] = 0
    for ray in range(rays):
        most = room.sent[ray, argmax(room.sent[ray, :narrow])]
        for rx in range(receivers):
            room.bounds[rx] += most * room.caught[ray, rx]
    best = 0.0
    best_tx = 0
    best_rx = 0
    while True:
        rx = argmax(room.bounds)
        if room.bounds[rx] <= best:
            return best, best_tx, best_rx
        room.bounds[rx] = 0
        write_column(room, rays, rx, 0, narrow)
        tx = argmax(room.sums[:narrow])
        if room.sums[tx] > best:
            best = room.sums[tx]
            best_tx = tx
            best_rx = rx


@kernel
def write_tables(
    setup: Setup,
    rays: np.ndarray,
    starts: np.ndarray,
    attitudes: np.ndarray,
    room: Workspace,
    tables: np.ndarray,
) -> None:
    """Each frame's SNRs, by transmit and receive beam. Its rays are from one start to the next."""
    for frame in range(len(tables)):
        own = rays[starts[frame] : starts[frame + 1]]
        write_factors(setup, own, attitudes[frame], room)
        for rx in range(tables.shape[2]):
            write_column(room, len(own), rx, 0, tables.shape[1])
            for tx in range(tables.shape[1]):
                tables[frame, tx, rx] = room.sums[tx]
