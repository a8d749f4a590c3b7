"""Time to load measured sweeps: python benchmarks/sweeps.py [SWEEPS] [--folder]

Each size is loaded from a table of 64 beams, up to the SNRs that the engine reads. The run fails if
100,000 sweeps take over 5 s of processor time, or ten times as many take over 12 times as long.
With --folder it loads the smaller size from DeepSense 6G's layout instead.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mmw_gym

BEAMS, SWEEPS_A_ROUTE, SWEEPS_AT_ONCE = 64, 100, 20_000
MOST_SECONDS, MOST_GROWTH = 5, 12


def random_sweeps(count: int) -> dict[str, np.ndarray]:
    """Cars that pass an array, with powers at the full precision of a double."""
    random = np.random.default_rng(0)
    angle_rad = np.radians(np.linspace(-45, 45, SWEEPS_A_ROUTE))[np.arange(count) % SWEEPS_A_ROUTE]
    apart_rad = angle_rad[:, None] - np.radians(np.linspace(-45, 45, BEAMS))
    return {
        "route": np.arange(count) // SWEEPS_A_ROUTE,
        "tx_lat_deg": np.full(count, 33.42),
        "tx_lon_deg": np.full(count, -111.93),
        "rx_lat_deg": 33.42 + 1.8e-4 * np.tan(angle_rad) + random.normal(0, 1e-5, count),
        "rx_lon_deg": -111.9298 + random.normal(0, 1e-5, count),
        "power": np.sinc(8 * apart_rad) ** 2 + random.uniform(0.1, 0.2, (count, BEAMS)),
    }


def write_table(path: Path, count: int) -> None:
    """One piece over and over, with new labels for its routes."""
    mmw_gym.load_sweeps(random_sweeps(min(count, SWEEPS_AT_ONCE))).save(path)
    header, *lines = path.read_bytes().splitlines(keepends=True)
    rests = [line.partition(b",")[2] for line in lines]
    with path.open("wb") as table:
        table.write(header)
        table.writelines(
            b"%d,%s" % (row // SWEEPS_A_ROUTE, rests[row % len(rests)]) for row in range(count)
        )


def write_folder(folder: Path, count: int) -> None:
    site, index = random_sweeps(count), ["unit1_pwr_60ghz,unit1_loc,unit2_loc,seq_index"]
    for unit in ("unit1", "unit2"):
        (folder / unit).mkdir()
    (folder / "unit1/gps.txt").write_text("33.42\n-111.93\n")
    for row, (power, route) in enumerate(zip(site["power"], site["route"], strict=True)):
        fix = site["rx_lat_deg"][row], site["rx_lon_deg"][row]
        (folder / f"unit1/power_{row}.txt").write_text("\n".join(map(str, power.tolist())))
        (folder / f"unit2/gps_{row}.txt").write_text("{}\n{}\n".format(*fix))
        index.append(f"./unit1/power_{row}.txt,./unit1/gps.txt,./unit2/gps_{row}.txt,{route}")
    (folder / "scenario1.csv").write_text("\n".join(index))


def seconds_to_load(path: Path) -> float:
    start = time.process_time()
    site = mmw_gym.load_sweeps(path)
    assert len(site.snr) == site.describe()["sweeps"]
    return time.process_time() - start


def main(sweeps: int, folder: bool) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        if folder:
            write_folder(Path(scratch), sweeps)
            print(f"{sweeps:,} sweeps in a folder: {seconds_to_load(Path(scratch)):.1f} s")
            return True
        table, seconds = Path(scratch) / "sweeps.csv", []
        write_table(table, 1000)
        seconds_to_load(table)  # the imports are not timed
        for count in (sweeps, 10 * sweeps):
            write_table(table, count)
            seconds.append(seconds_to_load(table))
            size_mb = table.stat().st_size / 1e6
            print(f"{count:>9,} sweeps, {size_mb:5.0f} MB of CSV: {seconds[-1]:5.2f} s")
    print(f"Ten times the sweeps: {seconds[1] / seconds[0]:.1f} times the time")
    quick = sweeps > 100_000 or seconds[0] <= MOST_SECONDS
    return quick and seconds[1] <= MOST_GROWTH * seconds[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", type=int, nargs="?", default=100_000)
    parser.add_argument("--folder", action="store_true")
    sys.exit(not main(**vars(parser.parse_args())))
