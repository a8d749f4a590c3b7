"""Playing a contestant through planned episodes."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mmw_gym.evaluation._contestants import Contestant, Learner, Script
from mmw_gym.evaluation._episodes import Episodes
from mmw_gym.evaluation._per_frame import with_frames
from mmw_gym.protocol._policy import Policy
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code, failure
from mmw_gym.tasks._catalogue import (
    make_view,
)
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Use

_MOST_FRAMES = 1_000_000  # that a batch keeps records of

Watcher = Callable[[Engine, Any, np.ndarray], None]
"""Sees the engine at the start and after every step, with that step's actions and rewards."""


def play_episodes(
    name: str, contestant: Contestant, episodes: Episodes, watch: Watcher = lambda *_: None
) -> np.ndarray:
    """Each episode's outcome, and where it was or began."""
    task = episodes.task.seen_by(contestant)
    size = min(task.side_by_side, len(episodes.plans), max(1, _MOST_FRAMES // task.longest_frames))
    policies: list[Policy] = []
    if isinstance(contestant, Script):
        policies = [contestant.first]
        if contestant.another is not None:
            policies += [contestant.another() for _ in range(size - 1)]
        size = len(policies)
    engine = task.engine(size, Use.ORACLE if contestant is None else Use.EVALUATION)
    parts = []
    for first in range(0, len(episodes.plans), size):
        batch = episodes[first : first + size]
        rows = engine.start(batch.plans)
        watch(engine, None, np.zeros(size))
        if policies:
            _play_script(name, policies, engine, batch, watch)
        elif contestant is None:
            engine.play_oracle(rows)
        elif isinstance(contestant, Learner):
            _play_learner(name, contestant, engine, rows, watch)
        outcomes = engine.results(rows)
        if episodes.per_frame:
            outcomes = with_frames(outcomes, engine, batch.plans["episode"])
        parts.append(outcomes)
    return np.concatenate(parts)


def _play_script(
    name: str, policies: list[Policy], engine: Engine, batch: Episodes, watch: Watcher
) -> None:
    rows = engine.rows[: len(batch.plans)]
    starting = True
    while len(rows):
        actions = []
        listed = rows.tolist()
        for row, report in zip(listed, engine.script_reports(rows), strict=True):
            try:
                if starting:
                    policies[row].reset(engine.context(row))
                actions.append(policies[row].act(report))
                engine.check_action(actions[-1])
            except Exception as error:
                where = f"episode {batch.plans['episode'][row]} of seed {batch.seed}"
                raise failure(f"The policy {name!r} failed in {where}", error) from error
        rewards = np.zeros(len(engine.rows))
        if len(engine.step(engine.script_orders(actions, listed), rows, rewards)):
            rows = rows[engine.running(rows)]
        watch(engine, actions, rewards)
        starting = False


def _play_learner(
    name: str, learner: Learner, engine: Engine, rows: np.ndarray, watch: Watcher
) -> None:
    size = len(engine.rows)
    view = make_view(learner.env_id, engine.task, size)
    observations = view.empty_observations(size)
    state = None
    while len(rows):
        view.observe(engine, observations, rows)
        predict = functools.partial(learner.predict, _take(observations, rows), state)
        answer = call_users_code(f"The agent {name!r}", predict)
        actions, state = _checked_answer(name, answer, len(rows))
        if isinstance(actions, list):
            for action in actions:
                engine.check_action(action)
            orders = engine.script_orders(actions, rows.tolist())
        else:  # an episode that has ended gets another's action, which is not carried out
            each = np.searchsorted(rows, engine.rows).clip(max=len(rows) - 1)
            orders = view.orders(engine, _take(actions, each), (size,))
        rewards = np.zeros(size)
        engine.step(orders, rows, rewards)
        watch(engine, _one_by_one(actions, len(rows)), rewards)
        running = np.flatnonzero(engine.running(rows))
        rows = rows[running]
        state = None if state is None else state[running]


def _take(batch: Any, rows: Any) -> Any:
    if isinstance(batch, dict):
        return {key: values[rows] for key, values in batch.items()}
    return batch[rows]


def _one_by_one(actions: Any, count: int) -> Any:
    if isinstance(actions, dict):
        return [_take(actions, row) for row in range(count)]
    return actions


def _checked_answer(name: str, answer: Any, episodes: int) -> tuple[Any, Any]:
    """The actions as an array, a dict of arrays or a list of scripts' actions; the state."""
    if isinstance(answer, tuple | list) and len(answer) == 2:
        given, state = answer
        if isinstance(given, Mapping):
            actions: Any = {key: np.asarray(values) for key, values in given.items()}
            lengths = {values.shape[:1] for values in actions.values()}
        else:
            actions = np.asarray(given)
            lengths = {actions.shape[:1]}
            actions = actions.tolist() if actions.dtype == object else actions
        if lengths == {(episodes,)}:
            return actions, state
    raise InputError(
        f"The agent {name!r} must return (actions, state) from `predict`, with an action for "
        f"each of the {episodes} observations. Its state may be None."
    )
