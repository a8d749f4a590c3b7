"""Trace the scenario `street-routes`: python scripts/trace_street_routes.py [FILE]."""

import csv
import gzip
import io
import sys
from pathlib import Path
from typing import Any

import numpy as np
from route_solver import route_solver
from street_scene import (
    RECEIVER_HEIGHT_M,
    SOLVER,
    Box,
    build_scene,
    import_sionna,
    place_receivers,
)

from mmw_gym.data.rays._load import load_channels
from mmw_gym.support._files import staged_file
from mmw_gym.support._progress import progress_bar

BUNDLED = Path(__file__).parents[1] / "mmw_gym/data/bundled/street-routes.csv.gz"
ROUTES, FRAMES, FRAME_S = 240, 50, 0.04
TEST_EVERY = 4
# Between two facades, so that a receiver in a shadow has a wall on each side to fall back on.
TRANSMITTER_M = (-14.0, 0.0, 4.0)
# Rectangles are ((least x, greatest x), (least y, greatest y)).
STREET_M = ((-9.0, 29.0), (-8.0, 9.0))
TEST_AREAS_M = (
    ((-9.0, 4.0), (3.0, 9.0)),
    ((2.0, 20.0), (-8.0, -3.0)),
    ((23.0, 29.0), (-2.0, 9.0)),
)
GAP_M, CLEARANCE_M = 1.0, 0.4
SPEEDS_M_S = ((1.0, 2.0), (2.0, 5.0), (5.0, 8.0))  # on foot, by bicycle, by car
MOST_TURN_RAD_S, MOST_SIDEWAYS_M_S2 = 0.8, 3.0
BOXES = (
    Box((-9.4, -9.0), (2.2, 2.6), 4.5, "concrete"),  # pillars
    Box((-9.4, -9.0), (-2.6, -2.2), 4.5, "concrete"),
    Box((-1.0, -0.4), (2.2, 2.8), 4.5, "concrete"),
    Box((0.6, 1.2), (-3.6, -3.0), 4.5, "concrete"),
    Box((3.0, 3.8), (-0.2, 0.6), 4.5, "concrete"),
    Box((5.0, 7.0), (7.0, 8.6), 2.8, "glass"),  # kiosks
    Box((20.2, 21.8), (-6.0, -4.4), 2.8, "wood"),
    Box((12.0, 17.0), (7.0, 9.0), 2.5, "metal"),  # parked vans
    Box((-3.4, 1.6), (-8.4, -6.4), 2.5, "metal"),
)
MOST_TRIES = 200_000
BATCH, SCOUTS, CHECKED = 500, 60, 60
WEAKEST_DB = -125  # about 37 dB below the median line of sight
DECIMALS = {"delay_s": 13, "gain_re": 9, "gain_im": 9}
ANGLES = ("aod_az_rad", "aod_zen_rad", "aoa_az_rad", "aoa_zen_rad")
PATH_COLUMNS = ("delay_s", *ANGLES, "gain_re", "gain_im", "los")


def draw_routes() -> tuple[np.ndarray, list[str]]:
    """Positions [route, frame, axis] to the millimetre, and the part that each route is in."""
    random = np.random.default_rng(28)
    parts = ["train" if (route + 1) % TEST_EVERY else "test" for route in range(ROUTES)]
    routes_m = np.full((ROUTES, FRAMES, 3), RECEIVER_HEIGHT_M)
    for route, part in enumerate(parts):
        # The speed is kept while a place is sought, or slow routes would crowd out fast ones.
        speed_m_s = random.uniform(*SPEEDS_M_S[route % len(SPEEDS_M_S)])
        routes_m[route, :, :2] = _place(random, speed_m_s, part)
    return routes_m, parts


def _place(random: np.random.Generator, speed_m_s: float, part: str) -> np.ndarray:
    for _ in range(MOST_TRIES):
        if _fits(arc_m := _draw_arc(random, speed_m_s), part):
            return arc_m
    sys.exit(f"No {part} route at {speed_m_s:.1f} m/s fits. Lower the speed, or make more room.")


def _draw_arc(random: np.random.Generator, speed_m_s: float) -> np.ndarray:
    turn_rad_s = random.uniform(-1, 1) * min(MOST_TURN_RAD_S, MOST_SIDEWAYS_M_S2 / speed_m_s)
    heading_rad = random.uniform(0, 2 * np.pi) + turn_rad_s * FRAME_S * np.arange(FRAMES)
    steps_m = speed_m_s * FRAME_S * np.column_stack([np.cos(heading_rad), np.sin(heading_rad)])
    return (random.uniform(*np.transpose(STREET_M)) + steps_m.cumsum(axis=0)).round(3)


