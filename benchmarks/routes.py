"""What drawing routes in three dimensions costs: python benchmarks/routes.py

Each line is the processor time of one frame, and its ratio to a step of CartPole-v1 in this run.
The run fails if ten times the frames, or a recording ten times as long, cost over 12 times as much.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np

import mmw_gym
from mmw_gym.scenarios._plans import empty_plans
from mmw_gym.scenarios.moving._scenario import SPATIAL_SCENARIOS, spatial_scenario
from mmw_gym.scenarios.spatial._interface import SpatialChannel
from mmw_gym.scenarios.spatial._recorded_turning import RecordedTurning
from mmw_gym.scenarios.spatial._sampled import SampledSpatialRoutes
from mmw_gym.scenarios.spatial._traced import TracedSpatialRoutes
from mmw_gym.scenarios.spatial._turning import SampledTurning, Turning

EPISODES = 256
REPEATS = 3
RECORDED_ROWS = 100_000
MOST_GROWTH = 12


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


def recording(rows: int) -> mmw_gym.Motion:
    """A handset that turns to and fro, at 100 rows a second."""
    time_s = np.arange(rows) / 100
    angles = {"bearing_rad": np.sin(time_s), "downtilt_rad": -0.3 + 0.1 * np.sin(6 * time_s)}
    return mmw_gym.load_motion({"time_s": time_s, "slant_rad": 0 * time_s, **angles})


def loading_seconds(rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "walk.csv"
        recording(rows).save(path)
        return least_seconds(lambda: mmw_gym.load_motion(path).describe())


def main() -> int:
    scenario = SPATIAL_SCENARIOS["atrium"]
    atrium = SampledSpatialRoutes(scenario)
    longer = SampledSpatialRoutes(spatial_scenario(scenario, frames=10 * scenario.frames))
    street = TracedSpatialRoutes(mmw_gym.load_channels("street-routes"), mmw_gym.Radio(), None, 50)
    recorded = RecordedTurning(recording(RECORDED_ROWS), "all", atrium.most_s)
    costs = {
        "atrium": frame_seconds(atrium),
        "atrium, ten times the frames": frame_seconds(longer),
        "street-routes": frame_seconds(street),
        "sampled turning": frame_seconds(atrium, SampledTurning()),
        "recorded turning": frame_seconds(atrium, recorded),
    }
    cartpole = cartpole_seconds()
    for name, seconds in costs.items():
        print(f"{name:30} {seconds * 1e6:6.3f} us a frame, {seconds / cartpole:.4f} of CartPole")
    growth = 10 * costs["atrium, ten times the frames"] / costs["atrium"]
    print(f"Ten times the frames cost {growth:.1f} times as much.")
    loading = loading_seconds(10 * RECORDED_ROWS) / loading_seconds(RECORDED_ROWS)
    print(
        f"Loading {10 * RECORDED_ROWS:,} rows of motion costs {loading:.1f} times a tenth of them."
    )
    return int(max(growth, loading) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
