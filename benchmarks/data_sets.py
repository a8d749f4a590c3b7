"""What a simulated data set costs: python benchmarks/data_sets.py

Each line is the processor time to simulate 100,000 sweeps and write them as Parquet, in steps of
CartPole-v1 in this run. The run fails if any takes over 2 million.
"""

import sys
import tempfile
import time
from pathlib import Path

from routes import cartpole_seconds

import mmw_gym

MOST_STEPS = 2_000_000
EPISODES = {"scattering": 100_000, "plaza": 2000, "hall": 2000, "atrium": 1000}


def main() -> bool:
    step_s = cartpole_seconds()
    costs = []
    with tempfile.TemporaryDirectory() as scratch:
        table = Path(scratch) / "sweeps.parquet"
        for scenario, episodes in EPISODES.items():
            mmw_gym.simulate_sweeps(scenario=scenario, episodes=2).save(table)  # loads the kernels
            start = time.process_time()
            site = mmw_gym.simulate_sweeps(scenario=scenario, episodes=episodes, progress=True)
            site.save(table)
            seconds = time.process_time() - start
            costs.append(seconds / step_s)
            print(f"{site}: {seconds:.1f} s, or {costs[-1]:,.0f} steps")
    return max(costs) <= MOST_STEPS


if __name__ == "__main__":
    sys.exit(not main())
