"""The one implementation of the dynamics: a batch of episodes, stepped in stages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mmw_gym.numerics._jit import Record
from mmw_gym.numerics._random import TRAINING, series_key
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._geometry import checked_orientation
from mmw_gym.physics._grid import grid_of
from mmw_gym.physics._paths import PATH, empty_links
from mmw_gym.physics._patterns import BEAM
from mmw_gym.physics._pose import bounds_workspace
from mmw_gym.physics._snr import search_workspace
from mmw_gym.physics._truth import Truth
from mmw_gym.receivers._interface import ESTIMATE, ESTIMATED_PATH, PROGRESS, Probes, Reports
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.tasks._outcomes import route_outcomes
from mmw_gym.tasks.line._frames import (
    FRAME,
    bound_frames,
    close_frames,
    count_frames,
    open_episodes,
    open_frames,
    rank_listed_beams,
)
from mmw_gym.tasks.line._orders import Orders, Transmitter
from mmw_gym.tasks.line._rules import UNSTARTED
from mmw_gym.tasks.line._task import Task
from mmw_gym.tasks.line._weight_table import WeightTable

_NO_ROWS = np.empty(0, np.int64)


class Engine:
    """A batch of episodes, each a route of frames. Its task hands it its parts.

    Each method takes the rows to work on, so threads can share the batch.

    Args:
        bounds: compute a still link's PEB and REB. Without it they are NaN.
        rank_beams: find the best beam of a codebook that lists its beams, in every frame.
    """

    def __init__(
        self, task: Task, episodes: int, *, bounds: bool = True, rank_beams: bool = False
    ) -> None:
        if not isinstance(episodes, int | np.integer) or episodes < 1:
            raise InputError(f"num_envs={episodes!r} is not allowed: it must be at least 1.")
        radio, slots, channel = task.radio, task.radio.followed_paths, task.channel
        self.task, self.rules, self.rows = task, task.rules, np.arange(episodes)
        self.weights = WeightTable(radio, task.codebook, episodes)
        self.plans = empty_plans(episodes)
        self.links = empty_links(episodes, channel.most_paths, slots, channel.measured_beams)
        self.status = np.zeros(episodes, np.int64)
        self.probes = Probes(
            np.zeros(episodes, PROGRESS),
            np.zeros((episodes, task.rules.frame), BEAM),
            np.zeros(episodes, BEAM),
        )
        self.reports = Reports(
            np.zeros(episodes, ESTIMATE),
            np.zeros((episodes, task.rules.frame)),
            aligned_zeros((episodes, len(radio.belief_directions))),
            np.zeros((episodes, slots), ESTIMATED_PATH),
        )
        self.frames = np.zeros((episodes, channel.most_frames), FRAME)
        self.channel = channel.open(episodes)
        self._receiver = task.receiver(radio, episodes, task.rules.frame)
        self._transmitter = Transmitter(self.reports.estimate, self.probes, self.status)
        self._grid, self._bounds = grid_of(radio), bounds and not task.tracking
        self._rank_beams = rank_beams and task.codebook.beams is not None

    @property
    def radio(self) -> Record:
        return self.weights.radio

    def require_started(self, name: str) -> None:
        if self.status[0] == UNSTARTED:
            raise ResetNeeded(f"No episode has started: call `reset` before `{name}`.")

    def seed(self, row: int, generator: np.random.Generator) -> None:
        """Start a row on a new series of training episodes."""
        self.plans["series"][row] = series_key(TRAINING, int(generator.integers(2**63)))
        self.plans["episode"][row] = 0

    def checked_options(self, options: Mapping[str, Any] | None) -> dict[str, Any]:
        """What the options of `reset` fix, for `plan`. This changes nothing."""
        if options is None:
            return {}
        if not isinstance(options, Mapping):
            raise InputError(f"options={options!r} is not allowed: give a dict.")
        for name in options:
            require_known("option for these links", name, self.task.channel.options)
        fixed = self.task.channel.checked_options(options)
        if "orientation" in options:
            fixed["orientation_rad"] = checked_orientation(options["orientation"])
        return fixed

    def plan(self, rows: np.ndarray, fixed: Mapping[str, Any]) -> None:
        """Fix fields of the rows' next episodes."""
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
        """Start each row's next episode."""
        radio = self.radio
        self.channel.begin(radio, self.plans, self.links, rows)
        open_episodes(self.probes, self.reports, self.status, rows)
        self._receiver.begin(radio, self.links, self.reports, rows)

    def step(self, orders: Orders, rows: np.ndarray, rewards: np.ndarray) -> np.ndarray:
        """Carry out each row's order, and return the rows whose episodes have ended.

        A row whose frame ends gets its reward in `rewards`. The others' entries are left alone.
        """
        probed, closed = self.transmit(orders, rows)
        if len(probed):
            self.receive(probed)
        if not len(closed):
            return closed
        self.score(closed, rewards)
        if self._bounds:
            self.bound(closed)
        return self.advance(closed) if self.task.tracking else closed

    def transmit(self, orders: Orders, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows that probed, and those whose frames have ended."""
        lone = len(rows) == 1  # it is sorted as it is, and slices would cost a tenth of its step
        radio, sorted_rows = self.weights.radio, rows if lone else np.empty_like(rows)
        probed = orders.send(radio, self.rules, self._transmitter, rows, sorted_rows)
        self.task.codebook.snap(radio, self.probes.progress, self.probes.beams, rows)
        if lone:
            return (rows, _NO_ROWS) if probed else (_NO_ROWS, rows)
        return sorted_rows[:probed], sorted_rows[probed:]

    def receive(self, rows: np.ndarray) -> None:
        self._receiver.receive(self.weights.radio, self.links, self.probes, self.reports, rows)

    def score(self, rows: np.ndarray, rewards: np.ndarray) -> None:
        close_frames(
            self.radio,
            self.rules,
            self._grid,
            self.links,
            self.probes,
            self.reports.estimate,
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
        open_frames(self.links.summary, self.probes.progress, self.reports.estimate, rows)
        self.carry(rows)
        return sorted_rows[going_on:]

    def carry(self, rows: np.ndarray) -> None:
        self._receiver.next_frame(self.radio, self.links, self.probes, self.reports, rows)

    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        """Of episodes that have ended. The first fields are the task's `info_keys`."""
        if not self.task.tracking:
            return self.frames.take(rows)
        counts = self.links.summary["frames"][rows]
        return route_outcomes(self.frames[rows, : counts.max()], counts)

    def outcome(self, row: int) -> tuple[Any, ...]:
        """The same for one row, in Python's own numbers."""
        if not self.task.tracking:
            return tuple(self.frames.item(row))
        return self.outcomes(self.rows[row : row + 1]).item()

    def truth(self, row: int) -> Truth:
        return Truth(self.task.radio, self.links, row, self.task.codebook.beams or ())
