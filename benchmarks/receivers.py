"""Policies under all four receivers, by distance: python benchmarks/receivers.py [POLICY]...

It prints the Markdown table of docs/receivers.md. All receivers meet the same links.
"""

import argparse
import warnings

import numpy as np

import mmw_gym
from mmw_gym.evaluation._statistics import mean

POLICIES = ["sweep", "cbs", "d-jpbs", "c-jpbs", "belief-greedy", "ppo"]
RECEIVERS = ["ideal", "bound", "coherent", "waveform"]
BANDS_M = [(1, 3), (3, 6), (6, 10), (10, 20)]


def scores(policy: str, receiver: str, band_m: tuple, arguments: argparse.Namespace) -> np.ndarray:
    played = mmw_gym.evaluate(
        policy,
        receiver=receiver,
        distance_m=band_m,
        episodes=arguments.episodes,
        seed=arguments.seed,
    )
    return played.episodes[policy]["score"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=POLICIES, metavar="POLICY")
    parser.add_argument("--episodes", type=int, default=400, help="for each cell")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "A learner can exploit")
    mmw_gym.evaluate(arguments.policies, episodes=1)  # a wrong name fails now, not minutes later

    columns = ["distance (m)", "policy", *(f"`{name}`" for name in RECEIVERS)]
    print(f"| {' | '.join(columns)} | `waveform` - `coherent` |\n|---|---|{'--:|' * 5}")
    for band_m in BANDS_M:
        for policy in arguments.policies:
            played = {name: scores(policy, name, band_m, arguments) for name in RECEIVERS}
            gap, (_, high) = mean(played["waveform"] - played["coherent"])
            band = f"{band_m[0]} to {band_m[1]}" if policy == arguments.policies[0] else ""
            cells = [band, f"`{policy}`", *(f"{each.mean():.2f}" for each in played.values())]
            print(f"| {' | '.join(cells)} | {gap:+z.3f} ± {high - gap:.3f} |", flush=True)


if __name__ == "__main__":
    main()
