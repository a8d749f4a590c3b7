"""The dynamics of selection and tracking: a batch of episodes, stepped in stages."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._geometry import checked_orientation
from mmw_gym.physics._grid import grid_of
from mmw_gym.physics._paths import PATH, empty_links
from mmw_gym.physics._patterns import BEAM, NO_ROW
from mmw_gym.physics._pose import bounds_workspace
from mmw_gym.physics._snr import search_workspace
from mmw_gym.physics._truth import Truth
from mmw_gym.protocol._policy import Commit, Context, Report
from mmw_gym.protocol._reward import data_share
from mmw_gym.receivers._interface import ESTIMATE, ESTIMATED_PATH, PROGRESS, Probes, Reports
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Use
from mmw_gym.tasks._outcomes import (
    LINK_KEYS,
    route_dtype,
    route_outcomes,
    route_results,
    with_places,
)
from mmw_gym.tasks._room import lengthened
from mmw_gym.tasks.line._frames import (
    FRAME,
    bound_frames,
    charge,
    close_frames,
    copy_without_position,
    count_frames,
    open_episodes,
    open_frames,
    rank_listed_beams,
)
from mmw_gym.tasks.line._orders import Orders, Transmitter
from mmw_gym.tasks.line._script_io import beam_orders, check_action, context_of, reports_of
from mmw_gym.tasks.line._weight_table import WeightTable

if TYPE_CHECKING:
    from mmw_gym.tasks.line._task import LineTask

_NO_ROWS = np.empty(0, np.int64)
_TIE_DB = 1e-9
_LINK_FIELDS = [(key, list(FRAME.fields or ()).index(key)) for key in LINK_KEYS]
_OF_ROUTE = route_dtype(("top1", np.float64), ("two_bit", np.bool_))
_OF_LINK = np.dtype(
    [(key, np.int64 if key == "transactions" else np.float64) for key in LINK_KEYS]
    + [("two_bit", np.bool_), ("lost_frames", np.int64)]
)


class LineEngine(Engine):
    """A batch of episodes, each a route of frames. Its task hands it its parts.

    Attributes:
        reports: as policies see them, so with no position if the task hides it.
        frames: the record that each frame of each episode left.
    """

    task: "LineTask"

    def __init__(self, task: "LineTask", episodes: int, use: Use = Use.STEPPING) -> None:
        super().__init__(task, episodes)
        radio = task.radio
        slots = radio.followed_paths
        channel = task.channel
        self.options = channel.options
        self.weights = WeightTable(radio, task.codebook, episodes)
        self.links = empty_links(episodes, channel.most_paths, slots, channel.measured_beams)
        self.probes = Probes(
            np.zeros(episodes, PROGRESS),
            np.zeros((episodes, task.rules.frame), BEAM),
            np.zeros(episodes, BEAM),
        )
        self._reports = Reports(
            np.zeros(episodes, ESTIMATE),
            np.zeros((episodes, task.rules.frame)),
            aligned_zeros((episodes, len(radio.belief_directions))),
            np.zeros((episodes, slots), ESTIMATED_PATH),
        )
        self.reports = self._reports
        if task.hide_position:
            self.reports = self._reports._replace(estimate=np.zeros(episodes, ESTIMATE))
        whole = use in (Use.EVALUATION, Use.ORACLE)
        self.frames = np.zeros(
            (episodes, task.longest_frames if whole else task.drawn_frames), FRAME
        )
        self.channel = channel.open(episodes)
        self._receiver = task.receiver(radio, episodes, task.rules.frame)
        self._transmitter = Transmitter(self.reports.estimate, self.probes, self.status)
        self._grid = grid_of(radio)
        self._routes = task.kind.routes
        self._bounds = use is not Use.TRAINING and not self._routes
        ranked = use is Use.ORACLE or (use is Use.EVALUATION and self._routes)
        self._rank_beams = ranked and task.codebook.beams is not None

    @property
    def radio(self) -> Record:
        return self.weights.radio

    def _fixed_by(self, options: Mapping[str, Any]) -> dict[str, Any]:
        fixed = self.task.channel.checked_options(options)
        if "orientation" in options:
            fixed["orientation_rad"] = checked_orientation(options["orientation"])
        if "link" in fixed:  # a route that is named is played whole
            self.frames = lengthened(self.frames, self.task.longest_frames)
        return fixed

    def plan(self, rows: np.ndarray, fixed: Mapping[str, Any]) -> None:
        for field, value in fixed.items():
            if field == "scatterers":
                self._place_scatterers(rows, value)
            else:
                self.plans[field][rows] = value

    def _place_scatterers(self, rows: np.ndarray, places: list[tuple[float, float]]) -> None:
        missing = 1 + len(places) - self.links.paths.shape[1]
        if missing > 0:
            paths = np.zeros((len(self.rows), 1 + len(places)), PATH)
            paths[:, :-missing] = self.links.paths
            self.links = self.links._replace(paths=paths)
        self.plans["scatterers"][rows] = len(places)
        self.links.paths[["scatterer_x_m", "scatterer_y_m"]][rows, 1 : 1 + len(places)] = places

    def begin(self, rows: np.ndarray) -> None:
        radio = self.radio
        self.channel.begin(radio, self.plans, self.links, rows)
        open_episodes(self.probes, self._reports, self.status, rows)
        self._receiver.begin(radio, self.links, self._reports, rows)
        self._publish(rows)

    def step(self, orders: Orders, rows: np.ndarray, rewards: np.ndarray) -> np.ndarray:
        probed, closed = self.transmit(orders, rows)
        if len(probed):
            self.receive(probed)
        if len(closed):
            self.score(closed, rewards)
            if self._bounds:
                self.bound(closed)
            if self._routes:
                closed = self.advance(closed)
        self._publish(rows)
        return closed

    def _publish(self, rows: np.ndarray) -> None:
        if self.reports is not self._reports:
            copy_without_position(self._reports.estimate, self.reports.estimate, rows)

    def transmit(self, orders: Orders, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows that probed, and those whose frames have ended."""
        lone = len(rows) == 1  # it is sorted as it is, and slices would cost a tenth of its step
        sorted_rows = rows if lone else np.empty_like(rows)
        radio = self.weights.radio
        progress = self.probes.progress
        probed = charge(
            self.rules, orders.counts, progress, self.status, self.frame_ended, rows, sorted_rows
        )
        orders.lay_beams(radio, self._transmitter, rows)
        self.task.codebook.snap(radio, progress, self.probes.beams, rows)
        if lone:
            return (rows, _NO_ROWS) if probed else (_NO_ROWS, rows)
        return sorted_rows[:probed], sorted_rows[probed:]

    def receive(self, rows: np.ndarray) -> None:
        self._receiver.receive(self.weights.radio, self.links, self.probes, self._reports, rows)

    def score(self, rows: np.ndarray, rewards: np.ndarray) -> None:
        close_frames(
            self.radio,
            self.rules,
            self._grid,
            self.links,
            self.probes,
            self._reports.estimate,
            self.status,
            search_workspace(self.task.radio.tx_antennas),
            self.frames,
            rewards,
            rows,
        )
        if self._rank_beams:
            rank_listed_beams(self.radio, self.links, self.task.codebook.records, self.frames, rows)

    def bound(self, rows: np.ndarray) -> None:
        slots = self.task.radio.followed_paths
        sums, scratch = np.empty((2 * slots, 2 * slots), complex), bounds_workspace(slots)
        bound_frames(self.radio, self.links, self.probes, sums, scratch, self.frames, rows)

    def advance(self, rows: np.ndarray) -> np.ndarray:
        """Open each row's next frame, and return the rows whose routes have none.

        Those get a frame's first report all the same, so that a learner can estimate its value.
        """
        sorted_rows = np.empty_like(rows)
        going_on = count_frames(self.links.summary, self.status, rows, sorted_rows)
        if going_on:
            self.channel.advance(self.radio, self.links, sorted_rows[:going_on])
        open_frames(self.links.summary, self.probes.progress, self._reports.estimate, rows)
        self.carry(rows)
        return sorted_rows[going_on:]

    def carry(self, rows: np.ndarray) -> None:
        self._receiver.next_frame(self.radio, self.links, self.probes, self._reports, rows)

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        if not self._routes:
            return self.frames.take(rows)
        counts = self.links.summary["frames"][rows]
        frames = self.frames[rows, : counts.max()]
        listed_db = frames["best_listed_snr_db"]
        top1 = np.where(np.isnan(listed_db), np.nan, frames["snr_db"] >= listed_db - _TIE_DB)
        outcomes = route_outcomes(frames, counts, {"top1": top1}, _OF_ROUTE)
        unplayed = np.arange(frames.shape[1]) >= counts[:, None]
        outcomes["two_bit"] = (frames["two_bit"] | unplayed).all(axis=1)
        return outcomes

    def info(self, row: int) -> dict[str, Any]:
        if self._routes:
            return super().info(row)
        frame = self.frames.item(row)  # a tenth of a lone link's step, were it read by name
        return {key: frame[index] for key, index in _LINK_FIELDS}

    def results(self, rows: np.ndarray) -> np.ndarray:
        index = self.links.summary["index"][rows]
        if self._routes:
            return route_results(self.outcomes(rows), index, self.frames[: len(rows)])
        frames = self.frames[rows, 0]
        outcomes = np.zeros(len(rows), _OF_LINK)
        for key in (*LINK_KEYS, "two_bit"):
            outcomes[key] = frames[key]
        outcomes["lost_frames"] = frames["lost"]
        return with_places(outcomes, index, frames)

    def frame_records(self, row: int) -> tuple[np.ndarray, tuple[str, ...]]:
        count = self.links.summary["frames"][row] if self._routes else 1
        listed = () if self.task.codebook.beams is None else ("beam",)
        return self.frames[row, :count], (*listed, "antennas", "direction")

    def context(self, row: int) -> Context:
        return context_of(self, row)

    def script_reports(self, rows: np.ndarray) -> list[Report]:
        return reports_of(self, rows)

    def check_action(self, action: object) -> None:
        check_action(action, self.task.radio)

    def script_orders(self, actions: Sequence[Any], rows: Sequence[int]) -> Orders:
        return beam_orders(self, actions, rows)

    def truth(self, row: int) -> Truth:
        return Truth(self.task.radio, self.links, row, self.task.codebook.beams or ())

    def play_oracle(self, rows: np.ndarray) -> None:
        """It knows the position, and commits the best beam at once."""
        running = rows
        rewards = np.zeros(len(self.rows))
        while len(running):  # any beam will do, since each frame's record names the best
            commits = [Commit(Beam(2, 0.0))] * len(running)
            self.step(self.script_orders(commits, running.tolist()), running, rewards)
            running = running[self.running(running)]
        reference = "best_snr_db" if self.task.codebook.beams is None else "best_listed_snr_db"
        for row in rows.tolist():
            frames = self.frames[row, : self.links.summary["frames"][row]]
            frames["snr_db"] = frames[reference]
            frames["position_error_m"] = 0
            frames[["beam", "antennas", "direction"]] = NO_ROW, 0, math.nan  # it sent none
            snrs = [10 ** (db / 10) for db in frames["snr_db"].tolist()]
            best = [10 ** (db / 10) for db in frames["best_snr_db"].tolist()]
            route_rate = math.fsum(map(math.log1p, best))
            frames["score"] = [data_share(1 / self.rules.frame, snr, route_rate) for snr in snrs]
