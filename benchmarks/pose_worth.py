"""What is the handset's pose worth? Train with more and more of it, and score at home and away.

python benchmarks/pose_worth.py train runs/pose     # twelve default runs on atrium
python benchmarks/pose_worth.py score runs/pose     # prints the table of the manual
"""

import argparse
import warnings
from pathlib import Path

import mmw_agents
import mmw_gym

KNOWN = {
    "gyroscope and in-band position": {"sensor": "gyro"},
    "nothing": {"sensor": "none", "ranging": False},
    "gyroscope": {"sensor": "gyro", "ranging": False},
    "compass and a fix": {"sensor": "compass", "ranging": False, "fix_error_m": 2.0},
}
ORDER = ["nothing", "gyroscope", "gyroscope and in-band position", "compass and a fix"]
SITES = {"atrium": 500, "office-routes": 320}  # with their numbers of episodes
SCRIPTS = ["pairs-round-robin", "pairs-jpbs", "pairs-map"]
SEEDS = [0, 1, 2]
EVALUATION_SEED = 31


def folder_of(root: Path, known: str) -> Path:
    return root / known.replace(" ", "-")


def train(root: Path) -> None:
    for known, keywords in KNOWN.items():
        folder = folder_of(root, known)
        if not (folder / "evaluation.json").exists():
            result = mmw_agents.train(
                folder, scenario="atrium", seed=SEEDS, overwrite=True, **keywords
            )
            print(result, flush=True)


def score(root: Path) -> None:
    """Every row meets the same routes and the same turning, so gains are paired."""
    from mmw_gym.evaluation._statistics import mean_difference

    warnings.filterwarnings("ignore", "(?s).*outside")  # the office is, on purpose
    for site, episodes in SITES.items():
        print(f"\n{site}\n\n| the policy knows | PPO | gain on the gyroscope | ", end="")
        print(" | ".join(f"`{name}`" for name in SCRIPTS) + " |\n|---" + "|--:" * 5 + "|")
        results = {
            known: mmw_gym.evaluate(
                {"ppo": folder_of(root, known)} | {name: name for name in SCRIPTS},
                scenario=site,
                pairs=True,
                episodes=episodes,
                seed=EVALUATION_SEED,
                **KNOWN[known],
            )
            for known in ORDER
        }
        base = results["gyroscope"].episodes["ppo"]
        units = base["link"][0] if site != "atrium" else None
        for known, result in results.items():
            gain, (low, high) = mean_difference(
                result.episodes["ppo"]["score"], base["score"], units
            )
            cells = [f"{result.policies[name]['score']:.3f}" for name in ("ppo", *SCRIPTS)]
            cells.insert(
                1, "" if known == "gyroscope" else f"{gain:+.3f} ({low:+.3f}, {high:+.3f})"
            )
            print(f"| {known} | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure what the handset's pose is worth.")
    parser.add_argument("step", choices=["train", "score"])
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    {"train": train, "score": score}[arguments.step](arguments.folder)
