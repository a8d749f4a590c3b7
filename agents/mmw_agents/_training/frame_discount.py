"""Discounting once a frame, where Stable-Baselines3's PPO discounts once a step.

A probe takes a step but no time. Discounting it would make it look dear while the future looks
good, and worth sending for the delay alone while the future looks bad. A step that ends a frame is
told by its reward, which no probe has.
"""

import functools
from typing import Any

import numpy as np
import torch


def discount_by_frame(model: Any) -> None:
    """It changes the model's buffer, which no `.zip` stores, so those stay free of our code."""
    buffer = model.rollout_buffer
    buffer.compute_returns_and_advantage = functools.partial(_estimate_advantages, buffer)


def _estimate_advantages(buffer: Any, last_values: torch.Tensor, dones: np.ndarray) -> None:
    """Generalised advantage estimation, with a discount for each step."""
    following = np.vstack([buffer.values[1:], last_values.numpy(force=True).ravel()])
    going_on = 1 - np.vstack([buffer.episode_starts[1:], dones])
    discounts = going_on * np.where(buffer.rewards == 0, 1, buffer.gamma)
    errors, advantage = buffer.rewards + discounts * following - buffer.values, 0
    for step in reversed(range(buffer.buffer_size)):
        advantage = errors[step] + buffer.gae_lambda * discounts[step] * advantage
        buffer.advantages[step] = advantage
    buffer.returns = buffer.advantages + buffer.values
