"""The dynamics of beam pairs, for a batch of routes. One step is one frame."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.devices._kernels import device_record
from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.physics._radio import radio_record
from mmw_gym.physics._rotations import attitude_angles, checked_attitude
from mmw_gym.protocol._pairs import PairContext, PairReport
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Use
from mmw_gym.tasks._outcomes import route_dtype, route_outcomes, route_results
from mmw_gym.tasks._room import lengthened
from mmw_gym.tasks._rules import RUNNING
from mmw_gym.tasks.pairs._clock import open_routes, play_frames
from mmw_gym.tasks.pairs._records import (
    FRAME,
    LINK,
    RX,
    SENSORS,
    TX,
    Inbox,
    Schedules,
    Setup,
    State,
    empty_heard,
    empty_inbox,
)
from mmw_gym.tasks.pairs._script_io import check_schedule, reports_of, schedules_of
from mmw_gym.tasks.pairs._truth import PairTruth, PairTruths, workspace

if TYPE_CHECKING:
    from mmw_gym.tasks.pairs._task import PairTask

_SHARES = ("top1", "best_panel")
_OUTCOME = route_dtype(*((key, np.float64) for key in _SHARES))


class PairEngine(Engine):
    """It infers nothing: it measures what a schedule asks for, and reports that when it is due.

    Attributes:
        inbox: all that policies and views may read.
        state: the truth and the records.
    """

    task: "PairTask"

    def __init__(self, task: "PairTask", episodes: int, use: Use = Use.STEPPING) -> None:
        super().__init__(task, episodes)
        self.options = (*task.channel.options, "attitude")
        self.setup = _setup_of(task)
        self.channel = task.channel.open(episodes)
        narrow = len(task.base_station.beams)
        broadcast = len(task.base_station.broadcast_beams)
        most_probes = min(narrow, task.rules.frame)
        frames = task.longest_frames if use in (Use.EVALUATION, Use.ORACLE) else task.drawn_frames
        self.state = State(
            np.zeros(episodes, LINK),
            np.zeros((episodes, frames), FRAME),
            np.zeros((episodes, frames + 1, 3, 3)),
            empty_heard(episodes * task.report_delay, broadcast, most_probes),
            empty_inbox(episodes, broadcast, len(task.handset.beams), most_probes),
        )
        self._fixed_attitudes = np.full((episodes, 3), np.nan)
        self._checks_fixes = not math.isnan(self.setup.fix_error_m)

    @property
    def inbox(self) -> Inbox:
        return self.state.inbox

    def _fixed_by(self, options: Mapping[str, Any]) -> dict[str, Any]:
        fixed = self.task.channel.checked_options(options)
        if "attitude" in options:
            fixed["attitude"] = attitude_angles(checked_attitude("attitude", options["attitude"]))
        if "link" in fixed:  # a route that is named is played whole
            frames = self.task.longest_frames
            self.state = self.state._replace(
                frames=lengthened(self.state.frames, frames),
                attitudes=lengthened(self.state.attitudes, frames + 1),
            )
        return fixed

    def plan(self, rows: np.ndarray, fixed: Mapping[str, Any]) -> None:
        self._fixed_attitudes[rows] = fixed.get("attitude", np.nan)
        super().plan(rows, {key: value for key, value in fixed.items() if key != "attitude"})

    def begin(self, rows: np.ndarray) -> None:
        self.channel.begin(self.plans, rows)
        routes = self.channel.routes
        self.task.turning.fill(routes, self._fixed_attitudes, self.state.attitudes, rows)
        self._fixed_attitudes[rows] = np.nan
        open_routes(self.setup, routes, self.state, self.status, self._room(), rows)
        if self._checks_fixes and not self.inbox.sensed["has_fix"][rows].all():
            self._checks_fixes = False
            warn("fix_error_m has no effect where the channel does not say where the handset is.")

    def step(self, orders: Any, rows: np.ndarray, rewards: np.ndarray) -> np.ndarray:
        """`orders` are `Schedules`, or a view's function that lays them out for some rows."""
        schedules = orders(rows) if callable(orders) else orders
        play_frames(
            self.setup,
            self.rules,
            self.channel.routes,
            self.state,
            schedules,
            self.status,
            rewards,
            self._room(),
            rows,
        )
        self.frame_ended[rows] = True
        return rows[self.status[rows] != RUNNING]

    def _room(self) -> Any:
        return workspace(self.task, self.setup, self.task.channel.most_paths)

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        counts = self.channel.routes.routes["frames"][rows]
        frames = self.state.frames[rows, : counts.max()]
        return route_outcomes(frames, counts, {key: frames[key] for key in _SHARES}, _OUTCOME)

    def results(self, rows: np.ndarray) -> np.ndarray:
        index = self.channel.routes.routes["index"][rows]
        return route_results(self.outcomes(rows), index, self.state.frames[: len(rows)])

    def frame_records(self, row: int) -> tuple[np.ndarray, tuple[str, ...]]:
        return self.state.frames[row, : self.channel.routes.routes["frames"][row]], ("tx", "rx")

    def context(self, row: int) -> PairContext:
        task = self.task
        route = self.channel.routes.routes[row]
        return PairContext(
            base_station=task.base_station,
            handset=task.handset,
            base_station_m=route["base_station_m"].copy(),
            radio=task.radio,
            frame=self.rules.frame,
            probe_overhead=self.rules.probe_overhead,
            report_delay=task.report_delay,
            sensor=task.sensor,
            ranging=self.setup.ranging,
            fix_error_m=None if task.hide_position else task.fix_error_m,
            seed=int(route["key"]),
        )

    def script_reports(self, rows: np.ndarray) -> list[PairReport]:
        return reports_of(self.inbox, rows)

    def check_action(self, action: object) -> None:
        check_schedule(action, self.setup.base_station.narrow, self.setup.handset.narrow)

    def script_orders(self, actions: Sequence[Any], rows: Sequence[int]) -> Schedules:
        return schedules_of(actions, rows, len(self.rows))

    def truth(self, row: int) -> PairTruth:
        return self._truths(self.rows[row : row + 1])[0]

    def truths(self) -> PairTruths:
        return self._truths(self.rows)

    def _truths(self, rows: np.ndarray) -> PairTruths:
        """Once a route has ended, that of its last frame."""
        played = self.channel.routes
        routes = played.routes[rows]
        numbers = np.minimum(self.state.links["frame"][rows], routes["frames"] - 1)
        frames = played.frames[routes["first_frame"] + numbers]
        attitudes = self.state.attitudes[rows, numbers]
        return PairTruths(self.task, self.setup, routes, frames, played.rays, attitudes)

    def play_oracle(self, rows: np.ndarray) -> None:
        """It sends each frame's best pair, and never probes."""
        size = len(self.rows)
        schedules = Schedules(np.zeros((size, 4), np.int64), np.zeros((size, 0), np.int16))
        running = rows
        while len(running):
            frames = self.state.frames[running, self.state.links["frame"][running]]
            schedules.beams[running, TX] = frames["best_tx"]
            schedules.beams[running, RX] = frames["best_rx"]
            self.step(schedules, running, np.zeros(size))
            running = running[self.running(running)]
        self.state.frames["position_error_m"][rows] = 0


def _setup_of(task: "PairTask") -> Setup:
    has_fix = task.fix_error_m is not None and not task.hide_position
    return Setup(
        base_station=device_record(task.base_station),
        handset=device_record(task.handset),
        directions=np.array([beam.direction for beam in task.base_station.beams]),
        panels=np.array([beam.panel for beam in task.handset.beams], np.int64),
        symbols=task.radio.symbols,
        range_information=float(information_per_energy(radio_record(task.radio))[0]),
        report_delay=task.report_delay,
        report_loss=float(task.report_loss),
        ranging=task.ranging and not task.hide_position,
        sensor=SENSORS.index(task.sensor),
        fix_error_m=float(task.fix_error_m or 0) if has_fix else math.nan,
    )
