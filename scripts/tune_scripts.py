"""Tune a script's fields by coordinate ascent, on the training mix of its rival PPO agent.

    python scripts/tune_scripts.py belief-greedy

It starts from the class's defaults and prints the best values. Only training episodes are played.
"""

import argparse
import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np

from mmw_agents._training.config import default_config, overridden, training_tasks
from mmw_baselines import BeliefGreedy, BeliefRsrp, PosteriorMatching, TunedJpbs
from mmw_gym.evaluation._contestants import Script
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.evaluation._play import play_episodes
from mmw_gym.numerics._random import TRAINING
from mmw_gym.tasks._catalogue import make_task

RECIPES = Path(__file__).parents[1] / "agents" / "recipes"
_STOPPING = {
    "enough_gain": [0.6, 0.7, 0.75, 0.8, 0.84, 0.87, 0.9, 0.93, 0.945, 0.96, 0.975],
    "impatience": [0.0, 0.5, 1.0, 2.0, 3.0],
}
_GREEDY: dict[str, Any] = {
    "window_mass": [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
    **_STOPPING,
    "wide": [0.06, 0.12, 0.25, 0.5, 0.8, 1.2],
    "wide_beams": [3, 4, 5, 6, 8, 10, 12],
    "narrow_beams": [1, 2, 3, 4, 5],
    "spacing": [1.2, 1.4, 1.55, 1.7, 1.85, 2.0, 2.2],
    "most_growth": [2.0, 3.0, 4.0, 6.0, 8.0, 16.0],
    "opening_beams": [2, 3, 4, 5, 6, 7, 8, 10],
    "opening_extra_antennas": [-1, 0, 1, 2],
    "opening_width": [1.5, 1.6, 1.7, 1.8, 1.9, 2.0],
}
# For each search: the class, the environment's keywords, and each field's candidates
SEARCHES: dict[str, tuple[Any, dict[str, Any], dict[str, list[float]]]] = {
    "belief-greedy": (BeliefGreedy, {}, _GREEDY),
    "belief-rsrp": (BeliefRsrp, {"receiver": "rsrp"}, _GREEDY),
    "belief-greedy-joint": (
        BeliefGreedy,
        {"position_weight": 0.5},
        {"typical_error": [0.4, 0.5, 0.65, 0.8, 1.0, 1.3]},
    ),
    "hiepm": (PosteriorMatching, {}, {"splits": [0, 1, 2, 3], **_STOPPING}),
    "jpbs-tuned": (
        TunedJpbs,
        {},
        {
            "margin": [0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.25, 1.5, 2.0, 3.0, 4.0],
            "sure_widths": [0.06, 0.12, 0.25, 0.35, 0.5, 0.7, 1.0, 2.0, 3.0, 4.0, 6.0, 9.0],
            "opening_antennas": [2, 4, 8, 16, 32],
        },
    ),
}


def tune(name: str, episodes: int) -> None:
    script, environment, candidates = SEARCHES[name]
    recipe = "ppo-rsrp.toml" if environment.get("receiver") == "rsrp" else "ppo.toml"
    config = overridden(default_config("ppo", make_task({})), RECIPES / recipe, None)
    tasks = training_tasks(config, environment, make_task(environment))
    parts = [
        plan_episodes(task, TRAINING, seed, episodes * envs // config.envs)
        for seed, (task, envs) in enumerate(tasks)
    ]

    @functools.cache
    def score(fields: tuple[tuple[str, float], ...]) -> float:
        make = functools.partial(script, **dict(fields))
        played = [play_episodes(name, Script(make(), make), part)["score"] for part in parts]
        return float(np.concatenate(played).mean())

    best, before = dataclasses.asdict(script()), None
    while best != before:
        before = best
        for field, values in candidates.items():
            while True:  # step to the better neighbour until there is none
                at = int(np.abs(np.subtract(values, best[field])).argmin())
                near = [best, *(best | {field: value} for value in values[max(at - 1, 0) : at + 2])]
                winner = max(near, key=lambda fields: score(tuple(fields.items())))
                if winner == best:
                    break
                best = winner
        print(f"{score(tuple(best.items())):.4f} {best}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=SEARCHES)
    parser.add_argument("--episodes", type=int, default=8000)
    tune(**vars(parser.parse_args()))
