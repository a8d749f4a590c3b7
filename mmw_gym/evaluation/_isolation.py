"""Running a job in a process of its own, so that its policy takes nothing away from it.

A copy of the policy would not do: it could still remember in its class, or in its module.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any

from mmw_gym.evaluation._contestants import Contestant, Script
from mmw_gym.evaluation._workers import packed
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn

Job = Callable[[], Any]
_DONE, _FAILED, _NOT_SENT = range(3)
_START = "from mmw_gym.evaluation._isolation import serve; serve()"


def may_remember(contestant: Contestant) -> bool:
    """Our own scripts and agents start each episode anew. Of any other we cannot know."""
    if isinstance(contestant, Script):
        ours = type(contestant.first).__module__.startswith("mmw_baselines.")
        return not ours or contestant.another is None
    return contestant is not None and not type(contestant).__module__.startswith("mmw_agents.")


def run_apart(name: str, job: Job) -> Any:
    status, answer = _forked(job) if _can_fork() else _spawned(job)
    if status == _FAILED:
        raise InputError(answer)
    if status == _NOT_SENT:
        warn(
            f"{name} cannot be sent to another process, so one instance plays every pass over the "
            "same routes. If it remembers them, its score is too high."
        )
        return job()
    return answer


def _can_fork() -> bool:
    """A fork keeps all that the user has set up. Some libraries hang or crash in one."""
    torch = sys.modules.get("torch")
    on_gpu = torch is not None and torch.cuda.is_initialized()
    return sys.platform == "linux" and not on_gpu and not {"jax", "tensorflow"} & sys.modules.keys()


def _forked(job: Job) -> tuple[int, Any]:
    from threadpoolctl import threadpool_limits

    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of threads, which the child lacks
        child = os.fork()
    if child == 0:
        try:
            sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115
            threadpool_limits(1)  # OpenMP would wait for its threads for ever
            if torch := sys.modules.get("torch"):
                torch.set_num_threads(1)
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(_answer(job))
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as source:
            return _opened(source.read())
    finally:
        with contextlib.suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _spawned(job: Job) -> tuple[int, Any]:
    try:
        request = pickle.dumps((sys.path, packed(job)))
    except InputError:
        return _NOT_SENT, None
    command = [sys.executable, "-c", _START]
    return _opened(
        subprocess.run(command, input=request, stdout=subprocess.PIPE, check=False).stdout
    )


def serve() -> None:
    """The whole life of a spawned process."""
    with os.fdopen(os.dup(1), "wb") as pipe:
        os.dup2(2, 1)  # a policy may print
        sys.path[:], content = pickle.load(sys.stdin.buffer)
        try:
            job = pickle.loads(content)
        except Exception:
            pipe.write(pickle.dumps((_NOT_SENT, None)))
        else:
            pipe.write(_answer(job))


def _answer(job: Job) -> bytes:
    try:
        return pickle.dumps((_DONE, job()))
    except InputError as error:
        return pickle.dumps((_FAILED, str(error)))
    except Exception:
        return pickle.dumps((_FAILED, f"A pass of the benchmark failed:\n{traceback.format_exc()}"))


def _opened(answer: bytes) -> tuple[int, Any]:
    if not answer:
        return _FAILED, "A policy's process died in a pass of the benchmark. Try it in `evaluate`."
    return pickle.loads(answer)
