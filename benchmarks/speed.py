"""Time the environment beside CartPole and mobile-env, and print the figures of docs/speed.md.

    python benchmarks/speed.py [SECTION...]

Contenders take turns in short rounds, and each figure is the median over the rounds, so a change
in the machine's load meets them alike. Actions are drawn beforehand, and resets count.
"""

import argparse
import collections
import functools
import importlib.util
import itertools
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np

import mmw_agents
import mmw_gym

ID, TRACKING_ID = "mmw_gym/BeamSelection-v0", "mmw_gym/BeamTracking-v0"
ROUNDS, ROUND_S = 9, 0.25
Stepper = Callable[[], int]  # does a little work, and returns the number of steps


def single(env_id: str, **keywords: Any) -> Stepper:
    env = gymnasium.make(env_id, **keywords)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(100 if "mobile" in env_id else 1000)]

    def run() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return run


def batch(envs: Any) -> Stepper:
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(20)]

    def run() -> int:
        # The step after an episode's end only resets, so it is paid for but not counted.
        return sum(envs.num_envs - int(envs.step(action)[2].sum()) for action in actions)

    return run


def vector(num_envs: int = 1024, threads: int = 1, **keywords: Any) -> Stepper:
    return batch(gymnasium.make_vec(ID, num_envs, threads=threads, **keywords))


@functools.cache
def belief_tracks_mix() -> np.ndarray:
    """Its actions on 20 routes, each as the menu's smallest entry with at least as many beams."""
    entries = {0: 0, 2: 12, 3: 13, 5: 14, 8: 15, 12: 2, 16: 3}  # by their beams
    routes = (mmw_gym.play("belief-track", scenario="plaza", episode=i) for i in range(20))
    counts = [len(getattr(s.action, "beams", ())) for route in routes for s in route.steps]
    return np.array([next((entries[n] for n in entries if n >= count), 3) for count in counts])


def routes(threads: int = 1, envs: Any = None, **keywords: Any) -> Stepper:
    """Each environment goes through that mix in order, from a place of its own."""
    envs = envs or gymnasium.make_vec(TRACKING_ID, 1024, threads=threads, **keywords)
    envs.reset(seed=0)
    mix, clock = belief_tracks_mix(), itertools.count()
    starts = np.random.default_rng(0).integers(len(mix), size=envs.num_envs)

    def run() -> int:
        steps = (envs.step(mix.take(starts + next(clock), mode="wrap")) for _ in range(20))
        return sum(envs.num_envs - int(step[3].sum()) for step in steps)

    return run


def played_by_agent(threads: int) -> Stepper:
    """`ppo-track` chooses the actions, and its time counts."""
    agent = mmw_agents.load_agent("ppo-track")
    envs = gymnasium.make_vec(TRACKING_ID, 1024, threads=threads)
    observations, _ = envs.reset(seed=0)

    def run() -> int:
        nonlocal observations
        steps = 0
        for _ in range(20):
            observations, _, _, ended, _ = envs.step(agent.predict(observations)[0])
            steps += envs.num_envs - int(ended.sum())
        return steps

    return run


def rates(contenders: dict[str, Stepper]) -> dict[str, float]:
    """Steps a second."""
    found = collections.defaultdict(list)
    for _ in range(1 + ROUNDS):
        for name, run in contenders.items():
            start, steps = time.perf_counter(), 0
            while time.perf_counter() - start < ROUND_S:
                steps += run()
            found[name].append(steps / (time.perf_counter() - start))
    return {name: statistics.median(rounds[1:]) for name, rounds in found.items()}


