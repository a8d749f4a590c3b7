"""How beam pairs are drawn: from the engine's arrays to snapshots, and who draws those."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.plots.pairs._limits import limits_of
from mmw_gym.plots.pairs._snapshot import PLAYED_FRAME, PairSnapshot, Played, as_text
from mmw_gym.scenarios.spatial._interface import frame_time_s
from mmw_gym.tasks._keywords import DEFAULT_FRAME_S
from mmw_gym.tasks._kind import Camera, Recorder
from mmw_gym.tasks.pairs._clock import _slot
from mmw_gym.tasks.pairs._engine import PairEngine
from mmw_gym.tasks.pairs._truth import snr_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 1000  # of a route: more than a picture has pixels for
_Frames = Callable[[int], Collection[int]]


def snapshot_of(engine: PairEngine, row: int) -> PairSnapshot:
    """The frame that was played last, or before any was, the first."""
    task = engine.task
    routes = engine.channel.routes
    route = routes.routes.view(np.recarray)[row]
    frames = routes.frames[route.first_frame :][: route.frames]
    ended = engine.state.frames[row, : engine.state.links["frame"][row]]
    number = max(len(ended) - 1, 0)
    frame = frames[number]
    rays = routes.rays[frame["first_ray"] :][: frame["rays"]].copy()
    attitude = engine.state.attitudes[row, number].copy()
    table = snr_tables(task, engine.setup, rays, np.array([len(rays)]), attitude[None])[0]
    with np.errstate(divide="ignore"):
        table_db = 10 * np.log10(table)
    duration_s = frame_time_s(route, routes.frames.view(np.recarray), route.frames)
    scenery = engine.channel.scenery(row, number)
    return PairSnapshot(
        base_station=task.base_station,
        handset=task.handset,
        number=number,
        frames=len(frames),
        duration_s=float(duration_s) or DEFAULT_FRAME_S,
        route_m=_sampled(frames["position_m"][:, :2]),
        trail_m=_sampled(frames["position_m"][: number + 1, :2]),
        base_station_m=route.base_station_m.copy(),
        position_m=frame["position_m"].copy(),
        attitude=attitude,
        rays=rays,
        walls_m=scenery.walls_m,
        screens_m=scenery.screens_m,
        snr_db=table_db,
        played=_played(engine, row, number) if len(ended) else None,
        history=_history(_sampled(ended)),
        score=_score_so_far(ended, float(engine.state.links["route_rate"][row])),
    )


def _sampled(values: np.ndarray) -> np.ndarray:
    """A copy of evenly spaced values, which include the last."""
    every = math.ceil(len(values) / _MOST_POINTS) or 1
    return values[(len(values) - 1) % every :: every].copy()


def _played(engine: PairEngine, row: int, number: int) -> Played:
    """Only a frame's report keeps its probes and its listening beam, so they are lost with it."""
    frame = engine.state.frames[row, number]
    reports = engine.state.in_flight
    slot = _slot(engine.setup, row, number)
    head = reports.head[slot]
    listen = int(head["listen"]) if head["has_report"] else None
    probes = reports.probes[slot, : head["probes"]].tolist() if head["has_report"] else []
    return Played(int(frame["tx"]), int(frame["rx"]), listen, tuple(probes), bool(frame["lost"]))


def _history(ended: np.ndarray) -> np.ndarray:
    history = np.zeros(len(ended), PLAYED_FRAME)
    history["time_s"] = ended["time_s"]
    history["snr_db"] = np.where(ended["lost"], -np.inf, ended["snr_db"])
    history["best_snr_db"] = ended["best_snr_db"]
    for field in ("snr_db", "best_snr_db"):
        history[field][ended["empty"]] = np.nan
    return history


def _score_so_far(ended: np.ndarray, route_rate: float) -> float | None:
    best_rate = np.log1p(ended["best_snr"]).sum()
    return float(ended["score"].sum() * route_rate / best_rate) if best_rate else None


class PairPictures:
    """Matplotlib is slow to import, and text needs none, so each method imports its own part."""

    snapshot = staticmethod(snapshot_of)
    as_text = staticmethod(as_text)

    def draw(self, figure: "Figure", snapshot: PairSnapshot) -> None:
        from mmw_gym.plots.pairs._pictures import draw

        draw(figure, snapshot)

    def camera(self, title: str = "", film: Sequence[PairSnapshot] = ()) -> Camera:
        from mmw_gym.plots.pairs._pictures import PairCamera

        return PairCamera(title, limits_of(film) if film else None)

    def side_by_side(self, snapshots: dict[str, PairSnapshot]) -> "Figure":
        from mmw_gym.plots.pairs._pictures import side_by_side

        return side_by_side(snapshots)

    def recorder(self, frames: _Frames) -> Recorder:
        return _Recorder(frames)


class _Recorder:
    """It keeps each chosen frame, once that has been played."""

    def __init__(self, frames: _Frames) -> None:
        self.film: list[PairSnapshot] = []
        self._choose = frames
        self._chosen: Collection[int] = ()

    def __call__(self, engine: PairEngine, *step: Any) -> None:
        frames = int(engine.channel.routes.routes["frames"][0])
        self._chosen = self._chosen or self._choose(frames)
        if int(engine.state.links["frame"][0]) - 1 in self._chosen:
            self.film.append(snapshot_of(engine, 0))
