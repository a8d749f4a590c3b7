"""The predictors on others' data, for a user who has it.

    python benchmarks/predictors.py mathworks nnBS_TrainingData.mat nnBS_TestData.mat
    python benchmarks/predictors.py sites scenario1.zip scenario3.zip ...

The first fails unless `mlp`, from every fifth pair, reaches 0.90 by K = 11, trains within a minute
of processor time, and has the figures that plain NumPy gives for its rankings.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import mmw_gym
from mmw_baselines import TopK

PREDICTORS = ("prior", "knn", "mlp")
ENOUGH, MOST_K, MOST_SECONDS = 0.9, 11, 60
MEASURED, K = "0::8", 3  # on the sites


def users_db(path: Path, variable: str) -> np.ndarray:
    """A row for each user, with the receive beam fastest."""
    rsrp_db = loadmat(path)[variable]
    return rsrp_db.reshape(-1, rsrp_db.shape[-1], order="F").T


def mathworks(training_file: Path, test_file: Path) -> bool:
    train_db = users_db(training_file, "rsrpMatTrain")
    test_db = users_db(test_file, "rsrpMatTest")
    split = np.repeat(["train", "test"], [len(train_db), len(test_db)])
    columns = {"route": np.arange(len(split)), "split": split}
    site = mmw_gym.load_sweeps(columns | {"power_db": np.vstack([train_db, test_db])})
    result = mmw_gym.predict(PREDICTORS, sweeps=site, measured="0::5")
    print(result)
    for name, figures in result.predictors.items():
        print(f"{name}: {figures['top_k'][10]:.3f} at K = 11, {figures['top_k'][12]:.3f} at K = 13")

    start = time.process_time()
    ranker = mmw_gym.BeamRanker("mlp", "0::5").fit(site)
    seconds = time.process_time() - start
    test_db = test_db[np.isfinite(test_db).any(axis=1)]
    ranked_db = np.array([user_db[ranker.rank(user_db[::5])] for user_db in test_db])
    found = np.maximum.accumulate(ranked_db, axis=1) == test_db.max(axis=1, keepdims=True)
    gap_db = test_db.max(axis=1) - ranked_db[:, 0]
    figures = result.predictors["mlp"]
    agrees = np.allclose(
        [*found.mean(axis=0), np.mean(gap_db <= 1), gap_db.mean()],
        [*figures["top_k"], figures["within_1db"], figures["rsrp_gap_db"]],
    )
    print(f"mlp trains in {seconds:.0f} s. Its figures agree with NumPy's: {agrees}")
    return agrees and figures["top_k"][MOST_K - 1] >= ENOUGH and seconds <= MOST_SECONDS


def sites(*paths: Path) -> bool:
    """A table of Top-1, Top-3 and the score in the loop, with a column for each site."""
    rows: dict[str, list[float]] = {}
    for path in paths:
        site = mmw_gym.load_sweeps(path)
        opened = mmw_gym.predict(PREDICTORS, sweeps=site, measured=MEASURED).predictors
        policies = {name: TopK(name, MEASURED, K) for name in PREDICTORS}
        closed = mmw_gym.evaluate(policies | {"position-track": "position-track"}, sweeps=site)
        for name, figures in closed.policies.items():
            for k in (1, 3) if name in opened else ():
                rows.setdefault(f"`{name}` | Top-{k}", []).append(opened[name]["top_k"][k - 1])
            rows.setdefault(f"`{name}` | score", []).append(figures["score"])
        # The same SNRs, measured with next to no noise and all reported.
        clear = {"radio": {"symbols": 1_000_000}, "reported_beams": "all"}
        figures = mmw_gym.evaluate(policies["mlp"], sweeps=site, **clear).policies["TopK"]
        rows.setdefault("`mlp`, clear reports | score", []).append(figures["score"])
    print(f"| | | {' | '.join(path.name for path in paths)} | mean |")
    for label, values in rows.items():
        print(f"| {label} | {' | '.join(f'{own:.3f}' for own in [*values, np.mean(values)])} |")
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", choices=["mathworks", "sites"])
    parser.add_argument("paths", type=Path, nargs="+")
    given = parser.parse_args()
    if given.data == "mathworks" and len(given.paths) != 2:
        parser.error("give the training file and then the test file")
    warnings.simplefilter("ignore", UserWarning)  # `mmw-gym sweeps` prints each file's notes
    sys.exit(not {"mathworks": mathworks, "sites": sites}[given.data](*given.paths))
