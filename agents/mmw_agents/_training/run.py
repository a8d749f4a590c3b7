"""A run's folder, and the record of its settings, seed and versions."""

import json
import platform
import shutil
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from mmw_agents._agent import Agent
from mmw_agents._core import (
    PathLike,
    Task,
    declared_keywords,
    experience_of,
    make_task,
    read_json,
    require_format,
    staged_folder,
    strict_json,
    warn_outside_training,
)
from mmw_agents._training.checkpoint import CHECKPOINT, agent_in_checkpoint
from mmw_agents._training.config import (
    Config,
    default_config,
    env_id_of,
    overridden,
    training_tasks,
)
from mmw_agents._training.warm_start import describe, initial_agent, network_of
from mmw_gym import InputError, Radio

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
_IDENTITY = ("digest", "route_digest", "settings")  # of a file; its name and notes may change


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
    init: PathLike | None = None
    other_array: bool = False


@dataclass(frozen=True)
class Run:
    folder: Path
    record: dict[str, Any]
    config: Config
    environment: Mapping[str, Any]
    task: Task  # what the learning curve is measured on
    tasks: list[tuple[Task, int]]  # what is trained on, with each one's number of environments
    resume: bool
    init: Agent | None  # to take the first weights from
    experience: dict[str, Any]  # for the card

    @property
    def env_id(self) -> str:
        return env_id_of(self.record["algo"], self.task)


def plan_run(request: Request, folder: Path, seed: int | None, sibling: Path | None = None) -> Run:
    """Settle a run's settings, and check them against its folder. This changes no file.

    A seed that is resumed before it had started takes its settings from a `sibling`.
    """
    if request.resume and sibling is not None and not (folder / RECORD).is_file():
        stored_record(replace(request, resume=False), folder)  # refuses what is left of another
        stored = stored_record(request, sibling)
        stored["seed"] = seed
    else:
        stored = stored_record(request, folder)
    algo = request.algo or stored.get("algo", "ppo")
    environment = request.environment or _stored_keywords(stored, folder)
    task = make_task(environment)
    base = default_config(algo, task, from_an_agent=request.init is not None)
    base = stored["config"] if algo == stored.get("algo") else base
    init, source = None, request.init
    if source is None and "init" in stored and not (folder / CHECKPOINT).is_file():
        source = stored["init"]["source"]
    if source is not None:
        init = initial_agent(
            source, algo, env_id_of(algo, task), task, other_array=request.other_array
        )
        base = overridden(base, network_of(init), None).model_dump()
    config = overridden(base, request.config, request.steps)
    if init is not None and overridden(config.model_dump(), network_of(init), None) != config:
        raise InputError(
            f"init={source} has the network {network_of(init)}, which the config changes. "
            "Leave those settings out."
        )
    record: dict[str, Any] = {
        "format": FORMAT,
        "algo": algo,
        "seed": stored.get("seed", 0) if seed is None else seed,
        "config": config.model_dump(mode="json", exclude_none=True),
        "environment": task.settings,
        "command": stored.get("command") or request.command,
        "versions": {"python": platform.python_version()}
        | {package: metadata.version(package) for package in _PACKAGES},
    }
    if init is not None and source is not None:
        record["init"] = describe(source, init)
    elif "init" in stored:
        record["init"] = stored["init"]
    if stored:
        _require_same(folder, stored, json.loads(strict_json(record)))
    if config.mix:
        resumed = stored and not request.environment
        record["given"] = stored.get("given") if resumed else _names_given(environment)
    tasks = training_tasks(config, _as_given(environment, record.get("given")), task)
    if request.other_array and init is None:
        warnings.warn("other_array has no effect without an agent to start from.", stacklevel=2)
    # What an agent met before this run still counts, as a leak and as a part of its span.
    earlier = init
    if "init" in stored and (folder / CHECKPOINT).is_file():
        earlier = agent_in_checkpoint(folder)
    elif init is not None:
        for own, _ in tasks:
            warn_outside_training(f"init={source}", init, own)
    experience = experience_of(
        [own for own, _ in tasks], earlier._experience(task) if earlier else None
    )
    return Run(folder, record, config, environment, task, tasks, bool(stored), init, experience)


def open_run(run: Run) -> None:
    """Write the record. A new run first clears what an old one left, and nothing else."""
    with staged_folder(run.folder) as staging:
        (staging / RECORD).write_text(strict_json(run.record) + "\n", encoding="utf-8")
        if not run.resume:
            for name in CHECKPOINT, *_RESULTS:
                (run.folder / name).unlink(missing_ok=True)
            shutil.rmtree(run.folder / "tensorboard", ignore_errors=True)


def stored_record(request: Request, folder: Path) -> dict[str, Any]:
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
    keywords = {key: settings[key] for key in declared_keywords() if key in settings}
    if keywords.get("scenario") is not None:  # bundled channels come with their name
        keywords.pop("channels", None)
    for key, own in keywords.items():
        if isinstance(own, dict) and "source" in own:  # a description, which cannot be played
            those = f"those {key}" if key.endswith("s") else f"that {key}"
            raise InputError(
                f"{folder} was trained on {own['source']}: give {those} again to resume."
            )
    return keywords


def _names_given(environment: Mapping[str, Any]) -> list[str]:
    radio = environment.get("radio")
    fields = radio if isinstance(radio, Mapping) else Radio.model_fields if radio else ()
    return sorted([*environment, *(f"radio.{name}" for name in fields)])


def _as_given(environment: Mapping[str, Any], names: list[str] | None) -> Mapping[str, Any]:
    """What the parts of a mix inherit. A resumed run's keywords also hold its scenario's defaults.

    Older records do not say which were given.
    """
    if names is None:
        return environment
    given = {name: value for name, value in environment.items() if name in names}
    if isinstance(radio := given.get("radio"), Mapping):
        given["radio"] = {name: own for name, own in radio.items() if f"radio.{name}" in names}
    return given


def _require_same(folder: Path, stored: dict[str, Any], record: dict[str, Any]) -> None:
    if found := first_difference(stored, record, ("steps", "checkpoints", "episodes")):
        key, before, now = found
        raise InputError(
            f"{folder} was trained with {key}={before!r}, and cannot resume with {now!r}. "
            "Give the same settings, or none."
        )


def first_difference(
    stored: dict[str, Any], record: dict[str, Any], ignored: Collection[str]
) -> tuple[str, Any, Any] | None:
    """The first setting in which two runs differ, with its stored value and its new one."""

    def flat(run: dict[str, Any]) -> dict[str, Any]:
        fixed = {"algo": run["algo"], "seed": run["seed"], "scenario": None}  # named first
        fixed |= {"init": run.get("init")} | run["config"] | run["environment"]
        for key in [key for key, own in fixed.items() if _is_file(own)]:
            fixed |= {f"{key}.{name}": value for name, value in _identity(fixed.pop(key)).items()}
        return {key: value for key, value in fixed.items() if key not in ignored}

    now, earlier = flat(record), flat(stored)
    added = {key: None for key in now if key in declared_keywords() and key not in earlier}
    for key, before in (earlier | added).items():
        if now.get(key) != before:
            return key, before, now.get(key)
    return None


def _is_file(setting: Any) -> bool:
    return isinstance(setting, dict) and "digest" in setting and "settings" in setting


def _identity(description: Mapping[str, Any]) -> dict[str, Any]:
    own = {key: description[key] for key in _IDENTITY if key in description}
    return own.pop("settings", {}) | own
