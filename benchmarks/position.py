"""What the position is worth to a learner: python benchmarks/position.py [SITE ...] --jobs 2

PPO is trained with its defaults and three seeds, with the position shown and hidden, on `hall` and
on each site of measured sweeps. Both are then ranked on the same test routes.
"""

import argparse
import tempfile
import warnings
from pathlib import Path
from typing import Any

import mmw_agents
import mmw_gym

SEEDS = (0, 1, 2)


def row(name: str, script: str, jobs: int, out: Path, **task: Any) -> str:
    policies: dict[str, Any] = {script: script}
    for way in "shown", "hidden":
        policies[way] = out / way
        # Only the agents are needed, so their curves and their own ranking are cut short.
        config = {"checkpoints": 1, "episodes": 2}
        hidden = way == "hidden"
        mmw_agents.train(
            out / way, seed=SEEDS, config=config, jobs=jobs, hide_position=hidden, **task
        )
    result = mmw_gym.evaluate(policies, jobs=jobs, **task)
    gain, (_, high) = result.difference("shown", "hidden")
    cells = [
        f"{own['score']:.3f} ({', '.join(f'{s:.3f}' for s in own['seed_scores'].values())})"
        for own in map(result.policies.get, ("shown", "hidden"))
    ]
    cells += [f"{gain:+z.3f} ± {high - gain:.3f}", f"{result.policies[script]['score']:.3f}"]
    return f"| {name} | {' | '.join(cells)} |"


def main(sites: list[Path], jobs: int) -> None:
    warnings.simplefilter("ignore", UserWarning)
    tasks = [("`hall`", "belief-track", {"scenario": "hall"})]
    tasks += [(s.name, "position-track", {"sweeps": mmw_gym.load_sweeps(s)}) for s in sites]
    print("| task | shown | hidden | difference | best script |\n|---|--:|--:|--:|--:|")
    for name, script, task in tasks:
        with tempfile.TemporaryDirectory() as out:
            print(row(name, script, jobs, Path(out), **task), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", type=Path, metavar="SITE")
    parser.add_argument("--jobs", type=int, default=1)
    main(**vars(parser.parse_args()))
