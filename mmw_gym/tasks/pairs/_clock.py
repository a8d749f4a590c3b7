"""The clock: opening a route, playing a frame's schedule, and delivering reports when due."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.numerics._random import frame_key, uniform
from mmw_gym.physics._snr import decibels
from mmw_gym.protocol._reward import data_share
from mmw_gym.scenarios.spatial._interface import Routes, frame_time_s
from mmw_gym.tasks._rules import COMMITTED, RUNNING, Rules, frame_reward, probe_cost
from mmw_gym.tasks.pairs._measurements import (
    catch_rays,
    locate,
    measure_access,
    measure_broadcast,
    measure_data,
    measure_probes,
    narrow_snr,
)
from mmw_gym.tasks.pairs._records import (
    LISTEN,
    PROBES,
    REPORT_LOSS,
    RX,
    TX,
    Heard,
    Schedules,
    Setup,
    State,
    Workspace,
)
from mmw_gym.tasks.pairs._sensors import sense, start_sensors
from mmw_gym.tasks.pairs._snr import best_pair, rays_of, write_factors

_TIE = 1 - 1e-9  # a pair this close to the best is as good


@stage
def open_routes(
    setup: Setup,
    routes: Routes,
    state: State,
    status: np.ndarray,
    room: Workspace,
    rows: np.ndarray,
) -> None:
    """Find each frame's best pair, since a reward needs the whole route's best rate."""
    for row in rows:
        link = state.links[row]
        route = routes.routes[row]
        link.frame = 0
        link.key = route.key
        link.route_rate = 0.0
        link.told_m[:] = math.nan
        link.placed = True
        for number in range(route.frames):
            link.placed &= not math.isnan(routes.frames[route.first_frame + number].position_m[0])
            rays = routes.rays[rays_of(routes, row, number)]
            write_factors(setup, rays, state.attitudes[row, number], room)
            if number == 0:
                measure_access(setup, link.key, len(rays), room, state.inbox.access_db[row])
            frame = state.frames[row, number]
            frame.best_snr, frame.best_tx, frame.best_rx = best_pair(setup, len(rays), room)
            link.route_rate += math.log1p(frame.best_snr)
        for slot in range(row * setup.report_delay, (row + 1) * setup.report_delay):
            state.in_flight.head[slot].has_report = False
        start_sensors(setup, link)
        for axis in range(3):
            state.inbox.sensed[row].base_station_m[axis] = route.base_station_m[axis]
        _open_frame(setup, routes, state, row)
        status[row] = RUNNING


@stage
def play_frames(
    setup: Setup,
    rules: Rules,
    routes: Routes,
    state: State,
    schedules: Schedules,
    status: np.ndarray,
    rewards: np.ndarray,
    room: Workspace,
    rows: np.ndarray,
) -> None:
    for row in rows:
        link = state.links[row]
        route = routes.routes[row]
        frame = state.frames[row, link.frame]
        snr = _transmit(setup, rules, routes, state, schedules, room, row)
        _record(setup, rules, link, frame, snr)
        _note_place(routes, state, row)
        rewards[row] = frame_reward(
            rules, frame.score, frame.best_snr, link.route_rate, route.frames
        )
        link.frame += 1
        link.key = frame_key(route.key, link.frame)
        _open_frame(setup, routes, state, row)
        if link.frame == route.frames:
            status[row] = COMMITTED


@inlined
def _slot(setup: Setup, row: int, frame: int) -> int:
    """Where a frame's report waits. The frame at which it is due has the same slot."""
    return row * setup.report_delay + frame % setup.report_delay


