"""How much memory this process may still take."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_OWN = Path("/proc/self")


def memory_allowed() -> tuple[float, str]:
    """The least of the limits that can be read, in bytes, and whose limit it is."""
    limits = [(math.inf, "this machine has"), *_container_limits(), *_process_limits()]
    with contextlib.suppress(AttributeError, ValueError, OSError):  # Windows cannot say
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        limits.append((total, "this machine has"))
    return min(limits)


def _process_limits() -> Iterator[tuple[float, str]]:
    """What `ulimit -v` and `ulimit -d` leave, beyond what is mapped already."""
    try:
        import resource
    except ImportError:
        return
    for limit, column in (resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5):
        allowed = resource.getrlimit(limit)[0]
        if allowed != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                pages = int((_OWN / "statm").read_text().split()[column])
                allowed -= pages * resource.getpagesize()
            yield max(allowed, 0), "this process's limit (ulimit) leaves"


def _container_limits() -> Iterator[tuple[float, str]]:
    """Of this process's control group and those above it, in either version of Linux's layout."""
    try:
        lines = (_OWN / "cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root = _CGROUPS / "memory" if controllers else _CGROUPS
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        group = Path(name.lstrip("/"))
        for folder in group, *group.parents:
            with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / folder / file).read_text()), "this container allows"
