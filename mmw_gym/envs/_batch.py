"""Stepping many environments on several threads, and resetting those that end."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding

from mmw_gym.envs._threads import checked_threads, run_shares
from mmw_gym.tasks._catalogue import View, make_view
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._rules import RUNNING, UNSTARTED
from mmw_gym.tasks.line._task import Task


class Part(NamedTuple):
    engine: Engine
    view: View
    span: slice  # of the whole batch


class Step(NamedTuple):
    observations: Any
    rewards: np.ndarray
    ended: np.ndarray
    outcomes: list[tuple[np.ndarray, np.ndarray]]  # of some that ended: their rows, and each one's
    final_observations: Any  # where the reset comes in the same step; else None


class Batch:
    """Environments of one ID, and of one or more tasks, each with its number of environments."""

    def __init__(
        self,
        env_id: str,
        tasks: Sequence[tuple[Task, int]],
        threads: int | None,
        *,
        bounds: bool = True,
    ) -> None:
        self.parts, self.size = [], 0
        for task, count in tasks:
            engine, span = Engine(task, count, bounds=bounds), slice(self.size, self.size + count)
            self.parts.append(Part(engine, make_view(env_id, task, count), span))
            self.size += count
        threads = checked_threads(threads, self.size)
        # Each thread gets a share of every part's rows.
        splits = (np.array_split(part.engine.rows, threads) for part in self.parts)
        self._shares = list(zip(*splits, strict=True))
        self._empty = self.parts[0].view.empty_observations

    def reset(
        self,
        rows: np.ndarray,
        seeds: Sequence[int | None],
        options: Sequence[Mapping[str, Any] | None],
    ) -> Any:
        """Start new episodes in these rows. `seeds` and `options` have an entry for every row."""
        changes = []
        for engine, _, span in self.parts:  # all checks come before any change
            own = rows[(rows >= span.start) & (rows < span.stop)] - span.start
            own_seeds, own_options = seeds[span], options[span]
            distinct = {id(given): given for given in own_options}
            fixed = {key: engine.checked_options(given) for key, given in distinct.items()}
            generators = {
                row: seeding.np_random(own_seeds[row])[0]
                for row in own.tolist()
                if own_seeds[row] is not None or engine.status[row] == UNSTARTED
            }
            changes.append((own, generators, [fixed[id(given)] for given in own_options]))
        observations = self._empty(self.size)
        for (engine, view, span), (own, generators, plans) in zip(self.parts, changes, strict=True):
            for row, generator in generators.items():
                engine.seed(row, generator)
            for row in own.tolist():
                engine.plan(engine.rows[row : row + 1], plans[row])
            engine.begin(own)
            view.observe(engine, self._own(observations, span), engine.rows)
        return observations

    def step(self, actions: Any, *, same_step: bool) -> Step:
        """An ended episode is reset at once, or else by the next step, which ignores its action."""
        if len(self.parts) > 1:
            actions = np.asarray(actions)
        orders = [
            view.orders(engine, self._own(actions, span), engine.rows.shape)
            for engine, view, span in self.parts
        ]
        final = self._empty(self.size) if same_step else None
        step = Step(
            self._empty(self.size), np.zeros(self.size), np.zeros(self.size, bool), [], final
        )

        def work(share: Sequence[np.ndarray]) -> None:
            for (engine, view, span), own, rows in zip(self.parts, orders, share, strict=True):
                running = engine.status[rows] == RUNNING
                ended = engine.step(own, rows[running], step.rewards[span])
                if len(ended):
                    step.ended[span][ended] = True
                    step.outcomes.append((ended + span.start, engine.outcomes(ended)))
                    if same_step:
                        view.observe(engine, self._own(final, span), ended)
                if len(starting := ended if same_step else rows[~running]):
                    engine.begin(starting)
                view.observe(engine, self._own(step.observations, span), rows)

        run_shares(work, self._shares)
        return step

    def _own(self, whole: Any, span: slice) -> Any:
        return whole if len(self.parts) == 1 else whole[span]