def _fits(arc_m: np.ndarray, part: str) -> bool:
    if not _inside(arc_m, STREET_M).all():
        return False
    if part == "test":
        apart = any(_inside(arc_m, area_m).all() for area_m in TEST_AREAS_M)
    else:
        apart = not any(_inside(arc_m, area_m, GAP_M).any() for area_m in TEST_AREAS_M)
    return apart and not any(_inside(arc_m, box[:2], CLEARANCE_M).any() for box in BOXES)


def _inside(points_m: np.ndarray, rectangle_m: Any, margin_m: float = 0.0) -> np.ndarray:
    low_m, high_m = np.transpose(rectangle_m)
    return ((points_m >= low_m - margin_m) & (points_m <= high_m + margin_m)).all(axis=1)


def trace_steps(scene: Any, solver: Any, receivers_m: np.ndarray) -> list[np.ndarray]:
    """For each receiver, a row of PATH_COLUMNS for each of its paths, in order of delay."""
    place_receivers(scene, receivers_m)
    columns = load_channels(solver(scene, **SOLVER)).to_arrays()
    receiver = np.array([int(label.removeprefix("tx0-rx")) for label in columns["link"]])
    kept = np.hypot(columns["gain_re"], columns["gain_im"]) >= 10 ** (WEAKEST_DB / 20)
    paths = np.column_stack([columns[name].round(DECIMALS.get(name, 5)) for name in PATH_COLUMNS])
    order = np.lexsort(paths.T[::-1])
    return [paths[order[(kept & (receiver == index))[order]]] for index in range(len(receivers_m))]


def compare_with_plain_solver(scene: Any, receivers_m: np.ndarray, steps: list[np.ndarray]) -> str:
    """Stop unless every path that Sionna's own search finds is among ours, once."""
    plain = trace_steps(scene, import_sionna().PathSolver(deterministic=True), receivers_m)
    slack = np.array([1e-12, 1e-4, 1e-4, 1e-4, 1e-4, 1e-6, 1e-6, 0])
    for receiver_m, theirs, ours in zip(receivers_m, plain, steps, strict=True):
        matches = (np.abs(theirs[:, None] - ours) <= slack).all(axis=2).sum(axis=1)
        if (matches != 1).any():
            sys.exit(f"At {receiver_m}, Sionna's plain solver finds other paths. Raise SCOUTS.")
    found, kept = (sum(map(len, paths)) for paths in (plain, steps))
    return (
        f"At {len(plain)} steps, the plain solver finds {found} of our {kept} paths, and no other."
    )


def write_routes(
    out: Path, routes_m: np.ndarray, parts: list[str], steps: list[np.ndarray]
) -> None:
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    ends = [f"{end}_{axis}" for end in ("tx", "rx") for axis in "xyz"]
    table.writerow(["route", "time_s", "split", *ends, *PATH_COLUMNS])
    for (route, frame), paths in zip(np.ndindex(routes_m.shape[:2]), steps, strict=True):
        step = [route, round(frame * FRAME_S, 6), parts[route], *TRANSMITTER_M]
        cells = [[f"{value:.8g}" for value in path] for path in paths]
        for path in cells or [[""] * len(PATH_COLUMNS)]:
            table.writerow([*step, *routes_m[route, frame].tolist(), *path])
    with staged_file(out) as staged:
        staged.write_bytes(gzip.compress(text.getvalue().encode(), mtime=0))


def main(out: Path) -> None:
    routes_m, parts = draw_routes()
    receivers_m = routes_m.reshape(-1, 3)
    scene = build_scene([TRANSMITTER_M], BOXES)
    solver = route_solver(receivers_m[:: len(receivers_m) // SCOUTS])
    steps: list[np.ndarray] = []
    with progress_bar("Tracing", len(receivers_m), show=True) as advance:
        for start in range(0, len(receivers_m), BATCH):
            steps += trace_steps(scene, solver, receivers_m[start : start + BATCH])
            advance(BATCH)
    sample = np.random.default_rng(1).choice(len(steps), CHECKED, replace=False)
    print(compare_with_plain_solver(scene, receivers_m[sample], [steps[at] for at in sample]))
    write_routes(out, routes_m, parts, steps)
    print(f"Wrote {ROUTES} routes with {sum(map(len, steps)):,} paths to {out}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED)
