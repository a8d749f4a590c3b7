"""The one implementation of the dynamics: a batch of episodes, stepped in stages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mmw_gym.envs._score import OUTCOME, bound_episodes, score_episodes
from mmw_gym.envs._task import Task
from mmw_gym.envs._transmitter import (
    RUNNING,
    UNSTARTED,
    BeamOrders,
    Orders,
    Rules,
    send_beams,
    send_fans,
)
from mmw_gym.numerics._jit import stage
from mmw_gym.numerics._random import TRAINING, series_key
from mmw_gym.numerics._simd import aligned_zeros
from mmw_gym.physics._geometry import checked_orientation
from mmw_gym.physics._grid import grid_of
from mmw_gym.physics._paths import PATH, empty_links
from mmw_gym.physics._patterns import BEAM
from mmw_gym.physics._pose import bounds_workspace
from mmw_gym.physics._radio import radio_record
from mmw_gym.physics._snr import search_workspace
from mmw_gym.receivers._interface import (
    ESTIMATE,
    ESTIMATED_PATH,
    PROGRESS,
    Probes,
    Reports,
    find_receiver,
)
from mmw_gym.receivers._reporting import report_nothing
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.support._errors import InputError, require_known


class Engine:
    """A batch of episodes. Each method takes the rows to work on, so threads can share the batch.

    With `bounds=False` the outcomes' PEB and REB are NaN, and the FIM is not computed for them.
    """

    def __init__(self, task: Task, episodes: int, *, bounds: bool = True) -> None:
        if not isinstance(episodes, int | np.integer) or episodes < 1:
            raise InputError(f"num_envs={episodes!r} is not allowed: it must be at least 1.")
        radio, slots = task.radio, task.radio.followed_paths
        self.task, self.rows = task, np.arange(episodes)
        self.radio = radio_record(radio)
        two_bit = task.codebook == "two-bit"
        self.rules = Rules(task.frame, task.probe_overhead, task.position_weight, two_bit)
        self.plans = empty_plans(episodes)
        self.links = empty_links(episodes, task.links.most_paths, slots)
        self.status = np.zeros(episodes, np.int64)
        self.probes = Probes(np.zeros(episodes, PROGRESS), np.zeros((episodes, task.frame), BEAM))
        self.reports = Reports(
            np.zeros(episodes, ESTIMATE),
            np.zeros((episodes, task.frame)),
            aligned_zeros((episodes, len(radio.belief_directions))),
            np.zeros((episodes, slots), ESTIMATED_PATH),
        )
        self.outcomes = np.zeros(episodes, OUTCOME)
        self._receiver = find_receiver(task.receiver)(radio, episodes, task.frame)
        self._grid, self._bounds = grid_of(radio), bounds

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
            require_known("option for these links", name, self.task.links.options)
        fixed = self.task.links.checked_options(options)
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
        self.task.links.draw(self.radio, self.plans, self.links, rows)
        _clear(self.probes, self.reports, self.status, rows)

    def step(self, orders: Orders, rows: np.ndarray) -> np.ndarray:
        """Carry out each row's order, and return the rows whose episodes have ended."""
        probed, ended = self.transmit(orders, rows)
        if len(probed):
            self.receive(probed)
        if len(ended):
            self.score(ended)
            if self._bounds:
                self.bound(ended)
        return ended

    def transmit(self, orders: Orders, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        send: Any = send_beams if isinstance(orders, BeamOrders) else send_fans
        estimates, filed = self.reports.estimate, np.empty_like(rows)
        probed = send(
            self.radio, self.rules, orders, estimates, self.probes, self.status, rows, filed
        )
        return filed[:probed], filed[probed:]

    def receive(self, rows: np.ndarray) -> None:
        self._receiver.receive(self.links, self.probes, self.reports, rows)

    def score(self, rows: np.ndarray) -> None:
        score_episodes(
            self.radio,
            self.rules,
            self._grid,
            self.links,
            self.probes,
            self.reports.estimate,
            self.status,
            search_workspace(self.task.radio.tx_antennas),
            self.outcomes,
            rows,
        )

    def bound(self, rows: np.ndarray) -> None:
        slots = self.task.radio.followed_paths
        sums, scratch = np.empty((2 * slots, 2 * slots), complex), bounds_workspace(slots)
        bound_episodes(self.radio, self.links, self.probes, sums, scratch, self.outcomes, rows)


@stage
def _clear(probes: Probes, reports: Reports, status: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        progress = probes.progress[row]
        progress.transactions = progress.first = progress.sent = 0
        status[row] = RUNNING
        report_nothing(reports.estimate[row], reports.belief[row])
