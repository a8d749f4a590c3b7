"""The settings of a training run: an algorithm's defaults, with a user's overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveInt

from mmw_agents._core import (
    PathLike,
    Settings,
    Task,
    learner_ids,
    make_task,
    read_toml,
    require_format,
    require_known,
)
from mmw_gym import InputError, load_channels

FORMAT = 1
_ALGORITHMS = ("ppo", "recurrent-ppo", "dqn", "sac")


class Config(Settings):
    """The fields of a `--config` file.

    Attributes:
        steps: of the environments, in all.
        envs: in the batch.
        layers: the widths of the hidden layers.
        anneal: whether the learning rate falls linearly to zero.
        checkpoints: how many times the run is saved and its curve measured.
        episodes: for each point of that curve, and for the evaluation at the end.
        reward_baseline: on routes, the share of each frame's best reward that is subtracted.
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


def env_id_of(algo: str, task: Task) -> str:
    require_known("algorithm", algo, _ALGORITHMS)
    known = {own: env_id for env_id, listed in learner_ids(task.kind).items() for own in listed}
    if algo not in known:
        raise InputError(
            f"{algo} cannot learn the actions of {task.kind.title}. "
            f"Choose from: {', '.join(known)}."
        )
    return known[algo]


def default_config(algo: str, task: Task, *, from_an_agent: bool = False) -> dict[str, Any]:
    """The kind's own defaults, or else those that suit any links or any routes."""
    env_id_of(algo, task)
    defaults = read_toml(Path(__file__).with_name("defaults.toml"))
    general = defaults["tracking" if task.kind.routes else "selection"]
    own = defaults.get(task.kind.name, general)
    changes = own.get("from-an-agent", {}).get(algo) if from_an_agent else None
    return overridden(own[algo], changes, None).model_dump() if changes else own[algo]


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
    if config.reward_baseline is not None and not main.kind.routes:
        raise InputError("reward_baseline is for routes, and these are still links. Remove it.")
    if not config.mix:
        return [(_shaped(main, config), config.envs)]
    shares = [part.get("share") for part in config.mix]
    if not all(isinstance(share, int | float) and 0 < share < float("inf") for share in shares):
        raise InputError(f"The mix has the shares {shares}: give each part a `share` above 0.")
    of_site = [key for key, about in main.kind.keywords.declared().items() if about.of_site]
    common = {key: value for key, value in environment.items() if key not in of_site}
    tasks, total, before = [], sum(part["share"] for part in config.mix), 0.0
    for part in config.mix:
        kind = main.kind if main.kind.routes else None  # any route can be played as that kind
        task = make_task(common | _keywords_of(part), kind=kind)
        if task.kind != main.kind:
            raise InputError(
                f"The mix's part {part} is {task.kind.title}, and the run's own environment is "
                f"{main.kind.title}. Leave that part out, or {task.kind.how_to_ask}."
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
    if not task.kind.routes:
        return task
    return task.shaped(task.rules.reward_baseline or config.reward_baseline or 0.0)
