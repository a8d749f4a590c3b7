"""The manual's tables on DeepSense 6G: python benchmarks/deepsense.py SITE [SITE ...]

Each SITE is a scenario's folder, index or zip, one of its published .npy arrays, or its sweep
table, with the scenario's number in its name. The data is not ours: see docs/sweeps.md.
"""

import argparse
import re
import warnings
from pathlib import Path

import numpy as np

import mmw_gym
from mmw_baselines import PositionKnn
from mmw_gym.data.sweeps._accuracy import find_fix_lag

# Morais and Alkhateeb, arXiv:2205.09054: by scenario, the neighbours and the top-1 accuracy
PUBLISHED = {1: (5, 0.4945), 3: (65, 0.2891), 5: (9, 0.4519), 6: (5, 0.2943), 8: (80, 0.4010)}
SPLITS = 10
PUBLISHED_RUNS = 5
TEST_SHARE = 0.2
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


def published_recipe(site: mmw_gym.Sweeps, neighbours: int, run: int) -> float:
    """The top-1 accuracy of one run, by the recipe of the paper's code.

    Latitude and longitude are each scaled to 0..1, so the short side of a road counts as much as
    its length. A tie goes to the highest beam. Runs are shuffled with NumPy's seeds 1, 2, ...
    """
    columns = site.to_arrays()
    place = np.column_stack([columns["rx_lat_deg"], columns["rx_lon_deg"]])
    placed = np.isfinite(place).all(axis=1)
    place = place[placed]
    place = (place - place.min(axis=0)) / np.ptp(place, axis=0)
    best = site.power_db.argmax(axis=1)[placed]
    order = np.random.RandomState(run).permutation(len(best))
    train, test = np.split(order, [len(order) - int(TEST_SHARE * len(order))])
    hits = 0
    for sweep in test:
        distance = np.linalg.norm(place[train] - place[sweep], axis=1)
        votes = np.bincount(best[train[np.argsort(distance, kind="stable")[:neighbours]]])
        hits += np.flatnonzero(votes == votes.max())[-1] == best[sweep]
    return hits / len(test)


def print_accuracies(sites: dict[int, mmw_gym.Sweeps]) -> None:
    """As published: each sweep on its own, split at random into 80% and 20%."""
    print_header(f"Top-1 accuracy of position-knn over {SPLITS} splits", list(map(str, sites)))
    top1 = np.empty((len(sites), SPLITS))
    for row, (number, site) in enumerate(sites.items()):
        for seed in range(SPLITS):
            split = mmw_gym.load_sweeps(
                site, split_by="sweep", split_seed=seed, test_share=TEST_SHARE
            )
            result = mmw_gym.evaluate({"knn": PositionKnn(PUBLISHED[number][0])}, sweeps=split)
            top1[row, seed] = result.policies["knn"]["top1"]
    print_row("neighbours", [str(PUBLISHED[number][0]) for number in sites])
    print_row("published", [f"{PUBLISHED[number][1]:.4f}" for number in sites])
    runs = range(1, PUBLISHED_RUNS + 1)
    theirs = [
        np.mean([published_recipe(site, PUBLISHED[number][0], run) for run in runs])
        for number, site in sites.items()
    ]
    print_row("their recipe", [f"{value:.3f}" for value in theirs])
    print_row("ours, mean", [f"{value:.3f}" for value in top1.mean(axis=1)])
    print_row("ours, deviation of one split", [f"{it:.3f}" for it in top1.std(axis=1, ddof=1)])


def with_shuffled_fixes(site: mmw_gym.Sweeps) -> mmw_gym.Sweeps:
    """Each sweep with the fix of another, at random, so that a fix says nothing."""
    columns = site.to_arrays()
    order = np.random.RandomState(0).permutation(len(site))
    fixes = {name: values[order] for name, values in columns.items() if name[:3] in ("tx_", "rx_")}
    return mmw_gym.load_sweeps(columns | fixes, **as_fitted(site))


def without_fixes(site: mmw_gym.Sweeps) -> mmw_gym.Sweeps:
    columns = site.to_arrays()
    kept = {name: values for name, values in columns.items() if name[:3] not in ("tx_", "rx_")}
    return mmw_gym.load_sweeps(kept, **as_fitted(site))


def as_fitted(site: mmw_gym.Sweeps) -> dict[str, bool]:
    return {"reverse_beams": site.describe()["orientation"]["reverse_beams"]}


def print_scores_of(name: str, script: str, sites: list[mmw_gym.Sweeps]) -> None:
    scores = [mmw_gym.evaluate(script, sweeps=site).policies[script]["score"] for site in sites]
    print_row(name, [f"{score:.3f}" for score in (*scores, np.mean(scores))])


def print_scores(sites: dict[int, mmw_gym.Sweeps]) -> None:
    print_header("Scores on the test routes", [*map(str, sites), "mean"])
    for script in SCRIPTS:
        print_scores_of(f"`{script}`", script, list(sites.values()))
    if all(site.describe()["orientation"] for site in sites.values()):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of fixes that are spoilt on purpose
            for name, spoil in ("without", without_fixes), ("shuffled", with_shuffled_fixes):
                spoilt = [spoil(site) for site in sites.values()]
                print_scores_of(f"`position-track`, {name} fixes", "position-track", spoilt)


def print_lags(sites: dict[int, mmw_gym.Sweeps]) -> None:
    """Each lag is found on the training routes, and scored on the test routes."""
    print_header("Fixes that are out of step", [*map(str, sites), "mean"])
    lags = [find_fix_lag(site) for site in sites.values()]
    rows = [lag["rows"] if lag else 0 for lag in lags]
    print_row("lag (rows)", [*map(str, rows), ""])
    scatter = "{scatter_deg:.1f} to {scatter_with_lag_deg:.1f}"
    print_row("scatter (deg)", [*(scatter.format(**lag) if lag else "" for lag in lags), ""])
    mended = [
        mmw_gym.load_sweeps(site, fix_lag=lag)
        for site, lag in zip(sites.values(), rows, strict=True)
    ]
    for script in ("position-knn", "position-track"):
        print_scores_of(f"`{script}`", script, mended)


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
    if placed := {number: site for number, site in sites.items() if site.describe()["orientation"]}:
        print_lags(placed)


if __name__ == "__main__":
    main()
