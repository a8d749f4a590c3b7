"""Time beam pairs beside CartPole, and print their figures of docs/speed.md.

    python benchmarks/pairs_speed.py [SECTION...]

The method is that of speed.py. A rule much like `pairs-map`'s chooses the actions, at each step.
"""

import argparse
import collections
import itertools
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from speed import Stepper, _time_calls, rates, single

from mmw_gym import Device
from mmw_gym.tasks.pairs import _engine
from mmw_gym.tasks.pairs.views import _menu

ID = "mmw_gym/BeamPairs-v0"
LEAD, SHORTFALL = 7, 25  # features: the next best beam's lead, and the data's shortfall


def stepper(envs: Any, steps: int = 101) -> Stepper:
    """By default a whole route at a time, with its reset."""
    latest = [envs.reset(seed=0)[0]]

    def run() -> int:
        played = 0
        for _ in range(steps):
            actions = np.zeros((envs.num_envs, 3), np.int64)
            actions[:, 0] = latest[0][:, LEAD] > 0.26
            actions[:, 2] = latest[0][:, SHORTFALL] > 0.7
            latest[0], _, _, truncated, _ = envs.step(actions)
            played += envs.num_envs - int(truncated.sum())
        return played

    return run


def batch(count: int = 1024, threads: int = 1, **keywords: Any) -> Stepper:
    envs = gymnasium.make_vec(ID, count, threads=threads, **keywords)
    return stepper(envs, keywords.get("frames", 100) + 1)


def peers() -> Iterator[str]:
    found = rates(
        {
            "CartPole-v1": single("CartPole-v1"),
            "one": single(ID),
            "1,024 on one thread": batch(),
            "1,024 on two threads": batch(threads=2),
        }
    )
    for name, rate in found.items():
        yield f"{name}: {rate:,.0f} steps/s, {rate / found['CartPole-v1']:.2f} x CartPole"


def stages() -> Iterator[str]:
    envs: Any = gymnasium.make_vec(ID, 1024, threads=1)
    run = stepper(envs)
    run()
    totals = collections.Counter[str]()
    timed = [(_engine, "open_routes"), (_engine, "play_frames"), (envs._engine, "begin")]
    timed += [(_menu, "remember"), (_menu, "observe"), (envs, "step")]
    originals = [(owner, name, getattr(owner, name)) for owner, name in timed]
    for owner, name in timed:
        _time_calls(owner, name, totals)
    run()
    for owner, name, original in originals:
        setattr(owner, name, original)
    whole = totals.pop("step")
    totals["drawing the route"] = totals.pop("begin") - totals["open_routes"]  # which it calls
    totals["the rest"] = whole - totals.total()
    yield ", ".join(f"{name} {spent / whole:.0%}" for name, spent in totals.most_common())


def memory() -> Iterator[str]:
    batch()()
    tracemalloc.start()
    batch()()
    yield f"an environment: {tracemalloc.get_traced_memory()[1] / 1024 / 1000:.1f} kB at the peak"
    tracemalloc.stop()


def _devices(narrow: tuple[int, int], receive: int) -> dict[str, Device]:
    wide = {"rows": 4, "columns": 4, "u_count": 4, "v_count": 2}
    grid = {"u_count": narrow[0], "v_count": narrow[1], "v_span": (-0.5, 0.2)}
    station = {"rows": 16, "columns": 16, "beams": grid, "broadcast_beams": wide}
    edge = {"rows": 1, "columns": 4, "beams": {"u_count": receive}}
    handset = Device([edge | {"bearing_deg": bearing} for bearing in (0, 90, -90)])
    return {"base_station": Device([station]), "handset": handset}


def growth() -> Iterator[str]:
    found = rates(
        {
            "64 x 12 pairs": batch(128, **_devices((16, 4), 4)),
            "640 x 12": batch(128, **_devices((40, 16), 4)),
            "64 x 120": batch(128, **_devices((16, 4), 40)),
        }
    )
    first, *others = found.items()
    for name, rate in others:
        yield f"a step with {name} costs {first[1] / rate:.1f} times one with {first[0]}"
    lengths = 100, 1000
    found = rates({str(frames): batch(32, frames=frames) for frames in lengths})
    for (short, quick), (long, slow) in itertools.pairwise(found.items()):
        ratio = quick / slow * int(long) / int(short)
        yield f"a route of {long} frames costs {ratio:.1f} times one of {short}"


SECTIONS = {section.__name__: section for section in (peers, stages, memory, growth)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time beam pairs beside CartPole.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    for name in parser.parse_args().sections or SECTIONS:
        if name not in SECTIONS:
            parser.error(f"unknown section {name!r}")
        print(f"beam pairs: {name}")
        for line in SECTIONS[name]():
            print(f"  {line}", flush=True)
