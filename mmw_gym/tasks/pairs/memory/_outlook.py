"""From the reports to the beams worth choosing. No function here is handed the truth."""

from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._argmax import argmax
from mmw_gym.numerics._elementary import exp32, log32
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.numerics._lanes import LANES, greatest, load, repeated, store
from mmw_gym.physics._rotations import write_attitude
from mmw_gym.tasks.pairs._records import Heard, Inbox
from mmw_gym.tasks.pairs.memory._arrivals import (
    MAP,
    NEPER,
    WITH_SENSOR,
    WITHOUT_SENSOR,
    Trust,
    dot,
    f32,
    find_patches,
    from_db,
    gains_of,
    hear_broadcast,
    hear_data,
    heard_power,
    let_time_pass,
    pace_of,
    start_map,
    to_db,
    turn_shown,
)
from mmw_gym.tasks.pairs.memory._atlas import AZIMUTHS, CELLS, Atlas

KEPT, NEXT_BEST, OTHER_PATH = range(3)  # the candidates for the data
PROMISING, LEAST_HEARD = range(2)  # and for listening
_ALIKE = 0.25  # two receive beams whose patterns overlap more than this serve the same path
_CORRECTION_FADES = 0.075
_WINNERS_MARGIN_DB = f32(0.9)
_MOST_CORRECTION_DB = f32(20)
_AWAITED = f32(0.3)  # what is left of a beam's promise while its report is on the way
_KNOWN = f32(0.7)  # and of the data's own beam's, whose power is measured anyway
_LONG_AGO = 100.0
# With no sensor
_USUAL_DOWNTILT_RAD = -0.35
_TURN_KEPT = 0.96
_TURN_FOLLOWS = 0.15
_HEADING_FOLLOWS = 0.1

CANDIDATE = np.dtype(
    [
        ("tx", np.int64),
        ("rx", np.int64),
        ("departure", np.int64),  # the atlas's that best explains what `rx` hears
        ("snr_db", np.float32),  # expected of the pair
        ("earlier_db", np.float32),  # what the map gave this `rx` in the frame before
        ("power_db", np.float32),  # and what it gives it now
        ("doubt", np.float32),
        ("fit", np.float32),  # how well one departure explains it, up to 1
    ],
    align=True,
)
OUTLOOK = np.dtype(
    [
        ("frame", np.int64),  # the latest taken in
        ("tx", np.int64),  # the latest schedule's
        ("rx", np.int64),
        ("listeners", np.int64, 2),
        ("promise", np.float32, 2),
        ("shortfall_db", np.float32),  # of the latest report's data, against the map
        ("data_db", np.float32),
        ("earlier_data_db", np.float32),
        ("peak_db", np.float32),
        ("probe_gain_db", np.float32),  # of the latest probes over their frame's data
        ("since_probe", np.float32),  # in frames
        ("since_switch", np.float32),
        ("since_report", np.float32),
        ("heading", np.float64),  # in cells: with no sensor, what the powers show of the turning
        ("turn", np.float64),  # its rate, in cells a frame
        ("attitude", np.float64, (3, 3)),  # which follows from that
    ],
    align=True,
)


class Memory(NamedTuple):
    """What is remembered of each row's route."""

    outlooks: np.ndarray  # [row] of OUTLOOK
    candidates: np.ndarray  # [row, 3] of CANDIDATE
    maps: np.ndarray  # [row] of MAP
    profiles: np.ndarray  # [row, broadcast beam, cell]: the running sum of each one's power
    patches: np.ndarray  # [row, frame in turn, cell]: where cells lay, until that report is due
    listened: np.ndarray  # [row, frame in turn]
    corrections_db: np.ndarray  # [row, narrow beam]: what probes showed, beyond the broadcast
    levels: np.ndarray  # [row, receive beam]: the power that the map gave each in the last frame
    noise: np.float32  # the power of a measurement with no signal


def empty_memory(atlas: Atlas, rows: int, report_delay: int, symbols: int) -> Memory:
    return Memory(
        np.zeros(rows, OUTLOOK),
        np.zeros((rows, 3), CANDIDATE),
        np.zeros(rows, MAP),
        np.zeros((rows, len(atlas.signatures), CELLS), np.float32),
        np.zeros((rows, report_delay + 1, CELLS), np.int32),
        np.zeros((rows, report_delay + 1), np.int64),
        np.zeros((rows, atlas.narrow_db.shape[1]), np.float32),
        np.zeros((rows, len(atlas.likeness)), np.float32),
        np.float32(1 / symbols),
    )


