"""Training agents, and ranking them against the baselines."""

import dataclasses
import functools
import numbers
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mmw_agents._core import (
    PathLike,
    Workers,
    make_task,
    progress_bar,
    require_extra,
)
from mmw_agents._training.checkpoint import agent_in_checkpoint
from mmw_agents._training.run import Request, Run, plan_run
from mmw_gym import Evaluation, InputError, evaluate

_MOST_SEED = 2**32 - 1  # NumPy's global generator takes no more


def train(
    out: PathLike,
    algo: str | None = None,
    *,
    steps: int | None = None,
    seed: int | Iterable[int] | None = None,
    config: PathLike | Mapping[str, Any] | None = None,
    init: PathLike | None = None,
    other_array: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **environment: Any,
) -> Evaluation:
    """Train an agent in the folder `out`, and evaluate it beside the baselines.

    Args:
        algo: "ppo" (the default), "recurrent-ppo", "dqn" or, for beam selection, "sac".
        steps: of the environments, in all. By default the algorithm's own.
        seed: 0 by default. Several seeds train an agent each, in `out/seed-N`.
        config: a TOML file or a dict, which overrides the algorithm's defaults.
        init: a trained agent to start from: a shipped one's name, or a path.
        other_array: let that be an agent that was trained on another array.
        resume: continue from the last checkpoint. Settings that are left out stay as they were.
        overwrite: replace a run that is already in `out`.
        jobs: processes to spread the seeds over; -1 for all cores.
        scheduler: "tcp://HOST:PORT" of a Dask cluster whose workers see the same files.
        progress: show bars on standard error.
        environment: the keywords of `gym.make`. An agent that trains on the training part of a
            site is evaluated on its test part. Routes train an agent for `BeamTracking-v0`.
    """
    request = Request(algo, config, steps, environment, resume, overwrite, None, init, other_array)
    return carry_out(request, Path(out), seed, Workers(jobs=jobs, scheduler=scheduler), progress)


def carry_out(
    request: Request, out: Path, seed: int | Iterable[int] | None, workers: Workers, progress: bool
) -> Evaluation:
    require_extra("train", "Training", "torch", "stable_baselines3", "sb3_contrib", "tensorboard")
    runs = [plan_run(request, folder, own) for folder, own in _folders(out, seed).items()]
    task = runs[0].task
    task.warn_learner()
    of_reward = [key for key, about in task.kind.keywords.declared().items() if about.of_reward]
    held_out = {key: value for key, value in runs[0].environment.items() if key not in of_reward}
    if task.settings["split"] == "train":
        held_out["split"] = "test"
    if task.labels is not None:  # an evaluation plays stored routes whole
        held_out.pop("frames", None)
    make_task(held_out)  # so that an empty test part fails before the work, and not after it
    baselines = task.kind.baselines(task)
    here = workers.jobs == 1 and workers.scheduler is None
    jobs = [functools.partial(_learn, run, run.folder.resolve(), progress and here) for run in runs]
    with progress_bar("Training", len(runs), show=progress and not here) as advance:
        for _ in workers.run(jobs):
            advance(1)
    names = {
        f"./{run.folder}" if str(run.folder) in baselines else str(run.folder): run for run in runs
    }
    agents = {name: agent_in_checkpoint(run.folder) for name, run in names.items()}
    result = evaluate(
        agents | {name: name for name in baselines},
        episodes=runs[0].config.episodes,
        progress=progress,
        **held_out,
    )
    result.save(out / "evaluation.json")
    return result


def _learn(run: Run, folder: Path, progress: bool) -> None:
    from mmw_agents._training.learning import learn

    learn(dataclasses.replace(run, folder=folder), progress)  # a worker has another working folder


def _folders(out: Path, seed: Any) -> dict[Path, int | None]:
    if seed is None:
        return {out: None}
    seeds = list(seed) if isinstance(seed, Iterable) else [seed]
    valid = all(isinstance(own, numbers.Integral) and 0 <= int(own) <= _MOST_SEED for own in seeds)
    if not valid or not seeds or len(set(seeds)) < len(seeds):
        raise InputError(
            f"seed={seed!r} is not allowed: give different whole numbers from 0 to {_MOST_SEED}."
        )
    return {out if len(seeds) == 1 else out / f"seed-{own}": int(own) for own in seeds}
