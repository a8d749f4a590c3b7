"""Make up the beam sweeps that `ppo-track-2` trains on: python scripts/make_training_sweeps.py

Each site is a road past an imperfect array of 16 antennas, which sweeps 64 beams about ten times a
second. No measurement goes into them. The sites `train-N` are for agents/recipes/ppo-track-2.toml,
and the sites `held-out-N`, which are drawn in the same way, for choosing between recipes.

It also writes `turned-street`: the training routes of `street-routes`, each seen by arrays that
face other ways, so that an agent cannot learn in which directions that one street's paths lie.
"""

import argparse
import dataclasses
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import mmw_gym

SEED = 2
ANTENNAS = 16
BEAMS = 64
SITES = {"train": 8, "held-out": 4}
PASSES = 240
MOST_SWEEPS = 150  # of one pass
# The sites take these in turn, so that a few sites hold good fixes and bad ones.
FIX_ERRORS_M = (0.4, 5.0, 1.2, 2.5)
STREET_COPIES = 4
MOST_TURN_RAD = 0.9


@dataclasses.dataclass(frozen=True)
class Site:
    """What all passes of a site share. The array is at the origin and faces +x."""

    weights: np.ndarray  # beams by antennas
    half_view_rad: float
    road_m: float  # how far the road is, where it is nearest
    road_rad: float  # the bearing of that point
    speed_m_s: float
    peak_db: float  # of the median sweep, above its floor
    fading_db: float
    echo_db: float  # the second path, against the first
    ripple: float  # of a measured power, as a share of it
    fix_error_m: float


def draw_site(rng: np.random.Generator, fix_error_m: float) -> Site:
    half_view_rad = math.radians(rng.uniform(40, 52))
    road_m = math.exp(rng.uniform(math.log(7), math.log(45)))
    return Site(
        weights=draw_weights(rng, half_view_rad),
        half_view_rad=half_view_rad,
        road_m=road_m,
        road_rad=rng.uniform(-0.3, 0.3),
        speed_m_s=min(road_m * rng.uniform(0.12, 0.55), 16),
        peak_db=rng.uniform(4, 9),
        fading_db=rng.uniform(0.7, 3),
        echo_db=rng.uniform(-15, -6),
        ripple=rng.uniform(0.005, 0.04),
        fix_error_m=fix_error_m,
    )


def draw_weights(rng: np.random.Generator, half_view_rad: float) -> np.ndarray:
    """Beams that are uneven in direction, gain and shape, as those of a cheap array are."""
    even = np.linspace(-1, 1, BEAMS)
    in_sine = rng.uniform()
    directions = in_sine * even * math.sin(half_view_rad)
    directions += (1 - in_sine) * np.sin(even * half_view_rad)
    directions += rng.normal(0, rng.uniform(0.002, 0.012), BEAMS)
    taper = np.exp(-rng.uniform(0, 3) * np.linspace(-1, 1, ANTENNAS) ** 2)
    # An antenna's own error raises the same side lobes in all beams.
    error_rad = rng.normal(0, rng.uniform(0.1, 0.6), ANTENNAS)
    error_rad = error_rad + rng.normal(0, rng.uniform(0.1, 0.4), (BEAMS, ANTENNAS))
    gain_db = rng.uniform(0.2, 1) * (rng.normal(size=BEAMS) + wander(rng, BEAMS, 0.85))
    return steering(directions) * taper * np.exp(1j * error_rad) * 10 ** (gain_db[:, None] / 20)


def steering(directions: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.pi * directions[:, None] * np.arange(ANTENNAS))


def wander(rng: np.random.Generator, count: int, kept: float) -> np.ndarray:
    """Noise of unit deviation, of which each value keeps this share of the last."""
    values = rng.normal(size=count)
    for index in range(1, count):
        values[index] = kept * values[index - 1] + math.sqrt(1 - kept**2) * values[index]
    return values


def drive(rng: np.random.Generator, site: Site) -> tuple[np.ndarray, np.ndarray]:
    """One pass's times, and its positions as x + iy. It may begin or end just out of view."""
    way = rng.choice([-1, 1])
    lane_m = site.road_m + way * rng.uniform(0.5, 2)
    ends_rad = way * site.half_view_rad * np.array([-1, 1]) * rng.uniform(0.6, 1.08, 2)
    start_m, stop_m = lane_m * np.tan(ends_rad - site.road_rad)
    steps_s = rng.uniform(0.08, 0.13) * rng.uniform(0.85, 1.15, MOST_SWEEPS)
    pace = rng.normal(0, 0.35) + 0.2 * wander(rng, MOST_SWEEPS, 0.98)
    driven_m = np.cumsum(site.speed_m_s * np.exp(pace) * steps_s)
    count = max(int(np.searchsorted(driven_m, abs(stop_m - start_m))), 2)
    position_m = (lane_m + 1j * (start_m + way * driven_m[:count])) * np.exp(1j * site.road_rad)
    return np.cumsum(steps_s[:count]), position_m