def peers() -> Iterator[str]:
    contenders = {
        "CartPole-v1": single("CartPole-v1"),
        "ours, one": single(ID),
        "ours, 1,024 on one thread": vector(),
        "ours, 1,024 on two threads": vector(threads=2),
        "ours, tracking, 1,024 on one thread": routes(),
        "ours, tracking, 1,024 on two threads": routes(threads=2),
        "ours, tracking, the same with ppo-track choosing": played_by_agent(threads=2),
    }
    if importlib.util.find_spec("mobile_env"):
        contenders["mobile-env"] = single("mobile_env:mobile-small-central-v0")
    else:
        yield "mobile-env is not installed: `make speed` installs it"
    found = rates(contenders)
    for name, rate in found.items():
        ratios = (f"{rate / found[peer]:.2f} x {peer}" for peer in found if "ours" not in peer)
        yield f"{name}: {rate:,.0f} steps/s, {', '.join(ratios)}"


def _time_calls(owner: Any, name: str, totals: collections.Counter[str]) -> None:
    inner = getattr(owner, name)

    def timed(*arguments: Any, **keywords: Any) -> Any:
        start = time.perf_counter()
        result = inner(*arguments, **keywords)
        totals[name] += time.perf_counter() - start  # type: ignore[assignment]
        return result

    setattr(owner, name, timed)


def stages() -> Iterator[str]:
    for env_id, stepper, own in (
        (ID, batch, ["bound"]),
        (TRACKING_ID, lambda envs: routes(envs=envs), ["carry", "advance"]),
    ):
        envs: Any = gymnasium.make_vec(env_id, 1024, threads=1)
        run, totals = stepper(envs), collections.Counter[str]()
        run()
        for name in "transmit", "receive", "score", "begin", *own:
            _time_calls(envs._engine, name, totals)
        _time_calls(envs._view, "observe", totals)
        _time_calls(envs, "step", totals)
        for _ in range(20):
            run()
        whole = totals.pop("step")
        totals.subtract(advance=totals["carry"])  # which calls it
        totals["Python"] = whole - totals.total()
        shares = (f"{name} {spent / whole:.0%}" for name, spent in totals.most_common() if spent)
        yield f"{env_id}: {', '.join(shares)}"


def _links(paths: int) -> mmw_gym.Channels:
    rng, count = np.random.default_rng(0), 50 * paths
    columns = {f"{end}_az_deg": rng.uniform(-180, 180, count) for end in ("aod", "aoa")}
    columns |= {f"{end}_zen_deg": rng.uniform(60, 120, count) for end in ("aod", "aoa")}
    columns |= {
        "gain_db": rng.uniform(-120, -80, count),
        "phase_deg": rng.uniform(-180, 180, count),
    }
    columns |= {"link": np.arange(count) // paths, "delay_ns": rng.uniform(20, 150, count)}
    return mmw_gym.load_channels(columns)


def growth() -> Iterator[str]:
    sweeps = {
        "antennas": {n: vector(radio={"tx_antennas": n}) for n in (64, 16, 128, 256)},
        "paths": {k: vector(channels=_links(k)) for k in (2, 20, 100, 400)},
        "paths, one environment": {k: single(ID, channels=_links(k)) for k in (2, 400)},
        "environments": {n: vector(n) for n in (1024, 1, 16, 128, 8192)},
    }
    for what, contenders in sweeps.items():
        found = rates({str(size): run for size, run in contenders.items()})
        first = next(iter(found.values()))
        costs = ", ".join(f"{size}: {first / rate:.2f}" for size, rate in found.items())
        yield f"cost of a step by {what}: {costs}"


def route_length() -> Iterator[str]:
    """Whole routes, with a scan and a commit in each frame."""

    def whole(frames: int) -> Stepper:
        envs = gymnasium.make_vec(TRACKING_ID, 16, frames=frames, autoreset_mode="SameStep")
        envs.reset(seed=0)

        def run() -> int:
            for action in [1, 0] * frames:
                envs.step(np.full(envs.num_envs, action))
            return envs.num_envs

        return run

    found = rates({str(frames): whole(frames) for frames in (50, 500, 5000)})
    for (short, quick), (long, slow) in itertools.pairwise(found.items()):
        yield f"a route of {long} frames costs {quick / slow:.1f} times one of {short}"


def memory() -> Iterator[str]:
    for name, make in ("tracking", routes), ("selection", vector):
        make()()
        tracemalloc.start()
        run = make()
        for _ in range(10):
            run()
        peak_kb = tracemalloc.get_traced_memory()[1] / 1024 / 1000
        tracemalloc.stop()
        yield f"an environment of {name}: {peak_kb:.1f} kB at the peak"
    steps = 0
    for mark in 1_000_000, 10_000_000:
        while steps < mark:
            steps += run()
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        yield f"the process after {mark:,} steps: {peak_mb:.1f} MB at the peak"


def _seconds(*arguments: str, **variables: str) -> float:
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | variables, check=True, capture_output=True)
    return time.perf_counter() - start


