"""Playing a contestant through planned episodes."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._fans import FAN_VIEWS
from mmw_gym.envs._score import OUTCOME, score
from mmw_gym.envs._scripts import beam_orders, check_action, context_of, reports_of
from mmw_gym.envs._task import Task
from mmw_gym.envs._transmitter import RUNNING
from mmw_gym.evaluation._contestants import Contestant, Learner, Script, failure
from mmw_gym.numerics._random import series_key
from mmw_gym.physics._beams import Beam, TwoBitCodebook
from mmw_gym.protocol._policy import Commit, Policy
from mmw_gym.scenarios._plans import empty_plans

BATCH = 256
_WAVEFORM_BATCH = 4  # each of its episodes keeps megabytes of samples
Watcher = Callable[[Engine], None]


@dataclass(frozen=True)
class Episodes:
    """Episodes that every policy meets alike: the same links, and the same noise."""

    task: Task
    seed: int
    plans: np.ndarray

    def __getitem__(self, part: slice) -> "Episodes":
        return Episodes(self.task, self.seed, self.plans[part])


def plan_episodes(task: Task, purpose: int, seed: int, count: int) -> Episodes:
    plans = empty_plans(count)
    plans["series"], plans["episode"] = series_key(purpose, seed), np.arange(count)
    return Episodes(task, seed, plans)


def play(
    name: str, contestant: Contestant, episodes: Episodes, watch: Watcher = lambda engine: None
) -> np.ndarray:
    """Each episode's outcome. `watch` sees the engine at the start and after every step."""
    sampled = episodes.task.receiver == "waveform"
    size = min(_WAVEFORM_BATCH if sampled else BATCH, len(episodes.plans))
    policies: list[Policy] = []
    if isinstance(contestant, Script):
        policies = [contestant.first]
        if contestant.another is not None:
            policies += [contestant.another() for _ in range(size - 1)]
        size = len(policies)
    engine, outcomes = Engine(episodes.task, size), np.empty(len(episodes.plans), OUTCOME)
    for first in range(0, len(outcomes), size):
        batch = episodes[first : first + size]
        rows = _begin(engine, batch)
        watch(engine)
        if policies:
            _play_script(name, policies, engine, batch, watch)
        elif contestant is None:
            _play_oracle(engine, batch)
        elif not isinstance(contestant, Script):
            _play_learner(contestant, engine, rows, watch)
        outcomes[first : first + size] = engine.outcomes[: len(rows)]
    return outcomes


def _begin(engine: Engine, batch: Episodes) -> np.ndarray:
    rows = engine.rows[: len(batch.plans)]
    engine.plans[: len(rows)] = batch.plans
    engine.begin(rows)
    return rows


def _play_script(
    name: str, policies: list[Policy], engine: Engine, batch: Episodes, watch: Watcher
) -> None:
    rows, radio, starting = engine.rows[: len(batch.plans)], engine.task.radio, True
    while len(rows):
        actions, listed = [], rows.tolist()
        for row, report in zip(listed, reports_of(engine, rows), strict=True):
            try:
                if starting:
                    policies[row].reset(context_of(engine, row))
                actions.append(policies[row].act(report))
                check_action(actions[-1], radio)
            except Exception as error:
                where = f"episode {batch.plans['episode'][row]} of seed {batch.seed}"
                raise failure(f"The policy {name!r} failed in {where}", error) from error
        if len(engine.step(beam_orders(actions, listed, len(engine.rows)), rows)):
            rows = rows[engine.status[rows] == RUNNING]
        watch(engine)
        starting = False


def _play_learner(learner: Learner, engine: Engine, rows: np.ndarray, watch: Watcher) -> None:
    view = FAN_VIEWS[learner.env_id](engine.task.radio)
    observations, orders = view.empty_observations(len(rows)), np.zeros((len(rows), 3))
    state = None
    while len(rows):
        view.observe(engine, observations, rows)
        actions, state = learner.predict(observations[rows], state)
        orders[rows] = view.orders(actions, rows.shape)
        engine.step(orders, rows)
        running = engine.status[rows] == RUNNING
        rows, state = rows[running], None if state is None else state[running]
        watch(engine)


def _play_oracle(engine: Engine, batch: Episodes) -> None:
    """The evaluator's reference: it knows the position, and commits the best beam at once."""
    task, codebook = engine.task, TwoBitCodebook(engine.task.radio)
    two_bit = task.codebook == "two-bit"
    outcomes = engine.outcomes[: len(batch.plans)]
    snr_db = np.full(len(outcomes), -math.inf)
    for beam in codebook.level(codebook.antennas) if two_bit else [Beam(2, 0.0)]:
        rows = _begin(engine, batch)
        engine.step(beam_orders([Commit(beam)] * len(rows), rows.tolist(), len(engine.rows)), rows)
        snr_db = np.maximum(snr_db, outcomes["snr_db" if two_bit else "best_snr_db"])
    outcomes["snr_db"], outcomes["position_error_m"] = snr_db, 0
    outcomes["score"] = [
        score(engine.rules, 1, 10 ** (own_db / 10), 10 ** (best_db / 10), 0.0)
        for own_db, best_db in outcomes[["snr_db", "best_snr_db"]].tolist()
    ]