class Room(NamedTuple):
    """For one thread to work in."""

    gains: np.ndarray  # [receive beam, cell], in the frame about to be played
    cells: np.ndarray  # [4, cell]
    beams: np.ndarray  # [2, receive beam]
    profile: np.ndarray  # [broadcast beam]
    fits: np.ndarray  # [departure]


def empty_room(atlas: Atlas) -> Room:
    receivers = len(atlas.likeness)
    shapes = (receivers, CELLS), (4, CELLS), (2, receivers), len(atlas.signatures), len(atlas.doubt)
    return Room(*(np.empty(shape, np.float32) for shape in shapes))


@stage
def remember(atlas: Atlas, inbox: Inbox, memory: Memory, room: Room, rows: np.ndarray) -> None:
    """Take in each row's inbox, and renew its outlook. Seeing one twice changes nothing."""
    for row in rows:
        sensed = inbox.sensed[row]
        outlook = memory.outlooks[row]
        if sensed.frame_index and sensed.frame_index == outlook.frame:
            continue
        outlook.frame = sensed.frame_index
        trust = WITH_SENSOR if sensed.has_attitude else WITHOUT_SENSOR
        patches = memory.patches[row, outlook.frame % memory.patches.shape[1]]
        _turn(atlas, sensed, outlook, patches, room)
        if outlook.frame == 0:
            _start(trust, inbox.access_db[row], memory, room, row)
        else:
            _age(trust, pace_of(sensed.elapsed_s), memory, room, row)
            if inbox.heard.head[row].has_report:
                _take_report(atlas, trust, sensed.has_attitude, inbox.heard, memory, room, row)
        _choose_candidates(atlas, memory, room, row)
        _choose_listeners(trust, memory, room, row)


@inlined
def _turn(atlas: Atlas, sensed: Record, outlook: Record, patches: np.ndarray, room: Room) -> None:
    if sensed.has_attitude:
        find_patches(atlas, sensed.attitude, patches)
    else:
        outlook.turn = _TURN_KEPT * outlook.turn if outlook.frame else 0.0
        outlook.heading = outlook.heading + outlook.turn if outlook.frame else 0.0
        bearing_rad = outlook.heading * (2 * np.pi / AZIMUTHS)
        write_attitude(bearing_rad, _USUAL_DOWNTILT_RAD, 0.0, outlook.attitude)
        find_patches(atlas, outlook.attitude, patches)
    for rx in range(len(room.gains)):
        gains_of(atlas, patches, rx, room.gains[rx])


@jitable
def _start(trust: Trust, access_db: np.ndarray, memory: Memory, room: Room, row: int) -> None:
    arrivals = memory.maps[row]
    profiles = memory.profiles[row]
    start_map(trust, arrivals, profiles, room.gains, access_db, memory.noise, room.cells[0])
    memory.corrections_db[row] = 0
    memory.listened[row] = -1
    outlook = memory.outlooks[row]
    outlook.tx = outlook.rx = -1
    outlook.shortfall_db = outlook.probe_gain_db = outlook.since_report = 0
    outlook.data_db = outlook.earlier_data_db = outlook.peak_db = np.nan
    outlook.since_probe = _LONG_AGO
    outlook.since_switch = 0


@inlined
def _age(trust: Trust, pace: float, memory: Memory, room: Room, row: int) -> None:
    let_time_pass(trust, pace, memory.maps[row], memory.profiles[row], room.cells[0])
    kept = f32(1 / (1 + _CORRECTION_FADES * pace))
    corrections_db = memory.corrections_db[row]
    for beam in range(len(corrections_db)):
        faded_db = corrections_db[beam] * kept
        corrections_db[beam] = faded_db if abs(faded_db) > f32(1e-3) else f32(0)
    outlook = memory.outlooks[row]
    outlook.since_probe += 1
    outlook.since_switch += 1
    outlook.since_report += 1
    outlook.shortfall_db = 0
    outlook.peak_db -= f32(0.1 * pace)


