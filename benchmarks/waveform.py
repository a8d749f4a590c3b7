"""The waveform receiver's speed and accuracy: python benchmarks/waveform.py [--figure FILE].

The run fails if `evaluate` plays under 100 CBS episodes a second on one core. With --figure it also
draws the RMSE against the bounds, and fails if they are over 10% apart at high SNR, or if the 90%
ellipse holds the truth in under 85% or over 95% of episodes there.

It also times `ppo` at 20 to 40 m, where an episode takes many beams. With --against FOLDER, a
checkout of the first release plays the same episodes in turn with this one, and the run fails
unless this one is three times as fast, with the same transactions and scores within 1e-4.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np

import mmw_gym
from mmw_baselines import HierarchicalSearch
from mmw_gym.plots._style import BLUE, GREY, VERMILION, new_figure
from mmw_gym.support._files import staged_file

LEAST_EPISODES_A_SECOND = 100
BEAMS = [mmw_gym.Beam(16, (2 * index - 15) / 16) for index in range(16)]
DISTANCES_M = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12])
HIGH_SNR_M = 4
BEARING_RAD, ORIENTATION_RAD = math.radians(15), math.radians(165)
CASES = {"LOS alone": [], "with a scatterer": [(0.8, -0.6)]}  # in metres from the receiver
ELLIPSE_90 = -2 * math.log(0.1)
CHECKOUT = Path(__file__).parents[1]
LEAST_FAR_SPEEDUP, MOST_SCORE_GAP = 3, 1e-4
FAR_EPISODES, FAR_ROUNDS = 16, 3  # in each round, and rounds with a seed each
FAR_PROGRAM = """
import json, sys, time
import mmw_gym

task = {"scenario": "scattering", "receiver": "waveform"}
for band_m in (1, 6), (99, 100):  # compiles what follows a detection, and a long episode
    mmw_gym.evaluate("ppo", distance_m=band_m, episodes=1, seed=99, **task)
episodes, seed, start = int(sys.argv[1]), int(sys.argv[2]), time.process_time()
played = mmw_gym.evaluate("ppo", distance_m=(20, 40), episodes=episodes, seed=seed, **task)
seconds, outcomes = time.process_time() - start, played.episodes["ppo"]
print(json.dumps([seconds / episodes, outcomes[["score", "transactions"]].tolist()]))
"""


class Accuracy(NamedTuple):
    position_rmse_m: float
    peb_m: float
    orientation_rmse_rad: float
    reb_rad: float
    in_ellipse: float
    detected: float


def make_env():
    return gym.make("mmw_gym/BeamSelectionExact-v0", receiver="waveform").unwrapped


def play_one_by_one(episodes: int) -> None:
    env, policy = make_env(), HierarchicalSearch()
    for seed in range(episodes):
        env.reset(seed=seed)
        policy.reset(env.context)
        while not env.step(policy.act(env.report))[2]:
            pass


def play_in_batches(episodes: int) -> None:
    mmw_gym.evaluate("cbs", receiver="waveform", episodes=episodes)


def episodes_a_second(play, episodes: int = 256) -> float:
    """Per second of processor time, over all threads; the best of five runs."""
    play(20)  # compiles
    seconds = []
    for _ in range(5):
        start = time.process_time()
        play(episodes)
        seconds.append(time.process_time() - start)
    return episodes / min(seconds)


def play_far(checkout: Path, seed: int) -> tuple[float, list]:
    """With that checkout's code: the seconds for an episode, and each score and transactions."""
    folders = os.pathsep.join(
        str(checkout.resolve() / name) for name in ("", "baselines", "agents")
    )
    command = [sys.executable, "-c", FAR_PROGRAM, str(FAR_EPISODES), str(seed)]
    environment = os.environ | {"PYTHONPATH": folders}
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def check_far(against: Path | None) -> bool:
    checkouts = [CHECKOUT, against] if against else [CHECKOUT]
    rounds = [[play_far(checkout, seed) for checkout in checkouts] for seed in range(FAR_ROUNDS)]
    seconds = np.mean([[seconds for seconds, _ in played] for played in rounds], axis=0)
    print(f"ppo at 20 to 40 m: {seconds[0]:.2f} s an episode", flush=True)
    if not against:
        return True
    gaps = np.abs(np.concatenate([np.subtract(ours[1], theirs[1]) for ours, theirs in rounds]))
    (score_gap, transactions_gap), speedup = gaps.max(axis=0), seconds[1] / seconds[0]
    print(f"  {against}: {seconds[1]:.2f} s, {speedup:.1f} times as long")
    print(
        f"  of {len(gaps)} episodes, {np.count_nonzero(gaps[:, 1])} differ in transactions, and "
        f"{np.count_nonzero(gaps[:, 0])} in score, by at most {score_gap:.1e}"
    )
    return bool(
        speedup >= LEAST_FAR_SPEEDUP and score_gap < MOST_SCORE_GAP and not transactions_gap
    )


