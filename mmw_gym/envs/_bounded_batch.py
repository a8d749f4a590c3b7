"""A batch as users get it: of a size that the machine can hold, and with a time limit."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmw_gym.envs._batch import Batch, Step
from mmw_gym.envs._episode_access import Member
from mmw_gym.envs._rendering import Renderer
from mmw_gym.support._errors import InputError
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._rules import OVERRUN
from mmw_gym.tasks.line._task import Task

MOST_ENVS = 1_000_000
_FEW = 16  # so few always fit, and are not worth measuring


class BoundedBatch(Batch):
    """`most_steps` acts as Gymnasium's `TimeLimit` on each environment.

    Attributes:
        timed_out: which environments reached it in the last step. `Step.ended` leaves them out,
            unless their episodes also came to their own end.
    """

    def __init__(
        self,
        env_id: str,
        tasks: Sequence[tuple[Task, int]],
        threads: int | None,
        *,
        bounds: bool = True,
        most_steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        if most_steps is not None and not _is_count(most_steps):
            raise InputError(
                f"max_episode_steps={most_steps!r} is not allowed: it must be at least 1."
            )
        _require_room(tasks)
        self._render_mode, self.renderer = render_mode, Renderer(render_mode)
        super().__init__(env_id, tasks, threads, bounds=bounds)
        self._most_steps, self._steps = most_steps, np.zeros(self.size, np.int64)
        self.timed_out, self.waiting = np.zeros((2, self.size), bool)

    def member(self, index: int) -> Member:
        engine, view, span = next(part for part in self.parts if index < part.span.stop)
        return Member(engine, view, index - span.start, self._render_mode, self.renderer)

    def reset(
        self,
        rows: np.ndarray,
        seeds: Sequence[int | None],
        options: Sequence[Mapping[str, Any] | None],
    ) -> Any:
        observations = super().reset(rows, seeds, options)
        self._steps[rows], self.waiting[rows] = 0, False
        return observations

    def step(self, actions: Any, *, same_step: bool) -> Step:
        if self._most_steps is None:
            return super().step(actions, same_step=same_step)
        for engine, _, span in self.parts:
            engine.status[self.waiting[span]] = OVERRUN  # so that this step resets them
        step = super().step(actions, same_step=same_step)
        self._steps += ~self.waiting
        self.timed_out = self._steps >= self._most_steps
        over = step.ended | self.timed_out
        self._steps[over] = 0
        if same_step:
            self._start_anew(self.timed_out & ~step.ended, step)
        else:
            self.waiting = over
        return step

    def _start_anew(self, chosen: np.ndarray, step: Step) -> None:
        for engine, view, span in self.parts:
            if len(rows := np.flatnonzero(chosen[span])):
                view.observe(engine, self._own(step.final_observations, span), rows)
                engine.begin(rows)
                view.observe(engine, self._own(step.observations, span), rows)


def _is_count(value: Any) -> bool:
    return isinstance(value, int | np.integer) and int(value) >= 1


def _require_room(tasks: Sequence[tuple[Task, int]]) -> None:
    for _, count in tasks:
        if not _is_count(count) or count > MOST_ENVS:
            raise InputError(
                f"num_envs={count!r} is not allowed: it must be at least 1 and at most "
                f"{MOST_ENVS:,}."
            )
    if not hasattr(os, "sysconf"):
        return
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    needed = sum(count * _bytes_of_an_episode(task) for task, count in tasks if count > _FEW)
    if needed > memory:
        count = sum(count for _, count in tasks)
        raise InputError(
            f"num_envs={count} needs {needed / 1e9:,.0f} GB with these settings, and this machine "
            f"has {memory / 1e9:,.0f} GB. Give at most {count * memory // needed:,}."
        )


def _bytes_of_an_episode(task: Task) -> int:
    """By how much an engine's arrays grow from one episode to two."""
    one, two = (_bytes_in(Engine(task, count), {id(task)}) for count in (1, 2))
    return two - one


def _bytes_in(value: Any, seen: set[int]) -> int:
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if type(value).__module__.startswith("mmw_gym.") and hasattr(value, "__dict__"):
        return sum(_bytes_in(inner, seen) for inner in vars(value).values())
    return sum(_bytes_in(inner, seen) for inner in value) if isinstance(value, tuple | list) else 0
