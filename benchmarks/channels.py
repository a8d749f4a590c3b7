"""Time and memory to load a channel table: python benchmarks/channels.py [PATHS].

Each size is loaded in a fresh process, up to the table that the engine reads. The run fails if
1 million paths take over 5 s of processor time or 500 MB, or ten times as many cost over 12 times
as much.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mmw_gym
from mmw_gym.data.rays._load import load_channels
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.scenarios._projection import link_table

PATHS_A_LINK, LINKS_AT_ONCE = 10, 20_000
WAVELENGTH_M = SPEED_OF_LIGHT_M_S / 60e9
MOST_SECONDS, MOST_MB, MOST_GROWTH = 5, 500, 12


def random_links(first: int, count: int) -> dict[str, np.ndarray]:
    """Links with a LOS path and nine weaker, later ones, at the full precision of a double."""
    random, shape = np.random.default_rng(first), (count, PATHS_A_LINK)
    rx = np.column_stack([random.uniform(5, 100, (count, 2)), np.zeros(count)])
    los = np.broadcast_to(np.arange(PATHS_A_LINK) == 0, shape)
    bearing_rad = np.arctan2(rx[:, 1:2], rx[:, :1])
    length_m = np.linalg.norm(rx, axis=1)[:, None] + ~los * random.uniform(1, 100, shape)
    phase_rad = ~los * random.uniform(0, 6, shape) - 2 * np.pi * length_m / WAVELENGTH_M
    return {
        "link": first + np.arange(count),
        "tx": np.zeros(3),
        "rx": rx,
        "delay_s": length_m / SPEED_OF_LIGHT_M_S,
        "aod_az_rad": bearing_rad + ~los * random.uniform(-3, 3, shape),
        "aod_el_rad": ~los * random.uniform(-1, 1, shape),
        "aoa_az_rad": bearing_rad - np.pi + ~los * random.uniform(-3, 3, shape),
        "aoa_el_rad": ~los * random.uniform(-1, 1, shape),
        "gain": np.where(los, 4e-4, 1e-4) / length_m * np.exp(1j * phase_rad),
        "los": los,
    }


def write_table(path: Path, paths: int) -> None:
    piece, links = path.with_name("piece.csv"), paths // PATHS_A_LINK
    with path.open("wb") as table:
        for first in range(0, links, LINKS_AT_ONCE):
            load_channels(random_links(first, min(LINKS_AT_ONCE, links - first))).save(piece)
            text = piece.read_bytes()
            table.write(text.partition(b"\n")[2] if first else text)


def measure(path: str) -> None:
    """In the fresh process. Processor time, without imports and compiling, and peak memory."""
    radio = mmw_gym.Radio()
    link_table(load_channels(random_links(0, 1)), radio, None)
    start = time.process_time()
    link_table(load_channels(path), radio, None)
    seconds = time.process_time() - start
    # Not getrusage, whose peak a process inherits from its parent.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    print(json.dumps([seconds, int(status["VmHWM"].split()[0]) * 1024 / 1e6]))


def main(paths: int) -> bool:
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "links.csv"
        link_table(load_channels(random_links(0, 1)), mmw_gym.Radio(), None)  # fills the cache
        for size in (paths, 10 * paths):
            write_table(table, size)
            output = subprocess.check_output([sys.executable, __file__, "--measure", table])
            costs.append(json.loads(output))
            print(
                f"{size:>11,} paths, {table.stat().st_size / 1e6:6.0f} MB of CSV: "
                f"{costs[-1][0]:6.2f} s, {costs[-1][1]:5.0f} MB"
            )
    growth = np.divide(costs[1], costs[0])
    print(f"Ten times the paths: {growth[0]:.1f} times the time, {growth[1]:.1f} times the memory")
    small_enough = paths > 10**6 or (costs[0][0] <= MOST_SECONDS and costs[0][1] <= MOST_MB)
    return small_enough and growth.max() <= MOST_GROWTH


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    else:
        sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 10**6))
