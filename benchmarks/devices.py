"""What a device's gains cost, and how reading a pattern table grows with its size.

python benchmarks/devices.py
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mmw_gym import Device, Panel
from mmw_gym.devices._kernels import all_gains, device_record, gain_workspace
from mmw_gym.numerics._jit import Record, kernel

DIRECTIONS = 100_000


@kernel
def sweep(record: Record, directions: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    for x, y, z in directions:
        all_gains(record, x, y, z, scratch, out)


def least_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    times_s = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times_s.append(time.process_time() - start)
    return min(times_s)


def gain_time_s(device: Device) -> float:
    """For all beams toward one random direction."""
    directions = np.random.default_rng(0).normal(size=(DIRECTIONS, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    record = device_record(device)
    arguments = record, directions, gain_workspace(device), np.empty(record.count)
    return least_time_s(lambda: sweep(*arguments)) / DIRECTIONS


def reading_cost(folder: Path, beams: int) -> tuple[float, int]:
    """The time and the peak of memory, for a table at 2°."""
    path = folder / f"{beams}.csv"
    Device([Panel(rows=1, columns=16, beams={"u_count": beams})]).save(path)
    reads = 100 // beams  # equally long trials, or a short one could slip between other work
    time_s = least_time_s(lambda: [Device.load(path) for _ in range(reads)], 3) / reads
    tracemalloc.start()
    Device.load(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return time_s, peak


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        devices = {"base station": Device.base_station(), "handset": Device.handset()}
        for label, device in list(devices.items()):
            device.save(folder / "table.parquet")
            devices[f"{label}, as a table at 2°"] = Device.load(folder / "table.parquet")
        grid = {"u_count": 16, "v_count": 16}
        devices["16 x 16, 256 beams"] = Device([Panel(rows=16, columns=16, beams=grid)])
        for label, device in devices.items():
            print(f"{label:32} {gain_time_s(device) * 1e9:5.0f} ns a direction")
        small = reading_cost(folder, 10)
        large = reading_cost(folder, 100)
    print(
        f"Ten times the table takes {large[0] / small[0]:.1f} times as long to read "
        f"({large[0]:.2f} s), and {large[1] / small[1]:.1f} times the memory."
    )


if __name__ == "__main__":
    main()
