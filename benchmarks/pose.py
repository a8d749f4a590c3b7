"""How far `PoseFilter` errs under `pairs-jpbs`, beside the bounds, and how honest its regions are.

    python benchmarks/pose.py

It prints a Markdown table of medians, over every tenth frame of routes that no tuning used. The
bounds are those of one frame: from the pairs that it measured, and from all 768.
"""

import argparse
import math
import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from scipy.stats import chi2

from mmw_baselines import PairsJpbs

# The area and the pace of `atrium`, with no walls and no screens
OPEN_GROUND = """
format = 1
frames = 100
speed_m_s = [0.5, 2]
area = { x_m = [4, 20], y_m = [-7, 7] }
"""
ALL_PAIRS = np.array(list(np.ndindex(64, 12)))
EVERY = 10
FIRST_SEED = 1000


def bounds_of(information: np.ndarray) -> tuple[float, float]:
    """Of the position and of the heading. Either is infinite where the pairs cannot tell it."""
    loose = 1e-9  # the information of a prior so wide that it changes no finite bound
    variances = np.linalg.inv(information + loose * np.eye(4)).diagonal()
    bounds = np.sqrt(np.abs([variances[:3].sum(), variances[3]]))
    return tuple(np.where(bounds > 1000, math.inf, bounds))


def frame_figures(env: Any, script: PairsJpbs, schedule: Any) -> list[float]:
    truth = env.unwrapped.truth
    pose = script.pose
    error_m = pose.position_m - truth.position_m
    bearing_rad = math.atan2(truth.attitude[1, 0], truth.attitude[0, 0])
    error_rad = math.remainder(pose.heading_rad - bearing_rad, math.tau)
    covariance = pose.covariance
    pairs = [(tx, schedule.rx) for tx in (schedule.tx, *schedule.probes)]
    pairs += [(tx, schedule.listen) for tx in range(64, 72)]
    bound_m, bound_rad = bounds_of(truth.fisher_information(pairs))
    least_m, least_rad = bounds_of(truth.fisher_information(ALL_PAIRS))
    return [
        float(np.linalg.norm(error_m)),
        bound_m,
        least_m,
        math.degrees(abs(error_rad)),
        math.degrees(bound_rad),
        math.degrees(least_rad),
        error_m @ np.linalg.solve(covariance[:3, :3], error_m) < chi2.ppf(0.9, 3),
        error_rad**2 / covariance[3, 3] < chi2.ppf(0.9, 1),
    ]


def measure(routes: int, **keywords: Any) -> str:
    env = gym.make("mmw_gym:mmw_gym/BeamPairsExact-v0", disable_env_checker=True, **keywords)
    script = PairsJpbs()
    frames = []
    for route in range(routes):
        env.reset(seed=FIRST_SEED + route)
        script.reset(env.unwrapped.context)
        ended = False
        while not ended:
            report = env.unwrapped.report
            schedule = script.act(report)
            if report.frame_index % EVERY == route % EVERY:
                frames.append(frame_figures(env, script, schedule))
            ended = env.step(schedule)[3]
    figures = np.array(frames)
    medians = np.median(figures[:, :6], axis=0)
    positions, headings = figures[:, 6:].mean(axis=0)
    errors = "{:.2f} | {:.1f}, {:.2f} | {:.1f} | {:.0f}, {:.1f}".format(*medians)
    return f"{errors} | {positions:.0%}, {headings:.0%}"


def main(routes: int) -> None:
    print("| site | sensor | position (m) | bounds | heading (°) | bounds | in 90% regions |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        ground = Path(folder, "ground.toml")
        ground.write_text(OPEN_GROUND)
        for name, scenario, sensor in (
            ("open", ground, "gyro"),
            ("open", ground, "none"),
            ("`atrium`", "atrium", "gyro"),
            ("`atrium`", "atrium", "compass"),
        ):
            row = measure(routes, scenario=scenario, sensor=sensor)
            print(f"| {name} | {sensor} | {row} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", type=int, default=100, help="for each row")
    main(**vars(parser.parse_args()))
