"""How often a 95% interval holds the truth, on the outcomes of the benchmark's routes.

    mmw-gym benchmark --suite tracking-v0 --jobs 2 --out results/tracking
    python benchmarks/intervals.py results/tracking/episodes.csv

A trial draws some of a task's routes, and the truth is the mean over all of them. Only a stored
route has been replayed with new noise, so only those tasks have trials with ten plays.
"""

import argparse
import collections
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mmw_gym.evaluation._statistics import mean, mean_by_unit
from mmw_gym.tasks._metrics import ROUTE_METRICS

METRICS = ("score", "transactions", "snr_db", "snr_loss_db", "misaligned", "within_1db")
TRACKERS = ("ppo-track", "belief-track", "neighbours")  # all policies are tried on the score
LIMITS = {metric.name: metric.limits for metric in ROUTE_METRICS}
LIMITS["difference"] = (-np.inf, np.inf)


def outcomes(path: Path) -> dict[tuple[str, str], dict[str, np.ndarray]]:
    """By task and policy, each metric as [route, play]."""
    routes: dict = collections.defaultdict(lambda: collections.defaultdict(list))
    with path.open(newline="", encoding="utf-8") as stream:
        for row in csv.DictReader(stream):
            if row["frames"] and row["policy"] != "oracle":
                played = routes[row["task"], row["policy"]][row["link"] or row["episode"]]
                played.append([float(row[name]) for name in METRICS])
    return {
        key: dict(zip(METRICS, np.moveaxis(np.array(list(own.values())), 2, 0), strict=True))
        for key, own in routes.items()
    }


def cases(path: Path) -> Iterator[tuple[str, str, np.ndarray]]:
    found = outcomes(path)
    for (task, policy), metrics in found.items():
        for name in METRICS if policy in TRACKERS else ["score"]:
            yield name, f"{policy} on {task}", metrics[name]
        if policy in TRACKERS and policy != "belief-track":
            lead = metrics["score"] - found[task, "belief-track"]["score"]
            yield "difference", f"{policy} less belief-track on {task}", lead


def coverage(name: str, values: np.ndarray, routes: int, plays: int, trials: int) -> np.ndarray:
    """Of our interval, and of Student's with every episode as a draw."""
    rng = np.random.default_rng(0)
    truth = values.mean()
    units = np.repeat(np.arange(routes), plays)
    held = np.zeros(2)
    for _ in range(trials):
        drawn = rng.permuted(values[rng.integers(len(values), size=routes)], axis=1)
        drawn = drawn[:, :plays].ravel()
        estimates = mean_by_unit(drawn, units, LIMITS[name]), mean(drawn)
        held += [low <= truth <= high for _, (low, high) in estimates]
    return held / trials


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure how often the intervals hold.")
    parser.add_argument("episodes", type=Path, help="the episodes.csv of suite tracking-v0")
    parser.add_argument("--trials", type=int, default=1000, help="of the score; others get half")
    given = parser.parse_args()
    results = collections.defaultdict(list)
    for name, case, values in cases(given.episodes):
        trials = given.trials if name == "score" else given.trials // 2
        for routes in 10, 60:
            for plays in sorted({1, values.shape[1]}):
                ours, plain = coverage(name, values, routes, plays, trials)
                results[name, routes, plays].append((ours, plain, case))
    for (name, routes, plays), found in sorted(results.items()):
        least, plain, case = min(found)
        print(
            f"{name}, {routes} routes x {plays}: mean {np.mean([own[0] for own in found]):.1%}, "
            f"least {least:.1%} ({case}; by episodes {plain:.1%})"
        )