@inlined
def _take_report(
    atlas: Atlas, trust: Trust, sensed: bool, heard: Heard, memory: Memory, room: Room, row: int
) -> None:
    head = heard.head[row]
    outlook = memory.outlooks[row]
    arrivals = memory.maps[row]
    profiles = memory.profiles[row]
    patches = memory.patches[row, head.reported_frame % memory.patches.shape[1]]
    gains = room.cells[2]
    gains_of(atlas, patches, head.listen, gains)
    levels_db = heard.broadcast_db[row]
    if not sensed:
        excess = log32(heard_power(levels_db, memory.noise) / dot(gains, arrivals.power))
        _follow_turn(outlook, turn_shown(arrivals.power, gains, excess, 0.3))
    hear_broadcast(trust, arrivals, profiles, gains, levels_db, memory.noise, room.cells[0])
    gains_of(atlas, patches, head.rx, gains)
    strongest = head.tx
    most_db = f32(head.data_db)
    for index in range(head.probes):
        if heard.probe_db[row, index] > most_db:
            strongest = np.int64(heard.probes[row, index])
            most_db = heard.probe_db[row, index]
    if head.probes:
        _correct_by_probes(atlas, heard, memory, room, row, strongest, most_db)
        outlook.probe_gain_db = most_db - head.data_db
    power = max(from_db(most_db) - memory.noise, f32(0.1) * memory.noise) / atlas.boost[strongest]
    profile = profiles[atlas.over[strongest]]
    before = room.cells[3]
    for cell in range(CELLS):
        before[cell] = arrivals.power[cell]
    shortfall = hear_data(trust, arrivals, profile, gains, power, room.cells[0], room.cells[1])
    if not sensed:
        _follow_turn(outlook, turn_shown(before, gains, -shortfall, 0.25))
    outlook.shortfall_db = shortfall / NEPER
    first = np.isnan(outlook.data_db)
    outlook.earlier_data_db = head.data_db if first else outlook.data_db
    outlook.peak_db = most_db if first else max(outlook.peak_db, most_db)
    outlook.data_db = head.data_db
    outlook.since_report = 0


@inlined
def _follow_turn(outlook: Record, cells: float) -> None:
    outlook.turn += _TURN_FOLLOWS * cells
    outlook.heading += _HEADING_FOLLOWS * cells


@jitable
def _correct_by_probes(
    atlas: Atlas, heard: Heard, memory: Memory, room: Room, row: int, best: int, best_db: np.float32
) -> None:
    """Correct the probed beams so that they rank as they were measured, the best of them first."""
    head = heard.head[row]
    _write_profile(memory, room.cells[2], room, row)
    expected_db = atlas.narrow_db[_best_departure(atlas, room)[0]]
    offset_db = expected_db[argmax(expected_db)] - best_db
    corrections_db = memory.corrections_db[row]
    for index in range(-1, head.probes):
        beam = head.tx if index < 0 else np.int64(heard.probes[row, index])
        level_db = f32(head.data_db) if index < 0 else heard.probe_db[row, index]
        corrections_db[beam] = min(level_db + offset_db - expected_db[beam], _MOST_CORRECTION_DB)
    corrections_db[best] += _WINNERS_MARGIN_DB


@inlined
def _write_profile(memory: Memory, gains: np.ndarray, room: Room, row: int) -> np.float32:
    """Each broadcast beam's amplitude through these gains, to a unit norm. Returns their power."""
    arrivals = memory.maps[row]
    weights = room.cells[0]
    for cell in range(CELLS):
        weights[cell] = gains[cell] * arrivals.power[cell] / (arrivals.weight[cell] + f32(1e-20))
    power = f32(1e-20)
    for beam in range(len(room.profile)):
        room.profile[beam] = dot(weights, memory.profiles[row, beam])
        power += room.profile[beam]
    for beam in range(len(room.profile)):
        room.profile[beam] = np.sqrt(room.profile[beam] / power)
    return power


@inlined
def _best_departure(atlas: Atlas, room: Room) -> tuple[int, np.float32]:
    """The one whose signature is most like `room.profile`, and their correlation."""
    fits = room.fits
    most = repeated(f32(-1))
    for start in range(0, len(fits), LANES):
        lanes = repeated(f32(0)) - load(atlas.doubt, start)
        for beam in range(len(room.profile)):
            lanes = lanes + repeated(room.profile[beam]) * load(atlas.signatures[beam], start)
        store(fits, start, lanes)
        most = greatest(most, lanes)
    lanes = room.cells[1, :LANES]
    store(lanes, 0, most)
    best = argmax(lanes)
    highest = lanes[best]
    while fits[best] < highest and best + LANES < len(fits):
        best += LANES
    return best, highest + atlas.doubt[best]


@inlined
def best_narrow_beam(
    expected_db: np.ndarray, corrections_db: np.ndarray, taken: np.ndarray, also: int
) -> int:
    """The one expected to be strongest, but for those that are `taken`, and `also`."""
    best = -1
    most_db = f32(-np.inf)
    for beam in range(len(expected_db)):
        level_db = expected_db[beam] + corrections_db[beam]
        if level_db > most_db and beam != also:
            free = True
            for other in taken:
                free &= other != beam
            if free:
                best = beam
                most_db = level_db
    return best