@inlined
def _transmit(
    setup: Setup,
    rules: Rules,
    routes: Routes,
    state: State,
    schedules: Schedules,
    room: Workspace,
    row: int,
) -> float:
    """Charge for a row's schedule, carry it out and post its report. Returns the data's SNR."""
    link = state.links[row]
    frame = state.frames[row, link.frame]
    beams = schedules.beams[row]
    cost = 1 + probe_cost(rules, beams[PROBES])
    frame.lost = cost > rules.frame
    frame.transactions = min(cost, rules.frame)
    frame.tx = beams[TX]
    frame.rx = beams[RX]
    rays = routes.rays[rays_of(routes, row, link.frame)]
    catch_rays(setup, rays, state.attitudes[row, link.frame], beams[RX], beams[LISTEN], room)
    snr, path_snr, ray = narrow_snr(setup, rays, beams[TX], room)
    heard = state.in_flight
    slot = _slot(setup, row, link.frame)
    head = heard.head[slot]
    head.has_report = not frame.lost and uniform(link.key, REPORT_LOSS, 0) >= setup.report_loss
    if head.has_report:
        head.reported_frame = link.frame
        head.tx = beams[TX]
        head.rx = beams[RX]
        head.listen = beams[LISTEN]
        head.probes = beams[PROBES]
        for index in range(head.probes):
            heard.probes[slot, index] = schedules.probes[row, index]
        length_m = rays[ray].length_m if len(rays) else 0.0
        measure_data(setup, link.key, snr, path_snr, length_m, head)
        measure_broadcast(setup, link.key, rays, room, heard.broadcast_db[slot])
        measure_probes(setup, link.key, rays, room, heard, slot)
        if head.has_range:
            locate(setup, routes.routes[row].base_station_m, heard, slot)
    return snr


@inlined
def _record(setup: Setup, rules: Rules, link: Record, frame: Record, snr: float) -> None:
    frame.empty = frame.best_snr == 0
    frame.score = 0.0
    if snr > 0 and not frame.lost:
        frame.score = data_share(frame.transactions / rules.frame, snr, link.route_rate)
    frame.snr_db = decibels(snr)
    frame.best_snr_db = decibels(frame.best_snr)
    frame.top1 = snr >= _TIE * frame.best_snr
    frame.best_panel = frame.top1 or setup.panels[frame.rx] == setup.panels[frame.best_rx]


@inlined
def _note_place(routes: Routes, state: State, row: int) -> None:
    """Where the handset was, and how far from where the policy was last told that it is."""
    link = state.links[row]
    frame = state.frames[row, link.frame]
    position_m = routes.frames[routes.routes[row].first_frame + link.frame].position_m
    frame.time_s = state.inbox.sensed[row].time_s
    frame.x_m = position_m[0]
    frame.y_m = position_m[1]
    square = 0.0
    for axis in range(3):
        square += (link.told_m[axis] - position_m[axis]) ** 2
    frame.position_error_m = math.inf if math.isnan(square) else math.sqrt(square)


@inlined
def _open_frame(setup: Setup, routes: Routes, state: State, row: int) -> None:
    """Fill the inbox. It is filled after the last frame too, for a learner to value it."""
    link = state.links[row]
    route = routes.routes[row]
    sensed = state.inbox.sensed[row]
    time_s = frame_time_s(route, routes.frames, link.frame)
    sensed.frame_index = link.frame
    sensed.elapsed_s = time_s - sensed.time_s if link.frame else 0.0
    sensed.time_s = time_s
    position_m = routes.frames[route.first_frame + min(link.frame, route.frames - 1)].position_m
    sense(setup, link, state.attitudes[row, link.frame], position_m, sensed)
    _deliver(state.in_flight, _slot(setup, row, link.frame), state.inbox.heard, row)
    head = state.inbox.heard.head[row]
    if sensed.has_fix or (head.has_report and head.has_range):
        for axis in range(3):
            link.told_m[axis] = sensed.fix_m[axis] if sensed.has_fix else head.position_m[axis]


@inlined
def _deliver(in_flight: Heard, slot: int, inbox: Heard, row: int) -> None:
    head = in_flight.head[slot]
    inbox.head[row] = head
    if head.has_report:
        for beam in range(inbox.broadcast_db.shape[1]):
            inbox.broadcast_db[row, beam] = in_flight.broadcast_db[slot, beam]
        for index in range(head.probes):
            inbox.probes[row, index] = in_flight.probes[slot, index]
            inbox.probe_db[row, index] = in_flight.probe_db[slot, index]
