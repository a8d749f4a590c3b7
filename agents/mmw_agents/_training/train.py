"""Training agents, and ranking them against the baselines."""

import contextlib
import dataclasses
import functools
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mmw_agents._core import (
    PathLike,
    Workers,
    folder_lock,
    make_task,
    progress_bar,
    require_extra,
)
from mmw_agents._training.checkpoint import agent_in_checkpoint, read_checkpoint
from mmw_agents._training.run import Request, Run, stored_record
from mmw_agents._training.seeds import plan_runs
from mmw_gym import Evaluation, InputError, evaluate

_DECLINE = 0.02  # a sound run's curve wavers by less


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
            In a folder of seeds, it continues them all.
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
    _require_temporary_folder()
    runs = plan_runs(request, out, seed)
    task = runs[0].task
    task.warn_learner()
    of_reward = [key for key, about in task.kind.keywords.declared().items() if about.of_reward]
    held_out = {key: value for key, value in runs[0].environment.items() if key not in of_reward}
    if task.settings["split"] == "train":
        held_out["split"] = "test"
    if task.labels is not None:  # an evaluation plays stored routes whole
        held_out.pop("frames", None)
    make_task(held_out)  # so that an empty test part fails before the work, and not after it
    with folder_lock(out):
        for run in runs:
            if not run.resume:  # another may have come and gone while this one was planned
                stored_record(request, run.folder)
        _learn_all(runs, out, workers, progress)
        result = _rank(runs, held_out, progress)
        result.save(out / "evaluation.json")
    return result


def _require_temporary_folder() -> None:
    """Torch looks for one as it loads."""
    try:
        tempfile.gettempdir()
    except OSError:
        raise InputError(
            "Training cannot write a temporary file. Free some space, raise the limit on a "
            "file's size (ulimit -f), or set TMPDIR."
        ) from None


def _learn_all(runs: list[Run], out: Path, workers: Workers, progress: bool) -> None:
    here = workers.jobs == 1 and workers.scheduler is None
    jobs = [
        functools.partial(
            _learn, run, run.folder.resolve(), progress and here, lock=run.folder != out
        )
        for run in runs
    ]
    with progress_bar("Training", len(runs), show=progress and not here) as advance:
        for _ in workers.run(jobs):
            advance(1)
    for run in runs:
        _warn_of_decline(run)


def _rank(runs: list[Run], held_out: dict[str, Any], progress: bool) -> Evaluation:
    baselines = runs[0].task.kind.baselines(runs[0].task)
    names = {
        f"./{run.folder}" if str(run.folder) in baselines else str(run.folder): run for run in runs
    }
    agents = {name: agent_in_checkpoint(run.folder) for name, run in names.items()}
    return evaluate(
        agents | {name: name for name in baselines},
        episodes=runs[0].config.episodes,
        progress=progress,
        **held_out,
    )


def _learn(run: Run, folder: Path, progress: bool, *, lock: bool) -> None:
    from mmw_agents._training.learning import learn

    with folder_lock(folder) if lock else contextlib.nullcontext():
        learn(dataclasses.replace(run, folder=folder), progress)  # a worker is in another folder


def _warn_of_decline(run: Run) -> None:
    curve = read_checkpoint(run.folder, learner=False).curve
    start, end = curve[0][1], curve[-1][1]
    steps, best = max(curve, key=lambda point: point[1])
    peaks = []
    if end < start - _DECLINE:
        peaks.append(f"its start, {start:.3f}")
    if end < best - _DECLINE and best > start:
        peaks.append(f"its best checkpoint, {best:.3f} after {steps:,.0f} steps")
    if peaks:
        warnings.warn(
            f"{run.folder} ends with a score of {end:.3f} on its training episodes, below "
            f"{', and '.join(peaks)}. Try fewer steps or a lower learning rate.",
            stacklevel=2,
        )
