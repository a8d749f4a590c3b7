"""Keeping BLAS to one thread while a network runs.

After a product its other threads spin for a while, on the cores that the environments then need.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_LIMITING = threading.Lock()  # the limit is the process's, so only one caller sets and lifts it


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _LIMITING.release()


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
