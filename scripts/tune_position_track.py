"""Compare knobs of position-track by cross-validation within the training routes of some sites.

    python scripts/tune_position_track.py SITE [SITE ...] --knobs horizon=1 --knobs spacing=0.7

It prints the scores of the defaults, and of each change to them. The knobs should serve other sites
too, so each site is also played with no positions, and with a GPS that is 6 m off on the routes
that are held out. No test route is played.
"""

import argparse
import ast
import warnings
from pathlib import Path

import numpy as np

import mmw_gym
from mmw_baselines import PositionTrack

FOLDS, OFF_M = 3, 6.0


def folds(training: mmw_gym.Sweeps, gps: str) -> list[mmw_gym.Sweeps]:
    """Sites that are made of the training routes, and each hold a third of them out."""
    sites = []
    for fold in range(FOLDS):
        held_out, (x_m, y_m) = training.route % FOLDS == fold, training.position_m.T
        columns = {
            "route": training.route,
            "time_s": training.time_s,
            "power": training.snr,
            "split": np.where(held_out, "test", "train"),
        }
        if gps != "none":
            y_m = y_m + held_out * OFF_M * (gps == "off")
            columns |= {"tx_x": np.array(0), "tx_y": np.array(0), "rx_x": x_m, "rx_y": y_m}
        sites.append(mmw_gym.load_sweeps(columns))
    return sites


def main(sites: list[Path], knobs: list[str]) -> None:
    warnings.simplefilter("ignore", UserWarning)
    parts = [mmw_gym.load_sweeps(site).part("train") for site in sites]
    for gps in ("as measured", "off", "none"):
        made = [folds(part, gps) for part in parts]
        for change in ["", *knobs]:
            pairs = (pair.split("=") for pair in change.split(",") if pair)
            script = PositionTrack(**{name: ast.literal_eval(value) for name, value in pairs})
            scores = []
            for site in made:
                played = [mmw_gym.evaluate({"": script}, sweeps=it).episodes[""] for it in site]
                scores.append(np.concatenate(played)["score"].mean())
            cells = " ".join(f"{score:.3f}" for score in scores)
            print(f"GPS {gps:11} {cells}  mean {np.mean(scores):.4f}  {change}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="+", type=Path, metavar="SITE")
    parser.add_argument("--knobs", action="append", default=[], metavar="NAME=VALUE,...")
    main(**vars(parser.parse_args()))
