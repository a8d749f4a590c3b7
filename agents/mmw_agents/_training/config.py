"""The settings of a training run: an algorithm's defaults, with a user's overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveInt

from mmw_agents._core import (
    PathLike,
    Settings,
    Task,
    make_task,
    read_toml,
    require_format,
    require_known,
)
from mmw_gym import InputError

FORMAT = 1
ENV_IDS = {
    "ppo": "mmw_gym/BeamSelection-v0",
    "recurrent-ppo": "mmw_gym/BeamSelection-v0",
    "dqn": "mmw_gym/BeamSelectionDiscrete-v0",
    "sac": "mmw_gym/BeamSelectionContinuous-v0",
}
_LINK_KEYWORDS = ("scenario", "channels", "distance_m", "split")


class Config(Settings):
    """The fields of a `--config` file.

    Attributes:
        steps: of the environments, in all.
        envs: in the batch.
        layers: the widths of the hidden layers.
        anneal: whether the learning rate falls linearly to zero.
        checkpoints: how many times the run is saved and its curve measured.
        sb3: further arguments of the algorithm's class in Stable-Baselines3.
        mix: tasks to train on in place of the one environment. Each has a `share` of the batch,
            and keywords that replace the environment's.
    """

    steps: int = Field(ge=1)
    envs: int = Field(ge=1, le=65_536)
    layers: tuple[PositiveInt, ...]
    anneal: bool = True
    checkpoints: int = Field(default=20, ge=1)
    sb3: dict[str, Any]
    mix: tuple[dict[str, Any], ...] = ()


def default_config(algo: str) -> dict[str, Any]:
    require_known("algorithm", algo, ENV_IDS)
    return read_toml(Path(__file__).with_name("defaults.toml"))[algo]


def overridden(
    base: Mapping[str, Any], overrides: PathLike | Mapping[str, Any] | None, steps: int | None
) -> Config:
    given = dict(overrides or {}) if isinstance(overrides, Mapping | None) else read_toml(overrides)
    require_format(str(overrides), given.pop("format", FORMAT), FORMAT)
    if isinstance(given.get("sb3"), Mapping):
        given["sb3"] = base["sb3"] | given["sb3"]
    return Config(**{**base, **given, **({} if steps is None else {"steps": steps})})


def training_tasks(
    config: Config, environment: Mapping[str, Any], main: Task
) -> list[tuple[Task, int]]:
    """Each task to train on, and its number of environments."""
    if not config.mix:
        return [(main, config.envs)]
    shares = [part.get("share") for part in config.mix]
    if not all(isinstance(share, int | float) and 0 < share < float("inf") for share in shares):
        raise InputError(f"The mix has the shares {shares}: give each part a `share` above 0.")
    common = {key: value for key, value in environment.items() if key not in _LINK_KEYWORDS}
    tasks, total, before = [], sum(part["share"] for part in config.mix), 0.0
    for part in config.mix:
        task = make_task(common | {key: value for key, value in part.items() if key != "share"})
        for name in "tx_antennas", "spacing_wavelengths":
            if getattr(task.radio, name) != getattr(main.radio, name):
                raise InputError(f"The mix's part {part} changes {name}: an agent has one array.")
        count = round(config.envs * (before + part["share"]) / total) - round(
            config.envs * before / total
        )
        if count == 0:
            raise InputError(
                f"The mix's part {part} gets none of the {config.envs} envs: add more."
            )
        tasks.append((task, count))
        before += part["share"]
    return tasks
