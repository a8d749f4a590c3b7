"""Refusing a batch that would not fit in memory, before it is made."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError
from mmw_gym.support._memory import memory_allowed
from mmw_gym.tasks._kind import Task

_FEW_EPISODES = 16
_FEW_FRAMES = 10_000  # so few always fit, and are not worth measuring
_WORKING_SHARE = 1.25  # outcomes and observations come on top of an engine's arrays


def require_room(tasks: Sequence[tuple[Task, int]]) -> None:
    """Each task comes with its number of episodes."""
    large = [
        (task, count)
        for task, count in tasks
        if count > _FEW_EPISODES or count * task.drawn_frames > _FEW_FRAMES
    ]
    episodes = sum(count for _, count in tasks)
    try:
        needed = sum(count * _bytes_of_an_episode(task) for task, count in large)
    except MemoryError:
        raise InputError(
            "There is no memory for two episodes with these settings. Give fewer frames."
        ) from None
    require_bytes(needed, episodes)


def require_bytes(needed: float, episodes: int) -> None:
    """Refuse arrays of this size, which this many environments would share."""
    needed *= _WORKING_SHARE
    allowed, whose = memory_allowed()
    if needed > allowed:
        most = int(episodes * allowed / needed)
        raise InputError(
            f"num_envs={episodes} needs {needed / 1e9:,.1f} GB with these settings, and {whose} "
            f"{allowed / 1e9:,.1f} GB. "
            + (f"Give at most {most:,}, or fewer frames." if most else "Give fewer frames.")
        )


def lengthened(records: np.ndarray, frames: int) -> np.ndarray:
    """Records by episode and frame, with room for this many frames."""
    episodes, held = records.shape[:2]
    if held >= frames:
        return records
    require_bytes(records.nbytes / held * frames, episodes)
    longer = np.zeros((episodes, frames, *records.shape[2:]), records.dtype)
    longer[:, :held] = records
    return longer


def _bytes_of_an_episode(task: Task) -> int:
    """By how much an engine's arrays grow from one episode to two."""
    one, two = (_bytes_in(task.engine(count), {id(task)}) for count in (1, 2))
    return two - one


def _bytes_in(value: Any, seen: set[int]) -> int:
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(_bytes_in(inner, seen) for inner in value)
    if type(value).__module__.startswith("mmw_gym.") and hasattr(value, "__dict__"):
        return sum(_bytes_in(inner, seen) for inner in vars(value).values())
    return 0
