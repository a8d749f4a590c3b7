"""Playing a contestant through planned episodes."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mmw_gym.evaluation._contestants import Contestant, Learner, Script
from mmw_gym.evaluation._episodes import Episodes
from mmw_gym.physics._beams import Beam
from mmw_gym.protocol._policy import Commit, Policy
from mmw_gym.protocol._reward import data_share
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code, failure
from mmw_gym.tasks._catalogue import make_view
from mmw_gym.tasks._outcomes import LINK_KEYS, ROUTE
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._orders import Orders
from mmw_gym.tasks.line._rules import RUNNING
from mmw_gym.tasks.line._script_io import beam_orders, check_action, context_of, reports_of
from mmw_gym.tasks.line._task import Task

BATCH = 256
_WAVEFORM_BATCH = 4  # each of its episodes keeps megabytes of samples
_MOST_FRAMES = 1_000_000  # that a batch keeps records of
PLACE_KEYS = ("link", "x_m", "y_m", "distance_m")
_PLACE = [(key, np.int64 if key == "link" else np.float64) for key in PLACE_KEYS]
_OF_LINK = np.dtype(
    [(key, np.int64 if key == "transactions" else np.float64) for key in LINK_KEYS]
    + [("two_bit", np.bool_), *_PLACE]
)
_OF_ROUTE = np.dtype([*ROUTE.descr, *_PLACE, ("position_errors_m", object)])

Watcher = Callable[[Engine, Any, np.ndarray], None]
"""Sees the engine at the start and after every step, with that step's actions and rewards."""


def play_episodes(
    name: str, contestant: Contestant, episodes: Episodes, watch: Watcher = lambda *_: None
) -> np.ndarray:
    """Each episode's outcome, and where it was or began."""
    task = episodes.task
    size = _WAVEFORM_BATCH if task.settings["receiver"] == "waveform" else BATCH
    size = min(size, len(episodes.plans), max(1, _MOST_FRAMES // task.channel.most_frames))
    policies: list[Policy] = []
    if isinstance(contestant, Script):
        policies = [contestant.first]
        if contestant.another is not None:
            policies += [contestant.another() for _ in range(size - 1)]
        size = len(policies)
    engine, parts = Engine(task, size, rank_beams=task.tracking or contestant is None), []
    for first in range(0, len(episodes.plans), size):
        batch = episodes[first : first + size]
        rows = engine.rows[: len(batch.plans)]
        engine.plans[: len(rows)] = batch.plans
        engine.begin(rows)
        watch(engine, None, np.zeros(size))
        if policies:
            _play_script(name, policies, engine, batch, watch)
        elif contestant is None:
            _play_oracle(engine, rows)
        elif isinstance(contestant, Learner):
            _play_learner(name, contestant, engine, rows, watch)
        parts.append(_outcomes(engine, rows))
    return np.concatenate(parts)


def _outcomes(engine: Engine, rows: np.ndarray) -> np.ndarray:
    outcomes = np.zeros(len(rows), _OF_ROUTE if engine.task.tracking else _OF_LINK)
    found, start = engine.outcomes(rows), engine.frames[rows, 0]
    for key in {*outcomes.dtype.names} & {*found.dtype.names}:  # type: ignore[misc]
        outcomes[key] = found[key]
    outcomes["link"] = engine.links.summary["index"][rows]
    outcomes["x_m"], outcomes["y_m"] = start["x_m"], start["y_m"]
    outcomes["distance_m"] = np.sqrt(start["x_m"] ** 2 + start["y_m"] ** 2)
    for row in rows.tolist() if engine.task.tracking else ():
        frames = engine.frames[row, : found["frames"][row]]
        outcomes["position_errors_m"][row] = frames["position_error_m"][~frames["empty"]]
    return outcomes


def _play_script(
    name: str, policies: list[Policy], engine: Engine, batch: Episodes, watch: Watcher
) -> None:
    rows, radio, starting = engine.rows[: len(batch.plans)], engine.task.radio, True
    while len(rows):
        actions, listed, rewards = [], rows.tolist(), np.zeros(len(engine.rows))
        for row, report in zip(listed, reports_of(engine, rows), strict=True):
            try:
                if starting:
                    policies[row].reset(context_of(engine, row))
                actions.append(policies[row].act(report))
                check_action(actions[-1], radio)
            except Exception as error:
                where = f"episode {batch.plans['episode'][row]} of seed {batch.seed}"
                raise failure(f"The policy {name!r} failed in {where}", error) from error
        if len(engine.step(beam_orders(engine, actions, listed), rows, rewards)):
            rows = rows[engine.status[rows] == RUNNING]
        watch(engine, actions, rewards)
        starting = False


def _as_seen_by(learner: Learner, task: Task) -> Task:
    """An agent that learnt with the position hidden would be misled by it."""
    return (
        dataclasses.replace(task, hide_position=True)
        if getattr(learner, "hide_position", False)
        else task
    )


def _play_learner(
    name: str, learner: Learner, engine: Engine, rows: np.ndarray, watch: Watcher
) -> None:
    size = len(engine.rows)
    view = make_view(learner.env_id, _as_seen_by(learner, engine.task), size)
    observations, state = view.empty_observations(size), None
    while len(rows):
        view.observe(engine, observations, rows)
        predict = functools.partial(learner.predict, _take(observations, rows), state)
        answer, rewards = call_users_code(f"The agent {name!r}", predict), np.zeros(size)
        actions, state = _checked_answer(name, answer, len(rows))
        if isinstance(actions, list):
            for action in actions:
                check_action(action, engine.task.radio)
            orders: Orders = beam_orders(engine, actions, rows.tolist())
        else:  # an episode that has ended gets another's action, which is not carried out
            each = np.searchsorted(rows, engine.rows).clip(max=len(rows) - 1)
            orders = view.orders(engine, _take(actions, each), (size,))
        engine.step(orders, rows, rewards)
        watch(engine, _one_by_one(actions), rewards)
        running = np.flatnonzero(engine.status[rows] == RUNNING)
        rows, state = rows[running], None if state is None else state[running]


def _take(batch: Any, rows: Any) -> Any:
    if isinstance(batch, dict):
        return {key: values[rows] for key, values in batch.items()}
    return batch[rows]


def _one_by_one(actions: Any) -> Any:
    if isinstance(actions, dict):
        return [_take(actions, row) for row in range(len(actions["beams"]))]
    return actions


def _checked_answer(name: str, answer: Any, episodes: int) -> tuple[Any, Any]:
    """The actions as an array, a dict of arrays or a list of `Probe` and `Commit`; the state."""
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


def _play_oracle(engine: Engine, rows: np.ndarray) -> None:
    """The evaluator's reference: it knows the position, and commits the best beam at once."""
    running, rewards = rows, np.zeros(len(engine.rows))
    while len(running):  # any beam will do, since each frame's record names the best
        commits = [Commit(Beam(2, 0.0))] * len(running)
        engine.step(beam_orders(engine, commits, running.tolist()), running, rewards)
        running = running[engine.status[running] == RUNNING]
    reference = "best_snr_db" if engine.task.codebook.beams is None else "best_listed_snr_db"
    for row in rows.tolist():
        frames = engine.frames[row, : engine.links.summary["frames"][row]]
        frames["snr_db"], frames["position_error_m"] = frames[reference], 0
        snrs, best = (
            [10 ** (db / 10) for db in frames[key].tolist()] for key in ("snr_db", "best_snr_db")
        )
        route_rate = math.fsum(map(math.log1p, best))
        frames["score"] = [data_share(1 / engine.rules.frame, snr, route_rate) for snr in snrs]
