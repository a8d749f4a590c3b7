"""Tune a tracking script's fields, on training routes of the kinds that the benchmark has.

    python scripts/tune_tracking.py belief-track

It starts from the class's defaults, and moves one field at a time while the mean score rises.
"""

import argparse
import dataclasses
import functools
from typing import Any

import numpy as np

from mmw_baselines import BeliefTrack, Neighbours, PeriodicSweep, TrackingJpbs
from mmw_gym.evaluation._contestants import Script
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.numerics._random import TRAINING
from mmw_gym.tasks._catalogue import make_task

TASKS = [
    *({"scenario": name} for name in ("plaza", "hall", "street-routes")),
    {"scenario": "plaza", "speed_m_s": (10, 25)},
    {"scenario": "plaza", "snr_offset_db": -10},
]
LEAST_RISE = 0.0005  # a smaller one is mostly chance
_RECOVERY: dict[str, list[float]] = {
    "drop_db": [0.2, 0.5, 1.0, 2.0, 3.0, 4.5, 6.0, 9.0],
    "fading_db_s": [0.0, 1.0, 2.0, 4.0, 8.0, 16.0],
    "scan_beams": [6, 8, 12, 16, 24, 32],
}
SEARCHES: dict[str, tuple[Any, dict[str, list[float]]]] = {
    "periodic-sweep": (PeriodicSweep, {"period": [1, 2, 3, 4, 6]}),
    "neighbours": (Neighbours, {**_RECOVERY, "spacing": [0.6, 0.8, 1.0, 1.3, 1.6, 2.0]}),
    "jpbs-track": (
        TrackingJpbs,
        {
            **_RECOVERY,
            "margin": [1.0, 2.0, 4.0, 8.0, 16.0],
            "sure_widths": [0.2, 0.35, 0.7, 1.5],
            "spacing": [1.0, 1.3, 1.6, 2.0],
            "wander_m_s": [0.5, 1.0, 2.0, 4.0, 8.0],
        },
    ),
    "belief-track": (
        BeliefTrack,
        {
            "enough_gain": [0.7, 0.76, 0.82, 0.87, 0.9],
            "scan_s": [0.12, 0.2, 0.3, 0.45, 0.7],
            "urgency_db": [1.5, 2.0, 3.0, 4.5],
            "usual_snr": [1.0, 2.0, 3.0, 5.0],
            "scan_beams": [6, 8, 10, 12, 16],
            "noise_margin": [1.0, 1.7, 2.5, 3.5],
            "window_mass": [0.7, 0.8, 0.9, 0.95],
            "spacing": [1.2, 1.5, 1.8],
            "impatience": [1.0, 3.0, 8.0, 16.0],
            "wide_beams": [4, 5, 8, 12],
            "lost_width": [0.5, 0.8, 1.3],
            "search_beams": [12, 16, 24, 32],
            "most_doubt_db": [3.0, 4.5, 6.0, 9.0],
            "fading_db_s": [0.5, 2.0, 6.0],
        },
    ),
}


def tune(searches: dict[str, Any], tasks: list[Any], name: str, routes: int, seed: int) -> None:
    script, candidates = searches[name]
    parts = [plan_episodes(make_task(task), TRAINING, seed, routes) for task in tasks]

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
                best, highest = best | {field: value}, tried
            if best[field] != start:
                break
    print(f"{highest:.4f} {best}")


def main(description: str | None, searches: dict[str, Any], tasks: list[Any]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("name", choices=searches)
    parser.add_argument("--routes", type=int, default=200, help="of each task")
    parser.add_argument("--seed", type=int, default=0)
    tune(searches, tasks, **vars(parser.parse_args()))


if __name__ == "__main__":
    main(__doc__, SEARCHES, TASKS)
