"""The interface of an engine: the dynamics of one kind of task, for a batch of episodes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mmw_gym.numerics._random import TRAINING, series_key
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.tasks._kind import Task
from mmw_gym.tasks._rules import OVERRUN, RUNNING, UNSTARTED


class Engine(ABC):
    """A batch of episodes. Each method takes the rows to work on, so threads can share the batch.

    The engine owns the time: it charges for transactions, and it ends frames and episodes.

    Attributes:
        plans: what each row's next episode will be.
        status: of each row's episode.
        frame_ended: whether each row's latest step ended a frame.
        options: the names that `reset`'s options may have.
    """

    options: tuple[str, ...] = ()

    def __init__(self, task: Task, episodes: int) -> None:
        if not isinstance(episodes, int | np.integer) or episodes < 1:
            raise InputError(f"num_envs={episodes!r} is not allowed: it must be at least 1.")
        self.task = task
        self.rules = task.rules
        self.rows = np.arange(episodes)
        self.plans = empty_plans(episodes)
        self.status = np.zeros(episodes, np.int64)
        self.frame_ended = np.zeros(episodes, bool)

    def require_started(self, name: str) -> None:
        if self.status[0] == UNSTARTED:
            raise ResetNeeded(f"No episode has started: call `reset` before `{name}`.")

    def running(self, rows: np.ndarray) -> np.ndarray:
        return self.status[rows] == RUNNING

    def abandon(self, chosen: np.ndarray) -> None:
        """End these rows' episodes where they stand, with no outcome."""
        self.status[chosen] = OVERRUN

    def seed(self, row: int, generator: np.random.Generator) -> None:
        """Start a row on a new series of training episodes."""
        self.plans["series"][row] = series_key(TRAINING, int(generator.integers(2**63)))
        self.plans["episode"][row] = 0

    def checked_options(self, options: Mapping[str, Any] | None) -> dict[str, Any]:
        """What the options of `reset` fix, for `plan`. This changes no episode."""
        if options is None:
            return {}
        if not isinstance(options, Mapping):
            raise InputError(f"options={options!r} is not allowed: give a dict.")
        for name in options:
            require_known("option for these links", name, self.options)
        return self._fixed_by(options)

    def _fixed_by(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def plan(self, rows: np.ndarray, fixed: Mapping[str, Any]) -> None:
        """Fix fields of the rows' next episodes."""
        for field, value in fixed.items():
            self.plans[field][rows] = value

    def start(self, plans: np.ndarray) -> np.ndarray:
        """Begin an evaluation's episodes in the first rows, and return those rows."""
        rows = self.rows[: len(plans)]
        self.plans[: len(plans)] = plans
        self.restart(rows)
        return rows

    def restart(self, rows: np.ndarray) -> None:
        """Begin as a step of its own, in which no frame ends."""
        self.frame_ended[rows] = False
        self.begin(rows)

    @abstractmethod
    def begin(self, rows: np.ndarray) -> None:
        """Start each row's next episode, and set its status to RUNNING."""

    @abstractmethod
    def step(self, orders: Any, rows: np.ndarray, rewards: np.ndarray) -> np.ndarray:
        """Carry out each row's order, and return the rows whose episodes have ended.

        It sets `frame_ended`. A row whose frame ends gets its reward in `rewards`, and the others'
        entries are left alone.
        """

    @abstractmethod
    def outcomes(self, rows: np.ndarray) -> np.ndarray:
        """A record for each episode that has ended, with a field for each of the `info_keys`."""

    def info(self, row: int) -> dict[str, Any]:
        """The last `info` of one row, in Python's own numbers."""
        outcome = self.outcomes(self.rows[row : row + 1])
        return {key: outcome[key].item() for key in self.task.kind.info_keys}

    def results(self, rows: np.ndarray) -> np.ndarray:
        """The outcomes that an evaluation keeps: all that its metrics read, and the place."""
        return self.outcomes(rows)

    def frame_records(self, row: int) -> tuple[np.ndarray, tuple[str, ...]]:
        """The frames of an episode that has ended, and which of their fields name the data's beam.

        They also have `time_s`, `snr_db`, `best_snr_db`, `transactions`, `lost`, `empty`, `score`.
        """
        raise InputError(f"{self.task.kind.title} keeps no frames. Leave per_frame out.")

    @abstractmethod
    def context(self, row: int) -> Any:
        """What a script is told as the episode starts."""

    @abstractmethod
    def script_reports(self, rows: np.ndarray) -> list[Any]:
        """What a script sees. They are copies, with no way back to the engine."""

    @abstractmethod
    def check_action(self, action: object) -> None:
        """Refuse what a script may not return."""

    @abstractmethod
    def script_orders(self, actions: Sequence[Any], rows: Sequence[int]) -> Any:
        """The orders for these rows, from actions that have passed `check_action`."""

    def truth(self, row: int) -> Any:
        """The true channel of a row's frame, for analysis."""
        raise InputError(f"{self.task.kind.title} shows no truth.")

    def truths(self) -> Any:
        """Those of all rows."""
        return tuple(map(self.truth, self.rows.tolist()))

    def play_oracle(self, rows: np.ndarray) -> None:
        """Play the rows' episodes to their ends as a policy that knows the truth would."""
        raise InputError(f"{self.task.kind.title} has no oracle. Leave it out.")
