"""A thread pool for kernels that release the GIL. Unlike OpenMP's, it survives `fork`."""

import functools
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from mmw_gym.support._errors import InputError

_Share = TypeVar("_Share")
_EPISODES_PER_THREAD = 128  # with fewer, waking a thread costs more than it saves
_MOST_THREADS = 256


def checked_threads(threads: int | None, episodes: int) -> int:
    """How many threads to use. By default all cores, but one inside a worker process."""
    if threads is None:
        if multiprocessing.parent_process() is not None:
            return 1
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return max(1, min(cores or 1, episodes // _EPISODES_PER_THREAD, _MOST_THREADS))
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= _MOST_THREADS:
        raise InputError(
            f"threads={threads!r} is not allowed: it must be from 1 to {_MOST_THREADS}."
        )
    return min(threads, episodes)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, "mmw-gym")  # threads start only as they are needed


if hasattr(os, "register_at_fork"):  # a child inherits the pool, but none of its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_shares(work: Callable[[_Share], None], shares: Sequence[_Share]) -> None:
    """Do the first share of rows on this thread, and each other on one of the pool's."""
    futures = [_pool().submit(work, rows) for rows in shares[1:]]
    try:
        work(shares[0])
    except BaseException:
        wait(futures)  # so that nothing writes to the batch behind the caller's back
        raise
    for future in futures:
        future.result()


def map_rows(work: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> list[np.ndarray]:
    """Cut an array into a piece for each thread that it is worth, and work on them side by side."""
    pieces = np.array_split(rows, checked_threads(None, len(rows) // 2))

    def replace(index: int) -> None:
        pieces[index] = work(pieces[index])

    run_shares(replace, range(len(pieces)))
    return pieces
