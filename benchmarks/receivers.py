"""Print the tables behind docs/findings/coherence.md: python benchmarks/receivers.py [TABLE]...

Within a table, all receivers meet the same links.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

import mmw_gym
from mmw_agents._benchmark import SUITES
from mmw_gym.evaluation._contestants import find_contestants
from mmw_gym.evaluation._episodes import common_episodes
from mmw_gym.evaluation._evaluate import run_matches
from mmw_gym.evaluation._statistics import mean
from mmw_gym.evaluation._workers import Workers
from mmw_gym.numerics._random import BENCHMARK
from mmw_gym.tasks._catalogue import make_task

POLICIES = ["sweep", "cbs", "d-jpbs", "c-jpbs", "belief-greedy", "ppo"]
RECEIVERS = ["ideal", "bound", "coherent", "waveform", "rsrp"]
BANDS_M = [(1, 3), (3, 6), (6, 10), (10, 20)]
RIVALS = [("belief-greedy", "belief-rsrp"), ("ppo", "ppo-rsrp")]  # for coherent, and for rsrp
HEADLINE_TASKS = ["far", "paper", "scattering", "los", "street-canyon"]
HEADLINE_POLICIES = ["ppo", "belief-greedy", "cbs"]
Rows = Iterator[list[str]]


def play(policy: str, episodes: int, seed: int, **keywords: Any) -> np.ndarray:
    return mmw_gym.evaluate(policy, episodes=episodes, seed=seed, **keywords).episodes[policy]


def difference(first: np.ndarray, second: np.ndarray) -> str:
    gap, (_, high) = mean(first["score"] - second["score"])
    return f"{gap:+z.3f} ± {high - gap:.3f}"


def distance(arguments: argparse.Namespace) -> Rows:
    """Each policy under each receiver."""
    names, episodes = arguments.receivers, arguments.episodes or 400
    policies = arguments.policies or POLICIES
    paired = {"waveform", "coherent"} <= set(names)
    gap_heading = ["`waveform` - `coherent`"] if paired else []
    yield ["distance (m)", "policy", *(f"`{name}`" for name in names), *gap_heading]
    for band_m in BANDS_M:
        for policy in policies:
            played = {
                name: play(policy, episodes, arguments.seed, receiver=name, distance_m=band_m)
                for name in names
            }
            band = f"{band_m[0]} to {band_m[1]}" if policy == policies[0] else ""
            gap = [difference(played["waveform"], played["coherent"])] if paired else []
            yield [
                band,
                f"`{policy}`",
                *(f"{p['score'].mean():.2f}" for p in played.values()),
                *gap,
            ]


def coherence(arguments: argparse.Namespace) -> Rows:
    """Policies that were made for `coherent`, against those made for `rsrp`."""
    yield ["distance (m)", "policies", "`coherent`", "`rsrp`", "difference"]
    for band_m in BANDS_M:
        for pair in RIVALS:
            played = [
                play(p, arguments.episodes or 1000, arguments.seed, receiver=r, distance_m=band_m)
                for p, r in zip(pair, ("coherent", "rsrp"), strict=True)
            ]
            band = f"{band_m[0]} to {band_m[1]}" if pair == RIVALS[0] else ""
            cells = [f"{p['score'].mean():.3f} ({p['transactions'].mean():.0f})" for p in played]
            yield [band, "`{}`, `{}`".format(*pair), *cells, difference(*played)]


def reports(arguments: argparse.Namespace) -> Rows:
    """What each number of reported beams is worth, against the default of 4."""
    yield ["scenario", "policy", "4 beams", "1 beam", "2 beams", "all beams"]
    cases = [(scenario, pair[1], 2000) for scenario in ("los", "scattering") for pair in RIVALS]
    for scenario, policy, episodes in [*cases, ("plaza", "belief-track", 200)]:
        task = {"scenario": scenario, "receiver": "rsrp"}
        usual, *others = (
            play(policy, arguments.episodes or episodes, arguments.seed, **task, reported_beams=n)
            for n in (4, 1, 2, "all")
        )
        gaps = (difference(other, usual) for other in others)
        yield [f"`{scenario}`", f"`{policy}`", f"{usual['score'].mean():.3f}", *gaps]


def headline(arguments: argparse.Namespace) -> Rows:
    """`waveform` beside `coherent`, on episodes spread evenly over the benchmark's own."""
    yield ["task", "policy", "`coherent`, all", "`coherent`", "`waveform`", "difference"]
    policies = arguments.policies or HEADLINE_POLICIES
    for name in arguments.tasks:
        task = SUITES["v0"][name]
        coherent, waveform = (
            common_episodes(
                make_task(task.environment | {"receiver": r}), BENCHMARK, task.seed, task.episodes
            )
            for r in ("coherent", "waveform")
        )
        chosen = slice(None, None, max(1, len(coherent.plans) // (arguments.episodes or 500)))
        for policy in policies:
            matches = [(find_contestants(policy), own) for own in (coherent, waveform[chosen])]
            whole, found = (e.episodes[policy] for e in run_matches(matches, Workers(), False))
            score, (_, high) = mean(found["score"])
            yield [
                f"`{name}`" if policy == policies[0] else "",
                f"`{policy}`",
                *(f"{told['score'].mean():.3f}" for told in (whole, whole[chosen])),
                f"{score:.3f} ± {high - score:.3f}",
                difference(found, whole[chosen]),
            ]


def speed(arguments: argparse.Namespace) -> Rows:
    """1,024 environments on one thread, in turns, with the same random actions."""
    yield ["scenario", "receiver", "steps a second", "share of `coherent`"]
    for scenario in "los", "scattering":
        batches = {
            name: gymnasium.make_vec(
                "mmw_gym/BeamSelection-v0", 1024, threads=1, scenario=scenario, receiver=name
            )
            for name in ("coherent", "rsrp")
        }
        rounds = [[_steps_a_second(envs, seed) for envs in batches.values()] for seed in range(11)]
        rates = np.median(rounds, axis=0)
        for name, rate in zip(batches, rates, strict=True):
            yield [
                f"`{scenario}`",
                f"`{name}`",
                f"{round(rate, -3):,.0f}",
                f"{rate / rates[0]:.2f}",
            ]


def _steps_a_second(envs: Any, seed: int) -> float:
    envs.reset(seed=seed)
    envs.action_space.seed(seed)
    actions, start = [envs.action_space.sample() for _ in range(40)], time.process_time()
    # The step after an episode's end only resets, so it is paid for but not counted.
    steps = sum(envs.num_envs - int(envs.step(action)[2].sum()) for action in actions)
    return steps / (time.process_time() - start)


TABLES = {table.__name__: table for table in (distance, coherence, reports, headline, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    parser.add_argument("--policies", nargs="+", help="for distance and headline")
    parser.add_argument("--tasks", nargs="+", default=HEADLINE_TASKS, choices=HEADLINE_TASKS)
    parser.add_argument("--receivers", nargs="+", default=RECEIVERS, choices=RECEIVERS)
    parser.add_argument("--episodes", type=int, help="for each cell")
    parser.add_argument("--seed", type=int, default=0, help="headline has the benchmark's own")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()!r}: choose from {', '.join(TABLES)}")
    warnings.filterwarnings("ignore", "A learner can exploit")
    find_contestants(arguments.policies or POLICIES)  # a wrong name fails now, not minutes later

    for name in arguments.tables or TABLES:
        rows = TABLES[name](arguments)
        headings = next(rows)
        print(f"\n| {' | '.join(headings)} |\n|---|---|{'--:|' * (len(headings) - 2)}")
        for cells in rows:
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