def signal(rng: np.random.Generator, site: Site, position_m: np.ndarray) -> np.ndarray:
    """Each beam's power without noise, over a fading line of sight and a weak second path."""
    count = len(position_m)
    bearing_rad = np.angle(position_m) + 0.006 * wander(rng, count, 0.5)
    direct_db = site.fading_db * wander(rng, count, rng.uniform(0.3, 0.95))
    if rng.uniform() < 0.25:  # something passes in between
        first = rng.integers(count)
        direct_db[first : first + rng.integers(2, 9)] -= rng.uniform(5, 20)
    echo_db = site.echo_db + 3 * wander(rng, count, 0.8)
    echo_rad = rng.uniform(-0.7, 0.7) + rng.uniform(-0.5, 0.5) * bearing_rad
    echo_phase = np.exp(2j * np.pi * rng.uniform(size=count))
    field = steering(np.sin(bearing_rad)) * 10 ** (direct_db[:, None] / 20)
    field += steering(np.sin(echo_rad)) * (echo_phase * 10 ** (echo_db / 20))[:, None]
    level = np.cos(bearing_rad) * 10 ** rng.normal(0, 0.15) / np.abs(position_m) ** 2
    return level[:, None] * np.abs(field @ site.weights.conj().T) ** 2


def fixes(
    rng: np.random.Generator, site: Site, time_s: np.ndarray, position_m: np.ndarray
) -> np.ndarray:
    """Satellite fixes as x + iy: biased, drifting, and on some passes out of step or missing."""
    count = len(time_s)
    lag_s = rng.normal(0, 0.2 * site.fix_error_m) if rng.uniform() < 0.4 else 0.0
    error = complex(*rng.normal(0, 0.6, 2))
    error += 0.35 * (wander(rng, count, 0.98) + 1j * wander(rng, count, 0.98))
    fix_m = position_m - lag_s * np.gradient(position_m, time_s) + site.fix_error_m * error
    if rng.uniform() < 0.2:  # fixes come less often than sweeps
        every = rng.integers(2, 10)
        fix_m = fix_m[np.arange(count) // every * every]
    if rng.uniform() < 0.15:
        fix_m[rng.integers(count) if rng.uniform() < 0.5 else 0 :] = complex(np.nan, np.nan)
    return fix_m


def record(rng: np.random.Generator, site: Site) -> dict[str, Any]:
    """The columns of a sweep table."""
    passes = [drive(rng, site) for _ in range(PASSES)]
    power = np.concatenate([signal(rng, site, position_m) for _, position_m in passes])
    fix_m = np.concatenate([fixes(rng, site, *one) for one in passes])
    power *= (10 ** (site.peak_db / 10) - 1) / np.median(power.max(axis=1))
    power = (1 + power) * np.exp(rng.normal(0, site.ripple, power.shape))
    # Rounding hides the last bits, in which machines differ.
    return {
        "route": np.arange(PASSES).repeat([len(time_s) for time_s, _ in passes]),
        "time_s": np.concatenate([time_s for time_s, _ in passes]).round(3),
        "power": power.round(4),
        "tx_x": 0,
        "tx_y": 0,
        "rx_x": fix_m.real.round(2),
        "rx_y": fix_m.imag.round(2),
    }


def made_up(part: str, number: int) -> dict[str, Any]:
    """One site's columns. Each site has a stream of random numbers of its own."""
    rng = np.random.default_rng([SEED, list(SITES).index(part), number])
    return record(rng, draw_site(rng, FIX_ERRORS_M[number % len(FIX_ERRORS_M)]))


def turned_street() -> dict[str, np.ndarray]:
    """Copies of each training route, turned about the transmitter, and half of them mirrored."""
    rng = np.random.default_rng([SEED, len(SITES)])
    street = mmw_gym.load_channels("street-routes").to_arrays(routes=True)
    rows = np.flatnonzero(street["split"] == "train")
    labels, route = np.unique(street["route"][rows], return_inverse=True)
    route = np.concatenate([route + copy * len(labels) for copy in range(STREET_COPIES)])
    rows = np.tile(rows, STREET_COPIES)
    columns = {name: own[rows] for name, own in street.items() if name not in ("link", "split")}
    turn_rad = rng.uniform(-MOST_TURN_RAD, MOST_TURN_RAD, route.max() + 1)[route]
    mirror = rng.choice([-1, 1], route.max() + 1)[route]
    for name in "aod_az_rad", "aoa_az_rad":
        turned = np.exp(1j * (mirror * columns[name] + turn_rad))
        columns[name] = np.angle(turned).round(5)
    offset_m = columns["rx_x"] - columns["tx_x"] + 1j * mirror * (columns["rx_y"] - columns["tx_y"])
    offset_m *= np.exp(1j * turn_rad)
    columns["rx_x"] = (columns["tx_x"] + offset_m.real).round(3)
    columns["rx_y"] = (columns["tx_y"] + offset_m.imag).round(3)
    return columns | {"route": route}


def main(out: Path) -> None:
    # The readers warn of the bad and missing fixes that these sites are meant to have.
    warnings.filterwarnings("ignore", ".*(no usable fix|fixes predict the best beam poorly)")
    out.mkdir(parents=True, exist_ok=True)
    for part, count in SITES.items():
        for number in range(count):
            path = out / f"{part}-{number}.npz"
            mmw_gym.load_sweeps(made_up(part, number)).save(path)
            print(path)
    path = out / "turned-street.npz"
    mmw_gym.load_channels(turned_street()).save(path)
    print(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/sites"))
    main(**vars(parser.parse_args()))
