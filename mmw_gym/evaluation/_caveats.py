"""What a reader must know of a policy's score: a leak, another array, or lost frames."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mmw_gym.evaluation._captions import place
from mmw_gym.evaluation._contestants import Contestant, OnAnyArray, Script
from mmw_gym.evaluation._experience import Experience, outside, overlap
from mmw_gym.support._warnings import warn
from mmw_gym.tasks._fingerprints import training_part
from mmw_gym.tasks._kind import Task, TaskSettings

# On weak links even good policies search until the frame is over: ppo-track does in 4.5% of them.
_MANY_LOST = 0.06


def warn_outside_training(name: str, agent: Any, task: Task) -> None:
    experience = _experience(agent, task)
    if experience and (phrases := outside(experience, task.seen_by(agent))):
        where = place(task.kind, task.settings)
        warn(f"{name} may do badly on {where}: its training never had {'; '.join(phrases)}.")


def caveats(task: Task, given: Contestant, ready: Contestant, units: np.ndarray) -> list[str]:
    """Phrases to follow the policy's name. `units` are the stored links or routes it played."""
    if isinstance(given, Script):
        return [] if ready is given else _of_fitting(task, units)
    phrases = []
    if isinstance(given, OnAnyArray) and given.misfits(task.radio):
        phrases.append("was trained on another array")
    if experience := _experience(given, task):
        met = overlap(experience, task)
        if task.labels is not None:
            phrases += _leak(task, met.units, units, "trained on", exact=met.exact)
        if met.motion:
            phrases.append("is scored on recorded motion that it trained on")
    return phrases


def sentences(notes: Mapping[str, Iterable[str]]) -> list[str]:
    return [f"{name} {phrase}." for name, phrases in notes.items() for phrase in phrases]


def lost_frames(outcomes: np.ndarray) -> int:
    return (
        int(outcomes["lost_frames"].sum()) if "lost_frames" in (outcomes.dtype.names or ()) else 0
    )


def warn_of_lost_frames(name: str, outcomes: np.ndarray, settings: TaskSettings) -> None:
    lost = lost_frames(outcomes)
    frames = outcomes["frames"].sum() if "frames" in (outcomes.dtype.names or ()) else outcomes.size
    if lost >= _MANY_LOST * frames:
        warn(
            f"{name} lost {lost:,} of {frames:,} frames, which score 0: its probes left no room "
            f"for data in {settings['frame']:,} transactions. A longer --frame gives it room."
        )


def _of_fitting(task: Task, units: np.ndarray) -> list[str]:
    """A script is fitted on the training part of all that the task has stored."""
    phrases = []
    if task.labels is not None:
        phrases += _leak(task, training_part(task), units, "was fitted on")
    if task.motion is not None and task.settings["motion"]["split"] != "test":
        phrases.append("is scored on recorded motion that it was fitted on")
    return phrases


def _experience(agent: Any, task: Task) -> Experience | None:
    """Only agents with a card have one."""
    return agent._experience(task) if hasattr(agent, "_experience") else None


def _leak(
    task: Task, known: np.ndarray, units: np.ndarray, verb: str, *, exact: bool = True
) -> list[str]:
    played = np.unique(units)
    count = int(known[played].sum())
    if not count:
        return []
    noun = "route" if task.kind.routes else "link"
    share = f"{'' if exact else 'at least '}{count:,} of the {len(played):,} {noun}s"
    if count == len(played):
        share = f"all {count:,} {noun}s" if count > 1 else f"the {noun}"
    return [f"{verb} {share} that it is scored on"]