@inlined
def _weigh(atlas: Atlas, memory: Memory, room: Room, row: int, candidate: Record) -> None:
    """Fill in a candidate: the narrow beam that suits what its receive beam hears."""
    arrivals = memory.maps[row]
    rx = candidate.rx
    power = _write_profile(memory, room.gains[rx], room, row)
    candidate.departure, candidate.fit = _best_departure(atlas, room)
    if atlas.twin:
        candidate.tx = argmax(room.profile)
        candidate.snr_db = to_db(power * room.profile[candidate.tx] ** 2)
    else:
        expected_db = atlas.narrow_db[candidate.departure]
        none = memory.listened[row, :0]
        candidate.tx = best_narrow_beam(expected_db, memory.corrections_db[row], none, -1)
        candidate.snr_db = to_db(power * candidate.fit**2) + expected_db[candidate.tx]
    level = room.beams[0, rx]
    candidate.power_db = to_db(level)
    candidate.earlier_db = to_db(memory.levels[row, rx] if memory.outlooks[row].frame else level)
    for cell in range(CELLS):
        room.cells[0, cell] = arrivals.power[cell] * arrivals.doubt[cell]
    candidate.doubt = dot(room.gains[rx], room.cells[0]) / (level + f32(1e-20))


@inlined
def _choose_candidates(atlas: Atlas, memory: Memory, room: Room, row: int) -> None:
    outlook = memory.outlooks[row]
    levels = room.beams[0]
    left = room.beams[1]
    for rx in range(len(levels)):
        levels[rx] = dot(room.gains[rx], memory.maps[row].power)
        left[rx] = levels[rx]
    kept = outlook.rx if outlook.rx >= 0 else argmax(levels)
    left[kept] = -1
    next_best = argmax(left)
    for rx in range(len(levels)):
        if max(atlas.likeness[kept, rx], atlas.likeness[next_best, rx]) > _ALIKE:
            left[rx] = min(left[rx], left[rx] * f32(1e-6))
    left[next_best] = -1
    candidates = memory.candidates[row]
    candidates[KEPT].rx = kept
    candidates[NEXT_BEST].rx = next_best
    candidates[OTHER_PATH].rx = argmax(left)
    for choice in range(len(candidates)):
        _weigh(atlas, memory, room, row, candidates[choice])
    for rx in range(len(levels)):
        memory.levels[row, rx] = levels[rx]


@inlined
def _choose_listeners(trust: Trust, memory: Memory, room: Room, row: int) -> None:
    """A beam is promising if it covers cells that were lately strong, and are now in doubt."""
    arrivals = memory.maps[row]
    outlook = memory.outlooks[row]
    scale = f32(1) / arrivals.peak[argmax(arrivals.peak)]
    worth = room.cells[0]
    for cell in range(CELLS):
        lately = log32(arrivals.peak[cell] * scale + f32(1e-3))
        worth[cell] = arrivals.doubt[cell] * exp32(trust.habit * lately)
    for rx in range(len(room.gains)):
        room.beams[PROMISING, rx] = dot(room.gains[rx], worth)
        room.beams[LEAST_HEARD, rx] = dot(room.gains[rx], arrivals.doubt)
    room.beams[PROMISING, memory.candidates[row, KEPT].rx] *= _KNOWN
    turns = memory.listened.shape[1]
    for choice in range(2):
        scores = room.beams[choice]
        for age in range(1, turns - 1):
            awaited = memory.listened[row, (outlook.frame - age) % turns]
            if awaited >= 0:
                scores[awaited] *= _AWAITED
        outlook.listeners[choice] = argmax(scores)
        outlook.promise[choice] = scores[outlook.listeners[choice]]


@inlined
def note_schedule(memory: Memory, row: int, tx: int, rx: int, listen: int, probes: int) -> None:
    """Remember what is being scheduled, whose report is yet to come."""
    outlook = memory.outlooks[row]
    if rx != outlook.rx:
        outlook.since_switch = 0
    if probes:
        outlook.since_probe = 0
    outlook.tx = tx
    outlook.rx = rx
    memory.listened[row, outlook.frame % memory.listened.shape[1]] = listen


@inlined
def write_rivals(atlas: Atlas, memory: Memory, row: int, choice: int, probes: np.ndarray) -> None:
    """Fill `probes` with the narrow beams that are likeliest to beat a candidate's own."""
    candidate = memory.candidates[row, choice]
    expected_db = atlas.narrow_db[candidate.departure]
    for index in range(len(probes)):
        taken = probes[:index]
        probes[index] = best_narrow_beam(
            expected_db, memory.corrections_db[row], taken, candidate.tx
        )
