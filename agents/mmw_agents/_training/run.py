"""A run's folder, and the record of its settings, seed and versions."""

import json
import platform
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from mmw_agents._core import (
    PathLike,
    Task,
    make_task,
    read_json,
    require_format,
    staged_folder,
    strict_json,
)
from mmw_agents._training.checkpoint import CHECKPOINT
from mmw_agents._training.config import Config, default_config, overridden, training_tasks
from mmw_gym import InputError

FORMAT = 1
RECORD = "run.json"
_RESULTS = (
    "agent.json",
    "agent.safetensors",
    "model.zip",
    "curve.csv",
    "curve.png",
    "evaluation.json",
)
_PACKAGES = ("mmw-gym", "numpy", "numba", "gymnasium", "torch", "stable-baselines3", "sb3-contrib")
_KEYWORDS = (
    "scenario",
    "receiver",
    "radio",
    "codebook",
    "frame",
    "probe_overhead",
    "position_weight",
    "distance_m",
)


@dataclass(frozen=True)
class Request:
    """What the user asked for. None leaves a setting to the stored run, or to its default."""

    algo: str | None
    config: PathLike | Mapping[str, Any] | None
    steps: int | None
    environment: Mapping[str, Any]
    resume: bool
    overwrite: bool
    command: str | None


@dataclass(frozen=True)
class Run:
    folder: Path
    record: dict[str, Any]
    config: Config
    environment: Mapping[str, Any]
    task: Task  # what the learning curve is measured on
    tasks: list[tuple[Task, int]]  # what is trained on, with each one's number of environments
    resume: bool


def plan_run(request: Request, folder: Path, seed: int | None) -> Run:
    """Settle a run's settings, and check them against its folder. This changes no file."""
    stored = _stored_record(request, folder)
    algo = request.algo or stored.get("algo", "ppo")
    same_algo = algo == stored.get("algo")
    base = stored["config"] if same_algo else default_config(algo)
    config = overridden(base, request.config, request.steps)
    environment = request.environment or _stored_keywords(stored, folder)
    task = make_task(environment)
    record = {
        "format": FORMAT,
        "algo": algo,
        "seed": stored.get("seed", 0) if seed is None else seed,
        "config": config.model_dump(mode="json"),
        "environment": task.settings,
        "command": stored.get("command") or request.command,
        "versions": {"python": platform.python_version()}
        | {package: metadata.version(package) for package in _PACKAGES},
    }
    if stored:
        _require_same(folder, stored, json.loads(strict_json(record)))
    tasks = training_tasks(config, environment, task)
    return Run(folder, record, config, environment, task, tasks, bool(stored))


def open_run(run: Run) -> None:
    """Write the record. A new run first clears what an old one left, and nothing else."""
    with staged_folder(run.folder) as staging:
        (staging / RECORD).write_text(strict_json(run.record) + "\n", encoding="utf-8")
        if not run.resume:
            for name in CHECKPOINT, *_RESULTS:
                (run.folder / name).unlink(missing_ok=True)
            shutil.rmtree(run.folder / "tensorboard", ignore_errors=True)


def _stored_record(request: Request, folder: Path) -> dict[str, Any]:
    if request.resume and request.overwrite:
        raise InputError("Both resume and overwrite are given: choose one of them.")
    if request.resume:
        if not (folder / RECORD).is_file():
            raise InputError(f"{folder} holds no run to resume. Leave out --resume to start one.")
        record = read_json(folder / RECORD)
        require_format(folder / RECORD, record.get("format"), FORMAT)
        return record
    taken = [
        name for name in (RECORD, CHECKPOINT, *_RESULTS, "tensorboard") if (folder / name).exists()
    ]
    if taken and not request.overwrite:
        raise InputError(
            f"{folder} already holds a run ({taken[0]}). Continue it with --resume, replace it "
            "with --overwrite, or choose another --out."
        )
    return {}


def _stored_keywords(stored: dict[str, Any], folder: Path) -> dict[str, Any]:
    if not stored:
        return {}
    settings = stored["environment"]
    if settings["scenario"] is None:
        source = settings["channels"]["source"]
        raise InputError(f"{folder} was trained on {source}: give those channels again to resume.")
    return {key: settings[key] for key in (*_KEYWORDS, "split")}


def _require_same(folder: Path, stored: dict[str, Any], record: dict[str, Any]) -> None:
    def flat(run: dict[str, Any]) -> dict[str, Any]:
        fixed = {"algo": run["algo"], "seed": run["seed"], "scenario": None}  # named first
        fixed |= run["config"] | run["environment"]
        return {key: value for key, value in fixed.items() if key not in ("steps", "checkpoints")}

    now = flat(record)
    for key, before in flat(stored).items():
        if now.get(key) != before:
            raise InputError(
                f"{folder} was trained with {key}={before!r}, and cannot resume with "
                f"{now.get(key)!r}. Give the same settings, or none."
            )
