"""The runs that one `train` carries out: a single one, or one for each seed of a method."""

import json
import numbers
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mmw_agents._core import read_json, strict_json
from mmw_agents._training.run import RECORD, Request, Run, first_difference, plan_run
from mmw_gym import InputError

_MOST_SEED = 2**32 - 1  # NumPy's global generator takes no more


def plan_runs(request: Request, out: Path, seed: Any) -> list[Run]:
    seeds = _checked(seed)
    started = _started(out)
    resumes_seeds = request.resume and started and not (out / RECORD).is_file()
    if len(seeds) <= 1 and not resumes_seeds:
        return [plan_run(request, out, seeds[0] if seeds else None)]
    # A record lists the seeds that were asked for with it, since a kill may come before some start.
    planned = {own for folder in started.values() for own in _record(folder).get("seeds", [])}
    seeds = seeds or sorted(planned | started.keys())
    sibling = next(iter(started.values()), None)
    runs = [plan_run(request, out / f"seed-{own}", own, sibling) for own in seeds]
    for run in runs:
        run.record["seeds"] = sorted({*seeds, *(planned if request.resume else ())})
    for own, folder in started.items():
        if own not in seeds:
            _require_one_method(folder, runs[0], request)
    return runs


def _checked(seed: Any) -> list[int]:
    if seed is None:
        return []
    seeds = list(seed) if isinstance(seed, Iterable) else [seed]
    valid = all(isinstance(own, numbers.Integral) and 0 <= int(own) <= _MOST_SEED for own in seeds)
    if not valid or not seeds or len(set(seeds)) < len(seeds):
        raise InputError(
            f"seed={seed!r} is not allowed: give different whole numbers from 0 to {_MOST_SEED}."
        )
    return list(map(int, seeds))


def _started(out: Path) -> dict[int, Path]:
    folders = {file.parent.name[5:]: file.parent for file in out.glob(f"seed-*/{RECORD}")}
    return dict(sorted((int(name), own) for name, own in folders.items() if name.isdecimal()))


def _record(folder: Path) -> dict[str, Any]:
    return read_json(folder / RECORD)


def _require_one_method(folder: Path, run: Run, request: Request) -> None:
    """`evaluate` averages all the seeds of a folder. They may be extended one at a time."""
    ignored = ["seed", "checkpoints", "episodes", *["steps"] * request.resume]
    if found := first_difference(_record(folder), json.loads(strict_json(run.record)), ignored):
        key, before, now = found
        raise InputError(
            f"{folder} was trained with {key}={before!r}, and these seeds would have {now!r}. "
            "A folder of seeds is one method: give the same settings, or choose another --out."
        )
