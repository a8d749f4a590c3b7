"""One episode of an evaluation, step by step, with the truth beside it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.evaluation._caveats import caveats, sentences, warn_of_lost_frames
from mmw_gym.evaluation._contestants import ORACLE, find_contestants, on_any_array
from mmw_gym.evaluation._episodes import one_episode
from mmw_gym.evaluation._per_frame import FIELD
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.evaluation._readiness import ready_for
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._catalogue import (
    make_task,
)
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._outcomes import PLACE_KEYS


class Step(NamedTuple):
    """What a policy saw, what it did, the channel that it did it on, and what that earned."""

    report: Any
    action: Any
    truth: Any
    reward: float


@dataclass(frozen=True, repr=False)
class Episode:
    """What `play` returns.

    Attributes:
        steps: each with its `report`, `action`, `truth` and `reward`. A script's action is a
            `Probe`, a `Commit` or a `Schedule`, and an agent's is one of its environment's.
        outcome: the episode's row of `evaluate`: its last `info`, and where it was.
        per_frame: if asked for, a structured array with a row for each frame.
    """

    steps: list[Step]
    outcome: dict[str, Any]
    per_frame: np.ndarray | None = None

    def __repr__(self) -> str:
        return f"<Episode of {len(self.steps):,} steps, score {self.outcome['score']:.3f}>"


def play(
    policy: Any,
    *,
    seed: int = 0,
    episode: int = 0,
    per_frame: bool = False,
    other_array: bool = False,
    **environment: Any,
) -> Episode:
    """Play the episode that `evaluate` plays under this seed and number, and keep every step.

    Args:
        policy: one policy, in any form that `evaluate` takes.
        per_frame: keep a row for each frame too, as `evaluate` does.
        other_array: let an agent play on an array other than its own.
        environment: the keywords of `evaluate`.
    """
    task = make_task(environment, "test")
    contestants = find_contestants(policy)
    if other_array:
        contestants = on_any_array(contestants, [task.radio])
    (name, contestant), *others = contestants.items()
    if others:
        raise InputError("`play` takes one policy. Call it for each, or use `evaluate`.")
    if contestant is None:
        raise InputError(f"The {ORACLE} sends no beams, so it has no steps. Use `evaluate`.")
    episodes = replace(one_episode(task, seed, episode), per_frame=per_frame)
    steps: list[Step] = []
    seen: list[tuple[Any, Any]] = []

    def watch(engine: Engine, actions: Any, rewards: np.ndarray) -> None:
        if actions is not None:
            report, truth = seen.pop()
            steps.append(Step(report, actions[0], truth, rewards.item()))
        seen.append((engine.script_reports(engine.rows)[0], engine.truth(0)))

    ready = ready_for(task, name, contestant)
    outcomes = play_episodes(name, ready, episodes, watch)
    for doubt in sentences({name: caveats(task, contestant, ready, outcomes["link"])}):
        warn(doubt)
    warn_of_lost_frames(name, outcomes, task.settings)
    row = outcomes[0]
    metrics = [key for key in task.kind.metrics_of(task.settings) if key in (row.dtype.names or ())]
    outcome = {key: row[key].item() for key in (*task.kind.info_keys, *PLACE_KEYS, *metrics)}
    return Episode(steps, outcome | {"link": seen[0][1].link}, row[FIELD] if per_frame else None)
