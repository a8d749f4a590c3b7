"""From the engine's arrays to the snapshots that `mmw_gym.plots` draws."""

import dataclasses
import math

import numpy as np

from mmw_gym.physics._beam_records import beams_of
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._paths import SCATTERED
from mmw_gym.plots._snapshot import RouteSnapshot, Scene, Snapshot
from mmw_gym.tasks._keywords import DEFAULT_FRAME_S
from mmw_gym.tasks._rules import RUNNING
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._script_io import reports_of

_MOST_POINTS = 1000  # of a route's history: more than a picture has pixels for


def snapshot_of(engine: LineEngine, row: int) -> Snapshot | RouteSnapshot:
    if engine.task.kind.routes:
        return route_snapshot(engine, row)
    outcome = engine.frames[row, 0]
    committed = None if engine.status[row] == RUNNING else _committed(engine, row)
    loss_db = float(outcome["best_snr_db"] - outcome["snr_db"])
    return Snapshot(_scene(engine, row), committed, float(outcome["score"]), loss_db)


def route_snapshot(engine: LineEngine, row: int) -> RouteSnapshot:
    """The current frame, or the last one once the route has ended."""
    link, scenery = engine.links.summary[row], getattr(engine.channel, "scenery", None)
    frames = int(link["frames"])
    walls_y_m, screens_m = scenery(row) if scenery else ([], np.zeros((0, 3)))
    snapshot = RouteSnapshot(
        scene=_scene(engine, row),
        committed=None,
        number=min(int(link["frame"]), frames - 1),
        frames=frames,
        duration_s=frames * DEFAULT_FRAME_S,
        history=engine.frames[row, :0].copy(),
        score=None,
        walls_y_m=walls_y_m,
        screens_m=screens_m,
        sweep=_sweep(engine, row),
    )
    return with_history(snapshot, engine, row)


def with_history(snapshot: RouteSnapshot, engine: LineEngine, row: int) -> RouteSnapshot:
    """The same scene, with all the frames that have ended by now, and the last one's beam."""
    link = engine.links.summary[row]
    if not len(ended := engine.frames[row, : link["frame"]]):
        return snapshot
    every = math.ceil(len(ended) / _MOST_POINTS)
    best_rate = np.log1p(10 ** (ended["best_snr_db"][~ended["empty"]] / 10)).sum()
    route_rate = float(link["route_rate"])
    return dataclasses.replace(
        snapshot,
        committed=None if ended[-1]["lost"] else _committed(engine, row),
        duration_s=float(link["time_s"]) / len(ended) * snapshot.frames or snapshot.duration_s,
        history=ended[(len(ended) - 1) % every :: every].copy(),
        score=float(ended["score"].sum() * route_rate / best_rate) if best_rate else None,
    )


def _scene(engine: LineEngine, row: int) -> Scene:
    link, sweep = engine.links.summary[row], _sweep(engine, row)
    paths = engine.links.paths[row, : link["paths"]]
    paths = paths[paths["gain"] != 0]
    scattered = paths[paths["kind"] == SCATTERED]
    return Scene(
        radio=engine.task.radio,
        frame=engine.rules.frame,
        report=reports_of(engine, np.array([row]))[0],
        sent=_beams(engine, engine.probes.beams[row, : engine.probes.progress["sent"][row]]),
        rx_m=(float(link["x_m"]), float(link["y_m"])),
        scatterers_m=scattered[["scatterer_x_m", "scatterer_y_m"]].tolist(),
        path_directions=sweep[[sweep[:, 1].argmax()], 0] if len(sweep) else paths["u_tx"],
        path_lengths_m=paths["length_m"],
    )


def _sweep(engine: LineEngine, row: int) -> np.ndarray:
    snr = engine.links.measured_snr[row]
    return np.column_stack([engine.task.codebook.records["direction"][: len(snr)], snr])


def _committed(engine: LineEngine, row: int) -> Beam:
    return _beams(engine, engine.probes.committed[row : row + 1])[0]


def _beams(engine: LineEngine, records: np.ndarray) -> list[Beam]:
    """A measured beam's pattern is unknown, so it is shown as the belief takes it to be."""
    beams, sweeps = beams_of(engine.radio, records), engine.task.sweeps
    if sweeps is None:
        return beams
    antennas = min(sweeps._settings.antennas, engine.task.radio.tx_antennas)
    return [Beam(antennas, beam.direction) for beam in beams]
