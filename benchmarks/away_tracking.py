"""Where the tracking agents hold up: python benchmarks/away_tracking.py [SITE ...]

It plays `ppo-track-2`, `ppo-track` and `belief-track` on the same routes: the tasks of the suite
`tracking-v0` at several signal levels and with a wrong position, places that neither agent was
trained on, and the test routes of each SITE of measured sweeps. A lead is over `belief-track`,
route by route, with its 95% interval.
"""

import argparse
import math
import statistics
from pathlib import Path
from typing import Any

import mmw_gym

SCRIPT = "belief-track"
AGENTS = ("ppo-track", "ppo-track-2")
SEED = 25  # no recipe was chosen on its routes
HELD_OUT = Path(__file__).parents[1] / "agents" / "recipes" / "sites" / "held-out"
HOME: dict[str, dict[str, Any]] = {
    "plaza": {"scenario": "plaza"},
    "hall": {"scenario": "hall"},
    "street-routes": {"scenario": "street-routes"},
    "fast": {"scenario": "plaza", "speed_m_s": (10, 25)},
    "weak": {"scenario": "plaza", "radio": {"nominal_range_m": 20 / math.sqrt(10)}},
}
OFFSETS_DB = (-10, 0, 10, 20, 40)
NARROW_BAND_HZ = 100e3  # the range is then wrong by tens of metres, and the SNR stays as it was


def variants(name: str, task: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """A task at each signal level, and with a wrong position."""
    tasks = {f"{name}, {db:+} dB": task | {"snr_offset_db": db} for db in OFFSETS_DB}
    radio = task.get("radio", {}) | {"bandwidth_hz": NARROW_BAND_HZ}
    return tasks | {f"{name}, wrong position": task | {"radio": radio}}


def print_table(title: str, tasks: dict[str, dict[str, Any]], **shared: Any) -> list[Any]:
    """Print a row for each task, and return their evaluations."""
    print(f"\n{title}\n")
    leads = " | ".join(f"`{agent}` | its lead" for agent in AGENTS)
    print(f"| task | `{SCRIPT}` | {leads} |")
    print("|---|" + "--:|" * (1 + 2 * len(AGENTS)))
    results = []
    for name, task in tasks.items():
        result = mmw_gym.evaluate([SCRIPT, *AGENTS], seed=SEED, **task, **shared)
        cells = [name, f"{result.policies[SCRIPT]['score']:.3f}"]
        for agent in AGENTS:
            lead, (low, high) = result.difference(agent, SCRIPT)
            cells += [f"{result.policies[agent]['score']:.3f}", f"{lead:+z.3f}"]
            cells[-1] += f" ({low:+z.3f}, {high:+z.3f})"
        print(f"| {' | '.join(cells)} |", flush=True)
        results.append(result)
    return results


def main(sites: list[Path], routes: int, jobs: int) -> None:
    # Read first, so that a wrong path fails before the long part.
    measured = {str(site): {"sweeps": mmw_gym.load_sweeps(site)} for site in sites}
    for name, task in HOME.items():
        print_table(f"At home: {name}", variants(name, task), episodes=routes, jobs=jobs)
    held_out = {path.stem: {"scenario": path} for path in sorted(HELD_OUT.glob("*.toml"))}
    print_table("Away: sampled sites that chose the recipe", held_out, episodes=routes, jobs=jobs)
    office = variants("office-routes", {"scenario": "office-routes", "split": "all"})
    print_table("Away: a traced office, each route once", office, jobs=jobs)
    if measured:
        results = print_table("Away: measured sites, each test route once", measured, jobs=jobs)
        print()
        for policy in SCRIPT, *AGENTS:
            mean = statistics.fmean(result.policies[policy]["score"] for result in results)
            print(f"Mean over the sites, {policy}: {mean:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", type=Path, metavar="SITE")
    parser.add_argument("--routes", type=int, default=300, help="of each task at home")
    parser.add_argument("--jobs", type=int, default=1)
    main(**vars(parser.parse_args()))
