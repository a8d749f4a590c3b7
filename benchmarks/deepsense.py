"""The manual's tables on DeepSense 6G: python benchmarks/deepsense.py SITE [SITE ...]

Each SITE is a scenario's folder, index or zip, or its sweep table, with the scenario's number in
its name. The data is not part of this project: see docs/sweeps.md.
"""

import argparse
import re
from pathlib import Path

import numpy as np

import mmw_gym
from mmw_baselines import PositionKnn

# Morais and Alkhateeb, arXiv:2205.09054: by scenario, the neighbours and the top-1 accuracy
PUBLISHED = {1: (5, 0.4945), 3: (65, 0.2891), 5: (9, 0.4519), 6: (5, 0.2943), 8: (80, 0.4010)}
SPLITS = 10
SCRIPTS = (
    "sweep",
    "periodic-sweep",
    "neighbours",
    "jpbs-track",
    "belief-track",
    "position-knn",
    "position-track",
)


def print_row(name: str, cells: list[str]) -> None:
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def print_header(title: str, columns: list[str]) -> None:
    print(f"\n{title}\n")
    print_row("scenario", columns)
    print("|---|" + "--:|" * len(columns))


def print_accuracies(sites: dict[int, mmw_gym.Sweeps]) -> None:
    """As published: each sweep on its own, split at random into 80% and 20%."""
    print_header(f"Top-1 accuracy of position-knn over {SPLITS} splits", list(map(str, sites)))
    top1 = np.empty((len(sites), SPLITS))
    for row, (number, site) in enumerate(sites.items()):
        for seed in range(SPLITS):
            split = mmw_gym.load_sweeps(site, split_by="sweep", split_seed=seed, test_share=0.2)
            result = mmw_gym.evaluate({"knn": PositionKnn(PUBLISHED[number][0])}, sweeps=split)
            top1[row, seed] = result.policies["knn"]["top1"]
    print_row("neighbours", [str(PUBLISHED[number][0]) for number in sites])
    print_row("published", [f"{PUBLISHED[number][1]:.4f}" for number in sites])
    print_row("ours, mean", [f"{value:.3f}" for value in top1.mean(axis=1)])
    print_row("ours, deviation of one split", [f"{it:.3f}" for it in top1.std(axis=1, ddof=1)])


def print_scores(sites: dict[int, mmw_gym.Sweeps]) -> None:
    print_header("Scores on the test routes", [*map(str, sites), "mean"])
    for script in SCRIPTS:
        results = [mmw_gym.evaluate(script, sweeps=site) for site in sites.values()]
        scores = [result.policies[script]["score"] for result in results]
        print_row(f"`{script}`", [f"{score:.3f}" for score in (*scores, np.mean(scores))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="+", type=Path, metavar="SITE")
    sites = {}
    for path in parser.parse_args().sites:
        numbers = re.findall(r"scenario[_ -]?(\d+)", str(path.absolute()), re.IGNORECASE)
        if not numbers or int(numbers[-1]) in sites:
            parser.error(f"{path} needs a number of its own in its name, as in scenario1.zip.")
        try:
            sites[int(numbers[-1])] = mmw_gym.load_sweeps(path)
        except mmw_gym.InputError as error:
            parser.error(str(error))
    if published := {number: site for number, site in sites.items() if number in PUBLISHED}:
        print_accuracies(published)
    print_scores(sites)


if __name__ == "__main__":
    main()
