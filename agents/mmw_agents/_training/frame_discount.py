"""Discounting once a frame, where Stable-Baselines3's PPO discounts once a step.

A probe takes a step but no time. Discounting it would make it look dear while the future looks
good, and worth sending for the delay alone while the future looks bad. The engine says which steps
ended a frame.
"""

import functools
from typing import Any

import numpy as np
import torch


def discount_by_frame(model: Any, env: Any) -> None:
    """It changes the model's buffer, which no `.zip` stores, so those stay free of our code."""
    buffer = model.rollout_buffer
    frame_ended = np.zeros((buffer.buffer_size, buffer.n_envs), bool)
    add_step = buffer.add

    def add(*step: Any, **more: Any) -> None:
        frame_ended[buffer.pos] = env.frame_ended
        add_step(*step, **more)

    buffer.add = add
    estimate = functools.partial(_estimate_advantages, buffer, frame_ended)
    buffer.compute_returns_and_advantage = estimate


def _estimate_advantages(
    buffer: Any, frame_ended: np.ndarray, last_values: torch.Tensor, dones: np.ndarray
) -> None:
    """Generalised advantage estimation, with a discount for each step."""
    following = np.vstack([buffer.values[1:], last_values.numpy(force=True).ravel()])
    going_on = 1 - np.vstack([buffer.episode_starts[1:], dones])
    discounts = going_on * np.where(frame_ended, buffer.gamma, 1)
    errors, advantage = buffer.rewards + discounts * following - buffer.values, 0
    for step in reversed(range(buffer.buffer_size)):
        advantage = errors[step] + buffer.gae_lambda * discounts[step] * advantage
        buffer.advantages[step] = advantage
    buffer.returns = buffer.advantages + buffer.values
