"""Carrying out one run."""

import contextlib
import csv
import io
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

import torch
from stable_baselines3.common.callbacks import BaseCallback

from mmw_agents._agent import Agent
from mmw_agents._core import TRAINING, LearningCurve, Use, progress_bar, series_key, staged_folder
from mmw_agents._engine_vec_env import EngineVecEnv
from mmw_agents._training import learner_state
from mmw_agents._training.checkpoint import (
    CHECKPOINT,
    Checkpoint,
    read_checkpoint,
    write_checkpoint,
)
from mmw_agents._training.event_log import event_logger
from mmw_agents._training.models import actor_weights, build_model, hold_actor, set_actor
from mmw_agents._training.run import Run, open_run

CURVE_FORMAT = 1
# A run that starts from an agent trains only its critic for this share of its steps, since the
# advice of an untrained critic would undo what the agent knows.
_CRITIC_ALONE = 0.04
_GLOBAL_STATE = threading.Lock()


def learn(run: Run, progress: bool) -> None:
    algo, seed, steps = run.record["algo"], run.record["seed"], run.config.steps
    with _own_global_state():
        env = EngineVecEnv(run.env_id, run.tasks, use=Use.TRAINING)
        model = build_model(algo, run.config, env, seed)
        curve = []
        if run.resume and (run.folder / CHECKPOINT).is_file():
            checkpoint = read_checkpoint(run.folder)
            learner_state.restore(model, checkpoint.learner)
            curve = checkpoint.curve
        elif run.init is not None:
            set_actor(algo, model.policy, run.init._weights)
        # Environment i gets seed + i, so neighbouring seeds, or a resumed run, would share links.
        env.seed(series_key(TRAINING, seed << 64 | model.num_timesteps))
        open_run(run)
        model.set_logger(event_logger(run.folder / "tensorboard"))
        with (
            contextlib.closing(model.logger),
            progress_bar(f"Training {algo}", steps, show=progress) as advance,
        ):
            keeper = _Keeper(run, curve, advance)
            keeper.init_callback(model)
            if model.num_timesteps < steps:
                model.learn(
                    steps - model.num_timesteps,
                    keeper,
                    log_interval=None,
                    reset_num_timesteps=False,
                )
            agent = keeper.save()
        archive = io.BytesIO()  # torch's own writer would not say that the disk is full
        model.save(archive)
        with staged_folder(run.folder) as staging:
            agent.save(staging / "agent")
            (staging / "model.zip").write_bytes(archive.getvalue())


@contextlib.contextmanager
def _own_global_state() -> Iterator[None]:
    """Stable-Baselines3 draws from global generators, so runs in one process take turns.

    One torch thread is as fast on networks this small, and gives the same numbers on any cores.
    """
    with _GLOBAL_STATE:
        threads, distribution = torch.get_num_threads(), torch.distributions.Distribution
        validating = distribution._validate_args
        torch.set_num_threads(1)
        distribution.set_default_validate_args(False)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
            distribution.set_default_validate_args(validating)


class _Keeper(BaseCallback):
    """Between updates: shows progress, measures the curve, and writes checkpoints."""

    def __init__(self, run: Run, curve: list[list[float]], advance: Callable[[int], None]) -> None:
        super().__init__()
        self._run, self._curve, self._advance, self._shown = run, curve, advance, 0
        self._measure = LearningCurve(run.task, run.config.episodes)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        config, steps = self._run.config, self.model.num_timesteps
        self._show_progress()
        if "init" in (record := self._run.record):
            hold_actor(record["algo"], self.model.policy, steps < _CRITIC_ALONE * config.steps)
        if not self._curve or steps - self._curve[-1][0] >= config.steps / config.checkpoints:
            self.save()

    def _show_progress(self) -> None:
        done = min(self.model.num_timesteps, self._run.config.steps)
        self._advance(done - self._shown)
        self._shown = done

    def save(self) -> Agent:
        run, steps, algo = self._run, self.model.num_timesteps, self._run.record["algo"]
        card = {
            "env_id": run.env_id,
            "tx_antennas": run.task.radio.tx_antennas,
            "spacing_wavelengths": run.task.radio.spacing_wavelengths,
            "training": run.record | {"steps_done": steps, "experience": run.experience},
        }
        weights = actor_weights(algo, self.model.policy)
        agent = Agent(str(run.folder), card, weights)
        if not self._curve or self._curve[-1][0] != steps:
            self._curve.append([steps, self._measure.score(algo, agent)])
        write_checkpoint(
            run.folder, Checkpoint(card, self._curve, weights, learner_state.capture(self.model))
        )
        with staged_folder(run.folder) as staging:
            self._write_curve(staging / "curve.csv")
            self._measure.draw(staging / "curve.png", algo, self._curve)
        for name, score in {"agent": self._curve[-1][1], **self._measure.baselines}.items():
            self.logger.record(f"score/{name}", score)
        self.logger.dump(steps)
        self._show_progress()
        return agent

    def _write_curve(self, file: Path) -> None:
        baselines = self._measure.baselines
        with file.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream)
            writer.writerow(["format", "steps", "score", *baselines])
            writer.writerows([CURVE_FORMAT, *point, *baselines.values()] for point in self._curve)
