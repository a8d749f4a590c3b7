"""What drawing routes in three dimensions costs: python benchmarks/routes.py

Each line is the processor time of one frame, and its ratio to a step of CartPole-v1 in this run.
The run fails if ten times the frames cost over 12 times as much.
"""

import sys
import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import mmw_gym
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.scenarios.moving._scenario import SPATIAL_SCENARIOS, spatial_scenario
from mmw_gym.scenarios.spatial._interface import SpatialChannel
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from mmw_gym.scenarios.spatial._traced import TracedSpatialRoutes
from mmw_gym.scenarios.spatial._turning import SampledTurning, Turning

EPISODES, REPEATS, MOST_GROWTH = 256, 5, 12


def least_seconds(work: Callable[[], object]) -> float:
    """The best of several runs, so that compiling does not count."""
    seconds = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def cartpole_seconds(steps: int = 5000) -> float:
    env = gym.make("CartPole-v1")
    env.reset(seed=0)

    def play() -> None:
        for step in range(steps):
            if any(env.step(step % 2)[2:4]):
                env.reset()

    return least_seconds(play) / steps


def frame_seconds(channel: SpatialChannel, turning: Turning | None = None) -> float:
    """What a frame of the channel costs, or with `turning`, what its attitude does."""
    opened = channel.open(EPISODES)
    plans = empty_plans(EPISODES)
    plans["series"] = np.arange(EPISODES)
    rows = np.arange(EPISODES)
    seconds = least_seconds(lambda: opened.begin(plans, rows))
    if turning is not None:
        fixed = np.full((EPISODES, 3), np.nan)
        attitudes = np.zeros((EPISODES, channel.most_frames + 1, 3, 3))
        seconds = least_seconds(lambda: turning.fill(opened.routes, fixed, attitudes, rows))
    return seconds / opened.routes.routes["frames"].sum()


def main() -> int:
    scenario = SPATIAL_SCENARIOS["atrium"]
    atrium = SampledSpatialRoutes(scenario)
    longer = SampledSpatialRoutes(spatial_scenario(scenario, frames=10 * scenario.frames))
    street = TracedSpatialRoutes(mmw_gym.load_channels("street-routes"), mmw_gym.Radio(), None, 50)
    costs = {
        "atrium": frame_seconds(atrium),
        "atrium, ten times the frames": frame_seconds(longer),
        "street-routes": frame_seconds(street),
        "sampled turning": frame_seconds(atrium, SampledTurning()),
    }
    cartpole = cartpole_seconds()
    for name, seconds in costs.items():
        print(f"{name:30} {seconds * 1e6:6.3f} us a frame, {seconds / cartpole:.4f} of CartPole")
    growth = 10 * costs["atrium, ten times the frames"] / costs["atrium"]
    print(f"Ten times the frames cost {growth:.1f} times as much.")
    return int(growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
