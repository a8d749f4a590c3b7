"""A run's checkpoint: one safetensors file, so that it is replaced in one step and runs no code."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors
import safetensors.numpy

from mmw_agents._agent import Agent
from mmw_agents._core import require_format, staged_file
from mmw_gym import InputError

FORMAT = 1
CHECKPOINT = "checkpoint.safetensors"


class Checkpoint(NamedTuple):
    card: dict[str, Any]
    curve: list[list[float]]  # rows of (steps, score)
    agent: dict[str, np.ndarray]
    learner: dict[str, np.ndarray]


def write_checkpoint(folder: Path, checkpoint: Checkpoint) -> None:
    header = json.dumps({"format": FORMAT, "card": checkpoint.card, "curve": checkpoint.curve})
    arrays = {f"agent:{name}": array for name, array in checkpoint.agent.items()}
    arrays |= {f"learner:{name}": array for name, array in checkpoint.learner.items()}
    with staged_file(folder / CHECKPOINT) as file:
        file.write_bytes(safetensors.numpy.save(arrays, {"mmw-gym": header}))


def read_checkpoint(folder: Path, *, learner: bool = True) -> Checkpoint:
    path = folder / CHECKPOINT
    parts: dict[str, dict[str, np.ndarray]] = {"agent": {}, "learner": {}}
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header = json.loads(file.metadata()["mmw-gym"])
            require_format(path, header["format"], FORMAT)
            for key in list(file.keys()):
                part, _, name = key.partition(":")
                if learner or part == "agent":
                    parts[part][name] = file.get_tensor(key)
    except (safetensors.SafetensorError, OSError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is truncated, or is no checkpoint ({error}). Copy it again."
        ) from None
    return Checkpoint(header["card"], header["curve"], **parts)


def agent_in_checkpoint(folder: Path) -> Agent:
    checkpoint = read_checkpoint(folder, learner=False)
    return Agent(str(folder), checkpoint.card, checkpoint.agent)