def accuracy(distance_m: float, offsets_m: list, trials: int) -> Accuracy:
    rx = distance_m * np.array([math.cos(BEARING_RAD), math.sin(BEARING_RAD)])
    scatterers, env, rows = [rx + offset for offset in offsets_m], make_env(), []
    env.reset(seed=round(100 * distance_m) + len(scatterers))
    for _ in range(trials):
        env.reset(options={"rx": rx, "orientation": ORIENTATION_RAD, "scatterers": scatterers})
        env.step(mmw_gym.Probe(BEAMS))
        report = env.report
        error_m = report.position_m - rx
        turn_rad = math.remainder(report.orientation_rad - ORIENTATION_RAD, math.tau)
        inside = error_m @ np.linalg.solve(report.covariance[:2, :2], error_m) < ELLIPSE_90
        rows.append((error_m @ error_m, turn_rad**2, inside, report.has_position))
    position, orientation, inside, detected = np.mean(rows, axis=0)
    bound = mmw_gym.bounds(rx, BEAMS, orientation_rad=ORIENTATION_RAD, scatterers=scatterers)
    return Accuracy(position**0.5, bound.peb_m, orientation**0.5, bound.reb_rad, inside, detected)


def parting_m(curve: Accuracy) -> float:
    """The last distance before either RMSE is more than a quarter above its bound."""
    worst = np.maximum(
        curve.position_rmse_m / curve.peb_m, curve.orientation_rmse_rad / curve.reb_rad
    )
    return float(DISTANCES_M[np.argmax(worst > 1.25) - 1])


def draw(curves: dict[str, Accuracy], path: Path) -> None:
    figure = new_figure(9, 3.4, dpi=110)
    position, orientation, detection = figure.subplots(1, 3, sharex=True)
    for (case, curve), colour in zip(curves.items(), (BLUE, VERMILION), strict=True):
        for axes, rmse, bound in (
            (position, curve.position_rmse_m, curve.peb_m),
            (orientation, curve.orientation_rmse_rad, curve.reb_rad),
        ):
            axes.semilogy(DISTANCES_M, rmse, "o", color=colour, markersize=4, label=f"RMSE, {case}")
            axes.semilogy(DISTANCES_M, bound, color=colour, linewidth=1, label=f"bound, {case}")
        detection.plot(DISTANCES_M, curve.detected, "o:", color=colour, markersize=4)
    threshold_m = parting_m(curves["LOS alone"])
    labels = "position error (m)", "orientation error (rad)", "share with a path detected"
    for axes, label in zip(figure.axes, labels, strict=True):
        axes.axvline(threshold_m, color=GREY, linestyle="--", label="threshold, LOS alone")
        axes.set(xlabel="distance (m)", ylabel=label)
        axes.grid(alpha=0.25)
    figure.legend(*position.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    with staged_file(path) as file:
        figure.savefig(file)


def check_accuracy(path: Path, trials: int) -> bool:
    curves, near, passed = {}, DISTANCES_M <= HIGH_SNR_M, True
    for case, offsets_m in CASES.items():
        points = [accuracy(distance_m, offsets_m, trials) for distance_m in DISTANCES_M]
        curve = curves[case] = Accuracy(*np.array(points).T)
        position = (curve.position_rmse_m / curve.peb_m)[near]
        orientation = (curve.orientation_rmse_rad / curve.reb_rad)[near]
        inside = curve.in_ellipse[near]
        print(f"{case}, at {DISTANCES_M[near]} m; the bounds hold to {parting_m(curve):g} m")
        for name, values in ("RMSE/PEB", position), ("RMSE/REB", orientation), ("ellipse", inside):
            print(f"  {name:9}{values.round(3)}")
        passed &= np.abs(np.concatenate([position, orientation]) - 1).max() < 0.1
        passed &= np.abs(inside - 0.9).max() < 0.05
    draw(curves, path)
    return bool(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, help="where to draw RMSE and bound against distance")
    parser.add_argument("--trials", type=int, default=1000, help="for each point of the figure")
    parser.add_argument("--against", type=Path, help="a checkout to compare with at 20 to 40 m")
    arguments = parser.parse_args()
    if arguments.against and not (arguments.against / "mmw_gym").is_dir():
        parser.error(f"{arguments.against} is no checkout of mmw-gym: it has no folder mmw_gym")
    rate = episodes_a_second(play_in_batches)
    print(f"evaluate: {rate:.0f} CBS episodes a second", flush=True)
    print(f"stepping the exact environment: {episodes_a_second(play_one_by_one):.0f}", flush=True)
    passed = rate >= LEAST_EPISODES_A_SECOND
    passed &= check_far(arguments.against)
    if arguments.figure:
        passed &= check_accuracy(arguments.figure, arguments.trials)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
