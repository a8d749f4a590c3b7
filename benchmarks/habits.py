"""How ppo-track and belief-track spend their probes: python benchmarks/habits.py [SCENARIO]

The truth sorts the frames by what the last frame's beam was on. No policy is told that.
"""

import argparse
import collections
import itertools
import math
from collections.abc import Iterator

import numpy as np

import mmw_gym

POLICIES = ("ppo-track", "belief-track")
KINDS = ("on the line of sight", "on a reflection")
SCAN_SPAN = 1.5  # of the directions, from -1 to 1


def frames(route: mmw_gym.Episode) -> Iterator[tuple[str, bool, int]]:
    """Of each frame but the first: its kind, whether it scanned, and its probes' cost."""
    grouped = itertools.groupby(route.steps, lambda step: step.report.frame_index)
    for before, steps in itertools.pairwise([list(steps) for _, steps in grouped]):
        x_m, y_m = before[-1].truth.position_m
        off = abs(before[-1].report.aim - y_m / math.hypot(x_m, y_m)) > 0.05
        spans = [np.ptp([beam.direction for beam in step.report.beams]) for step in steps[1:]]
        yield (
            KINDS[bool(off)],
            any(span > SCAN_SPAN for span in spans),
            steps[-1].report.transactions,
        )


def main(scenario: str, routes: int) -> None:
    print("| the beam was | policy | share of frames | scans in | transactions on probes |")
    print("|---|---|--:|--:|--:|")
    found = collections.defaultdict(list)
    for policy, episode in itertools.product(POLICIES, range(routes)):
        for kind, *frame in frames(mmw_gym.play(policy, scenario=scenario, episode=episode)):
            found[kind, policy].append(frame)
    for kind, policy in itertools.product(KINDS, POLICIES):
        scans, cost = np.mean(found[kind, policy], axis=0)
        share = len(found[kind, policy]) / sum(len(found[own, policy]) for own in KINDS)
        print(f"| {kind} | `{policy}` | {share:.0%} | {scans:.0%} | {cost:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="hall")
    parser.add_argument("--routes", type=int, default=100)
    main(**vars(parser.parse_args()))
