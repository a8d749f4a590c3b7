"""Running jobs in this process, on its cores with joblib, or on a Dask cluster."""

import contextlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import cloudpickle
from pydantic import model_validator

from mmw_gym.support._errors import InputError, require_extra
from mmw_gym.support._settings import Settings
from mmw_gym.support._users_modules import (
    current_imports,
    forget_users_modules,
    neighbours_by_value,
)

_Result = TypeVar("_Result")
_PATIENCE_S = 10
_MOST_JOBS = 256
_place: tuple[str, list[str]] | None = None  # in a worker: its caller's folder and import path


class Workers(Settings):
    """Where jobs run. It never changes their results."""

    jobs: int = 1
    scheduler: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        most = max(_MOST_JOBS, os.cpu_count() or 1)
        if not 1 <= self.jobs <= most and self.jobs != -1:
            raise InputError(
                f"jobs={self.jobs} is not allowed: give at least 1 and at most {most}, "
                "or -1 for all cores."
            )
        if self.scheduler is not None:
            if self.jobs != 1:
                raise InputError("Both jobs and a scheduler are given: choose one of them.")
            if not self.scheduler.startswith(("tcp://", "tls://")):
                raise InputError(
                    f"scheduler={self.scheduler!r} is not of the form tcp://HOST:PORT."
                )
            require_extra("cluster", "A scheduler", "distributed")
        return self

    def run(self, jobs: Sequence[Callable[[], _Result]]) -> Iterator[_Result]:
        """Yield the results in order."""
        if self.scheduler is not None:
            return _on_cluster(self.scheduler, jobs)
        if self.jobs == 1:
            return (job() for job in jobs)
        import joblib

        # It takes two to leave this process, and more than the jobs would only use memory.
        count = max(2, min(joblib.effective_n_jobs(self.jobs), len(jobs)))
        parallel = joblib.Parallel(count, return_as="generator", batch_size=1)
        here = str(Path.cwd()), list(sys.path)
        return parallel(joblib.delayed(_unpack_and_run)(packed(job), here) for job in jobs)


def packed(job: Callable[[], Any]) -> bytes:
    """As bytes, since joblib and Dask would hand the kernels read-only views of large arrays."""
    with contextlib.suppress(Exception), neighbours_by_value():
        return cloudpickle.dumps(job)
    try:  # the workers may yet be able to import what could not be sent
        return cloudpickle.dumps(job)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"A policy cannot be sent to other processes: {error}. Run with one job."
        ) from None


def _unpack_and_run(job: bytes, place: tuple[str, list[str]] | None = None) -> Any:
    """A worker outlives an evaluation, so it may hold code, or a folder, that the user has left."""
    global _place
    if place is not None and place != _place:
        _place = place
        os.chdir(place[0])
        sys.path[:] = place[1]
        forget_users_modules()
    # Standard output is for the command's result.
    with contextlib.redirect_stdout(sys.stderr), current_imports():
        return pickle.loads(job)()


def _on_cluster(address: str, jobs: Sequence[Callable[[], _Result]]) -> Iterator[_Result]:
    from distributed import Client

    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one there with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE_S)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from None
        # Dask runs a lost worker's jobs again, and they give the same numbers anywhere.
        futures = [client.submit(_unpack_and_run, packed(job), pure=False) for job in jobs]
        for future in futures:
            yield future.result()
