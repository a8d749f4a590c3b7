"""The settings of a training run: an algorithm's defaults, with a user's overrides."""

import dataclasses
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
from mmw_gym import InputError, load_channels

FORMAT = 1
ENV_IDS = {
    "ppo": "mmw_gym/BeamSelection-v0",
    "recurrent-ppo": "mmw_gym/BeamSelection-v0",
    "dqn": "mmw_gym/BeamSelectionDiscrete-v0",
    "sac": "mmw_gym/BeamSelectionContinuous-v0",
}
TRACKING_ID = "mmw_gym/BeamTracking-v0"
_LINK_KEYWORDS = (
    *("scenario", "channels", "sweeps", "track", "distance_m", "split", "split_by"),
    *("frame_s", "speed_m_s"),
)


class Config(Settings):
    """The fields of a `--config` file.

    Attributes:
        steps: of the environments, in all.
        envs: in the batch.
        layers: the widths of the hidden layers.
        anneal: whether the learning rate falls linearly to zero.
        checkpoints: how many times the run is saved and its curve measured.
        episodes: for each point of that curve, and for the evaluation at the end.
        reward_baseline: in tracking, the share of each frame's best reward that is subtracted.
        sb3: further arguments of the algorithm's class in Stable-Baselines3.
        mix: tasks to train on in place of the one environment. Each has a `share` of the batch,
            and keywords that replace the environment's. Ray-traced ones take `median_snr_db` too.
    """

    steps: int = Field(ge=1)
    envs: int = Field(ge=1, le=65_536)
    layers: tuple[PositiveInt, ...]
    anneal: bool = True
    checkpoints: int = Field(default=20, ge=1)
    episodes: int | None = Field(default=None, ge=1, le=1_000_000)
    reward_baseline: float | None = Field(default=None, ge=0, le=1)
    sb3: dict[str, Any]
    mix: tuple[dict[str, Any], ...] = ()


def env_id_of(algo: str, tracking: bool) -> str:
    require_known("algorithm", algo, ENV_IDS)
    if tracking and algo == "sac":
        raise InputError(
            "sac needs continuous actions, and tracking has a menu. Use ppo, recurrent-ppo or dqn."
        )
    return TRACKING_ID if tracking else ENV_IDS[algo]


def default_config(algo: str, tracking: bool = False) -> dict[str, Any]:
    env_id_of(algo, tracking)
    defaults = read_toml(Path(__file__).with_name("defaults.toml"))
    return (defaults["tracking"] if tracking else defaults)[algo]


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
    if config.reward_baseline is not None and not main.tracking:
        raise InputError("reward_baseline is for tracking, and these are still links. Remove it.")
    if not config.mix:
        return [(_shaped(main, config), config.envs)]
    shares = [part.get("share") for part in config.mix]
    if not all(isinstance(share, int | float) and 0 < share < float("inf") for share in shares):
        raise InputError(f"The mix has the shares {shares}: give each part a `share` above 0.")
    common = {key: value for key, value in environment.items() if key not in _LINK_KEYWORDS}
    tasks, total, before = [], sum(part["share"] for part in config.mix), 0.0
    for part in config.mix:
        task = make_task(common | _keywords_of(part), tracking=main.tracking or None)
        if task.tracking != main.tracking:
            raise InputError(
                f"The mix's part {part} has routes, and the run's own environment has still "
                "links. Give the run a tracking scenario too, such as plaza."
            )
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
        tasks.append((_shaped(task, config), count))
        before += part["share"]
    return tasks


def _keywords_of(part: Mapping[str, Any]) -> dict[str, Any]:
    keywords = {key: value for key, value in part.items() if key not in ("share", "median_snr_db")}
    if "median_snr_db" in part:
        site = part.get("channels", part.get("scenario"))
        keywords["channels"] = load_channels(site, median_snr_db=part["median_snr_db"])
    return keywords


def _shaped(task: Task, config: Config) -> Task:
    """A route's rewards, less the baseline, and scaled to about one a frame."""
    if not task.tracking:
        return task
    baseline = task.rules.reward_baseline or config.reward_baseline or 0.0
    rules = task.rules._replace(reward_baseline=baseline, scale_reward=True)
    return dataclasses.replace(task, rules=rules)