def start_up() -> Iterator[str]:
    code = f"import gymnasium; env = gymnasium.make('mmw_gym:{ID}'); env.reset()"
    for what, actions in {
        "a probe": [[1, 1, 1]],
        "a whole episode": [[1, 1, 1], [0, 0, 0]],
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            program = f"{code}; [env.step(action) for action in {actions}]"
            cold_s, *warm_s = (_seconds("-c", program, NUMBA_CACHE_DIR=cache) for _ in range(4))
        yield f"up to {what}: {cold_s:.1f} s cold, {statistics.median(warm_s):.2f} s warm"


def evaluation() -> Iterator[str]:
    mmw_gym.evaluate("cbs", episodes=1)
    cart_pole = {"CartPole": single("CartPole-v1")}
    before = rates(cart_pole)["CartPole"]
    spent_s = _seconds("-m", "mmw_gym", "evaluate", "cbs", "--episodes", "100000")
    steps = spent_s * (before + rates(cart_pole)["CartPole"]) / 2
    yield f"100,000 episodes of CBS: {spent_s:.1f} s, or {steps / 1e6:.1f} million CartPole steps"


def per_frame() -> Iterator[str]:
    """In processor time, with the rows written as CSV."""

    def seconds(policy: str, routes: int, file: str | None) -> float:
        start = time.process_time()
        result = mmw_gym.evaluate(policy, scenario="hall", episodes=routes, per_frame=bool(file))
        if file:
            result.save_frames(file)
        return time.process_time() - start

    with tempfile.TemporaryDirectory() as folder:
        for policy, routes in ("ppo-track", 500), ("neighbours", 100):
            files = f"{folder}/frames.csv", None
            rounds = [[seconds(policy, routes, file) for file in files] for _ in range(6)]
            ratio = statistics.median(kept / plain for kept, plain in rounds[1:])
            yield f"{policy} on {routes} routes takes {ratio:.2f} times as long with every frame"


def training() -> Iterator[str]:
    from mmw_agents._engine_vec_env import EngineVecEnv

    totals = collections.Counter[str]()
    _time_calls(EngineVecEnv, "step", totals)
    for scenario, agent in ("scattering", "ppo"), ("hall", "ppo-track"):
        mmw_gym.evaluate(["cbs", agent], scenario=scenario, episodes=1)
        totals.clear()
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            mmw_agents.train(out, "ppo", scenario=scenario)
            spent_s = time.perf_counter() - start
        share = totals["step"] / spent_s
        yield f"training PPO on {scenario}: {spent_s:.0f} s, {share:.0%} of it in the environment"


SECTIONS = {
    section.__name__: section
    for section in (
        peers,
        stages,
        memory,
        growth,
        route_length,
        start_up,
        evaluation,
        per_frame,
        training,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time the environment beside its peers.")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    for name in parser.parse_args().sections or SECTIONS:
        if name not in SECTIONS:
            parser.error(f"unknown section {name!r}")
        print(name)
        for line in SECTIONS[name]():
            print(f"  {line}", flush=True)
