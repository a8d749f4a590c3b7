"""Set `ppo-pairs` against the scripts on devices and motion that it never saw.

    python benchmarks/away_pairs.py --motion WALK... --patterns TABLE...

Each recording turns the handset in `atrium`, and each pattern table plays there as the base station
and then as the handset. A base station of 16 x 16 antennas is always among the rows.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import mmw_gym

SCRIPTS = ["pairs-round-robin", "pairs-bandit", "pairs-jpbs", "pairs-map"]
SEED = 41
LARGE = mmw_gym.Device(
    [
        mmw_gym.Panel(
            rows=16,
            columns=16,
            downtilt_deg=10,
            beams={"u_count": 32, "v_count": 8, "v_span": (-0.5, 0.2)},
            broadcast_beams={
                "rows": 4,
                "columns": 4,
                "u_count": 4,
                "v_count": 2,
                "v_span": (-0.5, 0.2),
            },
        )
    ],
    "16 x 16",
)


def row(name: str, routes: int, keywords: dict[str, Any]) -> str:
    result = mmw_gym.evaluate(
        [*SCRIPTS, "ppo-pairs"], scenario="atrium", episodes=routes, seed=SEED, **keywords
    )
    scores = {policy: summary["score"] for policy, summary in result.policies.items()}
    lead, (low, high) = result.difference("ppo-pairs", max(SCRIPTS, key=scores.__getitem__))
    cells = [name, *(f"{score:.3f}" for score in scores.values())]
    return f"| {' | '.join(cells)} | {lead:+.3f} ({low:+.3f}, {high:+.3f}) |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score ppo-pairs away from home.")
    parser.add_argument("--motion", nargs="*", type=Path, default=[])
    parser.add_argument("--patterns", nargs="*", type=Path, default=[])
    parser.add_argument("--routes", type=int, default=300)
    arguments = parser.parse_args()
    tasks: dict[str, dict[str, Any]] = {file.stem: {"motion": file} for file in arguments.motion}
    for file in arguments.patterns:
        tasks |= {f"{file.name} as {end}": {end: file} for end in ("base_station", "handset")}
    tasks["16 x 16 base station"] = {"base_station": LARGE}
    warnings.simplefilter("once")
    print(f"| | {' | '.join(f'`{name}`' for name in [*SCRIPTS, 'ppo-pairs'])} | lead |")
    print("|---" + "|--:" * 6 + "|")
    for task, own in tasks.items():
        print(row(task, arguments.routes, own), flush=True)
