"""Tune the fields of a script for beam pairs, on training routes.

    python scripts/tune_pairs.py pairs-bandit

It starts from the class's defaults, and moves one field at a time while the mean score rises.
"""

import argparse
import dataclasses
import functools
from typing import Any

import numpy as np

from mmw_baselines import PairsBandit, PairsJpbs, PairsRoundRobin
from mmw_gym.evaluation._contestants import Script
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.numerics._random import TRAINING
from mmw_gym.tasks._catalogue import make_task

TASKS = [{"scenario": "atrium"}, {"scenario": "street-routes", "pairs": True, "split": "train"}]
LEAST_RISE = 0.001  # a smaller one is mostly chance
SEARCHES: dict[str, tuple[Any, dict[str, list[float]]]] = {
    "pairs-round-robin": (
        PairsRoundRobin,
        {
            "ageing_db_s": [0.0, 1.5, 3.0, 6.0, 12.0, 24.0],
            "probe_every": [2, 3, 5, 8, 12, 20],
            "probes": [2, 3, 4],
            "move_db": [1.0, 2.0, 3.5, 5.0],
        },
    ),
    "pairs-bandit": (
        PairsBandit,
        {
            "prior_weight": [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3],
            "probe_bonus": [0.008, 0.015, 0.03, 0.06, 0.1, 0.15, 0.25],
            "discount": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
            "broadcast_weight": [0.01, 0.03, 0.1, 0.3, 1.0],
            "broadcast_loss_db": [0.0, 1.0, 2.0, 3.0, 4.5],
            "listen_bonus": [0.01, 0.025, 0.05, 0.1, 0.2, 0.5],
            "probes": [4, 6, 8, 12, 16],
        },
    ),
    "pairs-jpbs": (
        PairsJpbs,
        {
            "search_lead_db": [0.0, 1.0, 2.0, 3.0, 4.0],
            "return_every": [3, 6, 12, 24],
            "probe_loss": [0.02, 0.05, 0.12, 0.2],
            "wander_m_s": [0.25, 0.4, 0.7, 2.0],
        },
    ),
}


def tune(name: str, routes: int, seed: int) -> None:
    script, candidates = SEARCHES[name]
    parts = [plan_episodes(make_task(task), TRAINING, seed, routes) for task in TASKS]

    def score(fields: dict[str, Any]) -> float:
        make = functools.partial(script, **fields)
        means = [play_episodes(name, Script(make(), make), part)["score"].mean() for part in parts]
        print(f"{np.mean(means):.4f} {np.round(means, 4)} {list(fields.values())}", flush=True)
        return float(np.mean(means))

    best = dataclasses.asdict(script())
    highest = score(best)
    for field, values in candidates.items():
        start = best[field]
        for onward in [v for v in values[::-1] if v < start], [v for v in values if v > start]:
            for value in onward:
                if (tried := score(best | {field: value})) < highest + LEAST_RISE:
                    break
                best = best | {field: value}
                highest = tried
            if best[field] != start:
                break
    print(f"{highest:.4f} {best}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=SEARCHES)
    parser.add_argument("--routes", type=int, default=200, help="of each task")
    parser.add_argument("--seed", type=int, default=0)
    tune(**vars(parser.parse_args()))
