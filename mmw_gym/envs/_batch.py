"""Stepping many environments on several threads, and resetting those that end."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding

from mmw_gym.envs._episode_access import EpisodeAccess
from mmw_gym.envs._rendering import Renderer
from mmw_gym.envs._threads import checked_threads, run_shares
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._catalogue import (
    make_view,
)
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Task, Use, View
from mmw_gym.tasks._room import require_room
from mmw_gym.tasks._rules import UNSTARTED

MOST_ENVS = 1_000_000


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
    """Environments of one ID, and of one or more tasks, each with its number of environments.

    `most_steps` acts as Gymnasium's `TimeLimit` on each environment.

    Attributes:
        timed_out: which environments reached that limit in the last step. `Step.ended` leaves them
            out, unless their episodes also came to their own end.
        waiting: which are over by either, and wait for a reset.
    """

    def __init__(
        self,
        env_id: str,
        tasks: Sequence[tuple[Task, int]],
        threads: int | None,
        *,
        use: Use = Use.STEPPING,
        most_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        if most_steps is not None and not _is_count(most_steps):
            raise InputError(
                f"max_episode_steps={most_steps!r} is not allowed: it must be at least 1."
            )
        for _, count in tasks:
            if not _is_count(count) or count > MOST_ENVS:
                raise InputError(
                    f"num_envs={count!r} is not allowed: it must be at least 1 and at most "
                    f"{MOST_ENVS:,}."
                )
        require_room(tasks)
        self.kind = tasks[0][0].kind
        self.renderer = Renderer(render_mode, self.kind)
        self.parts = []
        self.size = 0
        for task, count in tasks:
            span = slice(self.size, self.size + count)
            self.parts.append(Part(task.engine(count, use), make_view(env_id, task, count), span))
            self.size += count
        threads = checked_threads(threads, self.size)
        # Each thread gets a share of every part's rows.
        splits = (np.array_split(part.engine.rows, threads) for part in self.parts)
        self._shares = list(zip(*splits, strict=True))
        self._empty = self.parts[0].view.empty_observations
        self._most_steps = most_steps
        self._steps = np.zeros(self.size, np.int64)
        self.timed_out = np.zeros(self.size, bool)
        self.waiting = np.zeros(self.size, bool)

    @property
    def frame_ended(self) -> np.ndarray:
        return np.concatenate([part.engine.frame_ended for part in self.parts])

    def member(self, index: int) -> EpisodeAccess:
        engine, view, span = next(part for part in self.parts if index < part.span.stop)
        return EpisodeAccess(engine, view, index - span.start, self.renderer)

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
            engine.restart(own)
            view.observe(engine, self._own(observations, span), engine.rows)
        self._steps[rows] = 0
        self.waiting[rows] = False
        return observations

    def step(self, actions: Any, *, same_step: bool) -> Step:
        """An ended episode is reset at once, or else by the next step, which ignores its action."""
        if self._most_steps is None:
            return self._step(actions, same_step)
        for engine, _, span in self.parts:
            engine.abandon(self.waiting[span])  # so that this step resets them
        step = self._step(actions, same_step)
        self._steps += ~self.waiting
        self.timed_out = self._steps >= self._most_steps
        over = step.ended | self.timed_out
        self._steps[over] = 0
        if same_step:
            self._start_anew(self.timed_out & ~step.ended, step)
        else:
            self.waiting = over
        return step

    def _step(self, actions: Any, same_step: bool) -> Step:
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
                running = engine.running(rows)
                ended = engine.step(own, rows[running], step.rewards[span])
                if len(ended):
                    step.ended[span][ended] = True
                    step.outcomes.append((ended + span.start, engine.outcomes(ended)))
                    if same_step:
                        view.observe(engine, self._own(final, span), ended)
                        engine.begin(ended)
                if not same_step and len(starting := rows[~running]):
                    engine.restart(starting)
                view.observe(engine, self._own(step.observations, span), rows)

        run_shares(work, self._shares)
        return step

    def _start_anew(self, chosen: np.ndarray, step: Step) -> None:
        for engine, view, span in self.parts:
            if len(rows := np.flatnonzero(chosen[span])):
                view.observe(engine, self._own(step.final_observations, span), rows)
                engine.begin(rows)
                view.observe(engine, self._own(step.observations, span), rows)

    def _own(self, whole: Any, span: slice) -> Any:
        return whole if len(self.parts) == 1 else whole[span]


def _is_count(value: Any) -> bool:
    return isinstance(value, int | np.integer) and int(value) >= 1
