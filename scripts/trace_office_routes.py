"""Trace the scenario `office-routes`: python scripts/trace_office_routes.py [FILE].

An open-plan office of 20 by 14 m, built from boxes, with the base station high on its west wall.
Every route is for testing: the site shows how a policy does where nothing was trained or tuned.
Nothing passes through a wall, or bends round an edge.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from route_solver import route_solver
from street_scene import CARRIER_HZ, Box, _scene_object, import_sionna
from trace_street_routes import PATH_COLUMNS, _inside, compare_with_plain_solver, trace_steps

from mmw_gym.data.tables._writer import write_table
from mmw_gym.support._progress import progress_bar

BUNDLED = Path(__file__).parents[1] / "mmw_gym/data/bundled/office-routes.csv.gz"
TABLE_FORMAT = 2
ROUTES = 64
FRAMES = 75
FRAME_S = 0.04
BASE_STATION_M = (0.3, 0.0, 2.7)
CEILING_M = 3.0
ROOM = (
    Box((-1, 21), (-8, 8), CEILING_M, "ceiling_board"),  # around all the rest: only its top shows
    Box((-0.5, 20.5), (-7.5, 7.5), 0.0, "concrete"),  # the floor
    Box((-0.2, 0), (-7.2, 7.2), CEILING_M + 0.1, "plasterboard"),
    Box((20, 20.2), (-7.2, 7.2), CEILING_M + 0.1, "concrete"),
    Box((-0.2, 20.2), (-7.2, -7), CEILING_M + 0.1, "plasterboard"),
    Box((-0.2, 20.2), (7, 7.2), CEILING_M + 0.1, "glass"),  # the windows
)
FURNITURE = (
    Box((5.0, 5.5), (2.0, 2.5), CEILING_M + 0.1, "concrete"),  # pillars
    Box((5.0, 5.5), (-2.5, -2.0), CEILING_M + 0.1, "concrete"),
    Box((12.0, 12.5), (2.0, 2.5), CEILING_M + 0.1, "concrete"),
    Box((12.0, 12.5), (-2.5, -2.0), CEILING_M + 0.1, "concrete"),
    Box((15.5, 20.1), (-7.1, -4.0), CEILING_M + 0.1, "glass"),  # a meeting room
    Box((8.5, 9.7), (-0.6, 0.6), 2.3, "wood"),  # a telephone booth
    Box((8.0, 8.5), (4.4, 5.6), 2.0, "metal"),  # cabinets
    Box((9.0, 12.0), (-7.1, -6.5), 2.0, "metal"),
    Box((7.5, 9.1), (-4.6, -3.4), 0.75, "chipboard"),  # desks
    Box((14.5, 17.7), (4.4, 5.6), 0.75, "chipboard"),
)
FLOOR_M = ((3.0, 19.5), (-6.5, 6.5))  # where people walk
WIDEST_RAD = np.radians(58)  # from the base station's boresight
CLEARANCE_M = 0.35
SPEEDS_M_S = (0.7, 1.6)
HEIGHTS_M = (1.2, 1.5)
MOST_TURN_RAD_S = 0.6
BATCH = 300
SCOUTS = 60
CHECKED = 30
KEPT_PATHS = 14  # the strongest of each frame
DECIMALS = {"delay_s": 12, "gain_re": 7, "gain_im": 7}


def draw_routes() -> np.ndarray:
    """Positions [route, frame, axis] to the millimetre, along arcs."""
    random = np.random.default_rng(14)
    routes_m = []
    while len(routes_m) < ROUTES:
        turn_rad_s = random.uniform(-MOST_TURN_RAD_S, MOST_TURN_RAD_S)
        heading_rad = random.uniform(0, 2 * np.pi) + turn_rad_s * FRAME_S * np.arange(FRAMES)
        step_m = random.uniform(*SPEEDS_M_S) * FRAME_S
        steps_m = step_m * np.column_stack([np.cos(heading_rad), np.sin(heading_rad)])
        arc_m = random.uniform(*np.transpose(FLOOR_M)) + steps_m.cumsum(axis=0)
        if _fits(arc_m):
            routes_m.append(np.column_stack([arc_m, np.full(FRAMES, random.uniform(*HEIGHTS_M))]))
    return np.round(routes_m, 3)


def _fits(arc_m: np.ndarray) -> bool:
    x_m, y_m = (arc_m - BASE_STATION_M[:2]).T
    covered = np.abs(np.arctan2(y_m, x_m)).max() <= WIDEST_RAD
    bumps = any(_inside(arc_m, box[:2], CLEARANCE_M).any() for box in FURNITURE)
    return covered and _inside(arc_m, FLOOR_M).all() and not bumps


def build_office() -> Any:
    """With isotropic and vertically polarised antennas, and no receiver yet."""
    rt = import_sionna()
    scene = rt.load_scene()
    boxes = ROOM + FURNITURE
    scene.edit(add=[_scene_object(box, f"box{index}") for index, box in enumerate(boxes)])
    scene.frequency = CARRIER_HZ
    antenna = {"num_rows": 1, "num_cols": 1, "pattern": "iso", "polarization": "V"}
    scene.tx_array = rt.PlanarArray(**antenna)
    scene.rx_array = rt.PlanarArray(**antenna)
    scene.add(rt.Transmitter("tx0", position=list(BASE_STATION_M)))
    return scene


def powers(paths: np.ndarray) -> np.ndarray:
    real = PATH_COLUMNS.index("gain_re")
    return paths[:, real] ** 2 + paths[:, real + 1] ** 2


def strongest(paths: np.ndarray) -> np.ndarray:
    """They stay in order of delay."""
    return paths[np.sort(np.argsort(-powers(paths), kind="stable")[:KEPT_PATHS])]


def write_routes(out: Path, routes_m: np.ndarray, steps: list[np.ndarray]) -> None:
    counts = [len(paths) for paths in steps]
    if min(counts) == 0:
        sys.exit("No path reaches one of the steps. Move the furniture.")
    route, frame = np.divmod(np.repeat(np.arange(len(steps)), counts), FRAMES)
    columns = {"route": route, "time_s": (frame * FRAME_S).round(6)}
    columns["split"] = np.full(len(route), "test")
    for index, axis in enumerate("xyz"):
        columns[f"tx_{axis}"] = np.full(len(route), BASE_STATION_M[index])
    for index, axis in enumerate("xyz"):
        columns[f"rx_{axis}"] = routes_m[route, frame, index]
    for name, values in zip(PATH_COLUMNS, np.concatenate(steps).T, strict=True):
        columns[name] = values.round(DECIMALS.get(name, 4))
    write_table(columns, out, TABLE_FORMAT)


def main(out: Path) -> None:
    routes_m = draw_routes()
    receivers_m = routes_m.reshape(-1, 3)
    scene = build_office()
    solver = route_solver(receivers_m[:: len(receivers_m) // SCOUTS])
    steps: list[np.ndarray] = []
    with progress_bar("Tracing", len(receivers_m), show=True) as advance:
        for start in range(0, len(receivers_m), BATCH):
            steps += trace_steps(scene, solver, receivers_m[start : start + BATCH])
            advance(BATCH)
    sample = np.random.default_rng(1).choice(len(steps), CHECKED, replace=False)
    print(compare_with_plain_solver(scene, receivers_m[sample], [steps[at] for at in sample]))
    kept = [strongest(paths) for paths in steps]
    write_routes(out, routes_m, kept)
    shares = [
        powers(few).sum() / powers(paths).sum() for few, paths in zip(kept, steps, strict=True)
    ]
    print(
        f"Wrote {ROUTES} routes with {sum(map(len, kept)):,} of {sum(map(len, steps)):,} paths to "
        f"{out}. They hold {np.median(shares):.1%} of the median frame's power, and at least "
        f"{min(shares):.1%} of any."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else BUNDLED)
