"""Check the readers against the real packages: python scripts/check_tracers.py [SAMPLES].

One site is traced with sionna-rt and converted by deepmimo: from Sionna's export, as a dynamic
scenario, and from the same rays in MATLAB's and AODT's forms. Every reader must then give the
links of Sionna's own cir(). With a folder, this also stores the small files that the tests read.
A panel's beams and its rotation are compared with Sionna's own array, at both ends of a link.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from street_scene import CARRIER_HZ, SOLVER, TRANSMITTER_M, import_sionna, trace
from tracer_exports import Ray, write_aodt, write_matlab

from mmw_gym import Channels, Device, InputError, Panel
from mmw_gym.data.rays._links import unit_vectors
from mmw_gym.data.rays._load import load_channels
from mmw_gym.physics._rotations import attitude_matrix

TRANSMITTERS_M = (TRANSMITTER_M, (20.0, 3.0, 6.0))
# In the street, down both side streets, and inside a building, where no path arrives.
RECEIVERS_M = np.array(
    [
        [-20, 4, 1.5],
        [-3.5, -6, 1.5],
        [8, 1, 1.2],
        [-23, 16, 1.5],
        [24, -14, 1.5],
        [0, 20, 1.5],
        [-23, -22, 2.0],
    ]
)
# Both packages keep single precision, in which a phase of 30,000 rad is good to 0.004 rad.
TOLERANCES = {
    "ends_m": 1e-5,
    "length_m": 1e-4,
    "directions": 1e-5,
    "level_db": 1e-3,
    "phase_rad": 0.01,
    "los": 0,
}
SAMPLE_TENSORS = (
    "tau",
    "theta_t",
    "phi_t",
    "theta_r",
    "phi_r",
    "interactions",
    "sources",
    "targets",
)


def from_cir(paths: Any, receivers_m: np.ndarray = RECEIVERS_M) -> dict[str, np.ndarray]:
    """The expected columns, a path at a time and without any of our readers."""
    gains, delays_s = paths.cir(normalize_delays=False, out_type="numpy")
    angles = [getattr(paths, name).numpy() for name in ("phi_t", "theta_t", "phi_r", "theta_r")]
    rows = []
    for at in zip(*np.nonzero(paths.valid.numpy()), strict=True):
        rx, tx, path = at
        gain, ends_m = gains[rx, 0, tx, 0, path, 0], (*TRANSMITTERS_M[tx], *receivers_m[rx])
        los = abs(delays_s[at] * 299_792_458 - np.linalg.norm(receivers_m[rx] - ends_m[:3])) < 1e-3
        values = (delays_s[at], *(angle[at] for angle in angles), gain.real, gain.imag, los)
        rows.append((tx * len(RECEIVERS_M) + rx, *ends_m, *values))
    names = (
        "link tx_x tx_y tx_z rx_x rx_y rx_z delay_s aod_az_rad aod_zen_rad aoa_az_rad aoa_zen_rad "
        "gain_re gain_im los"
    )
    return dict(zip(names.split(), np.array(rows, float).T, strict=True))


def rays_of(paths: Any) -> list[Ray]:
    """With the gains of Paths.a, turned in double precision, since their delays are then exact."""
    gains, delays_s = paths.a[0].numpy() + 1j * paths.a[1].numpy(), paths.tau.numpy()
    vertices_m, bounces = paths.vertices.numpy(), paths.interactions.numpy() > 0
    rays = []
    for rx, tx, path in np.argwhere(paths.valid.numpy()).tolist():
        between_m = vertices_m[bounces[:, rx, tx, path], rx, tx, path]
        points_m = np.vstack([TRANSMITTERS_M[tx], between_m, RECEIVERS_M[rx]])
        delay_s = float(delays_s[rx, tx, path])
        gain = complex(gains[rx, 0, tx, 0, path]) * np.exp(-2j * np.pi * CARRIER_HZ * delay_s)
        rays.append(Ray(tx, rx, points_m, delay_s, gain))
    return rays


def comparable(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    ends_m = np.array([columns[f"{end}_{axis}"] for end in ("tx", "rx") for axis in "xyz"])
    order = np.lexsort((columns["aod_az_rad"], columns["delay_s"], *ends_m.round(3)))
    gain = (columns["gain_re"] + 1j * columns["gain_im"])[order]
    directions = [
        unit_vectors(columns[f"{end}_az_rad"], columns[f"{end}_zen_rad"]) for end in ("aod", "aoa")
    ]
    return {
        "ends_m": ends_m.T[order],
        "length_m": 299_792_458 * columns["delay_s"][order],
        "directions": np.hstack(directions)[order],
        "level_db": 20 * np.log10(np.abs(gain)),
        "phase_rad": np.angle(gain),
        "los": columns["los"][order].astype(float),
    }


def holds(name: str, passed: Any) -> bool:
    print(f"{'ok' if passed else 'FAILED'} {name}")
    return bool(passed)


def agrees(
    name: str, source: Any, expected: dict[str, np.ndarray], warns: str = "", **tolerances: float
) -> bool:
    """Whether the source has the expected links, and warns of nothing but `warns`."""
    channels = load_channels(source)
    said = channels.describe().get("assumptions", [])
    if [bool(warns) and warns in warning for warning in said] != [True] * bool(warns):
        return holds(f"{name}: it warns of {said}", False)
    found, wanted = comparable(channels.to_arrays()), comparable(expected)
    if len(found["los"]) != len(wanted["los"]) or len(channels) != len(set(expected["link"])):
        print(f"FAILED {name}: {channels}, where cir() has {len(wanted['los'])} paths")
        return False
    errors = {key: np.abs(found[key] - wanted[key]).max() for key in wanted}
    errors["phase_rad"] = np.abs(
        np.angle(np.exp(1j * (found["phase_rad"] - wanted["phase_rad"])))
    ).max()
    passed = all(errors[key] <= limit for key, limit in (TOLERANCES | tolerances).items())
    largest = ", ".join(f"{key} {error:.1e}" for key, error in errors.items())
    print(f"{'ok' if passed else 'FAILED'} {name}: {channels}\n    largest errors: {largest}")
    return passed


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        yield


def export(scene: Any, paths: Any, folder: str) -> str:
    from deepmimo.exporters.sionna_exporter import sionna_exporter

    solver = {"los": True, "specular_reflection": True, "diffuse_reflection": False, **SOLVER}
    solver |= {"synthetic_array": True, "max_num_paths_per_src": 1_000_000}
    with quietly():
        sionna_exporter(scene, paths, solver, folder)
    return folder


def convert(exported: str) -> Path:
    """The DeepMIMO scenario's folder, in the working directory."""
    import deepmimo

    with quietly():
        name = deepmimo.convert(exported, overwrite=True, vis_scene=False)
    return Path(deepmimo.get_scenario_folder(name))


def dataset_of(scenario: Path) -> Any:
    import deepmimo

    with quietly():
        return deepmimo.load(scenario.name)


def store_samples(samples: Path, paths: Any, scenario: Path, expected: dict[str, Any]) -> None:
    (samples / "deepmimo").mkdir(parents=True, exist_ok=True)
    for file in scenario.glob("*_t0*"):
        if not file.name.startswith("inter_pos"):
            shutil.copy(file, samples / "deepmimo")
    parameters = json.loads((scenario / "params.json").read_text())
    kept = {key: parameters[key] for key in ("version", "rt_params", "txrx_sets")}
    (samples / "deepmimo/params.json").write_text(json.dumps(kept, indent=2) + "\n")
    tensors = {name: np.asarray(getattr(paths, name)) for name in SAMPLE_TENSORS}
    np.savez_compressed(samples / "sionna-paths.npz", a=paths.a, _frequency=CARRIER_HZ, **tensors)
    table = np.column_stack(list(expected.values()))
    np.savetxt(samples / "sionna-cir.csv", table, "%.9g", ",", header=",".join(expected))


def check_static(scene: Any, paths: Any, samples: Path | None) -> list[bool]:
    expected, scenario = from_cir(paths), convert(export(scene, paths, "site"))
    dataset = dataset_of(scenario)
    load_channels(paths).save("site.csv")
    results = [
        agrees("Sionna RT", load_channels(paths, scene=scene), expected),
        agrees("Sionna RT without its scene", paths, expected, warns="face +x"),
        agrees("DeepMIMO's folder", scenario, expected),
        agrees("DeepMIMO's dataset", dataset, expected),
        agrees("a list of DeepMIMO's datasets", [dataset[0], dataset[1]], expected),
        agrees("our table", "site.csv", expected),
    ]
    if samples and all(results):
        store_samples(samples, paths, scenario, expected)

    bare = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[:, 0, :, 0][paths.valid.numpy()]
    table = expected | {"gain_re": bare.real, "gain_im": bare.imag}
    said = load_channels(table).describe().get("assumptions", [""])
    mended = load_channels(table, carrier_hz=CARRIER_HZ)
    return [
        *results,
        holds("a table of Paths.a is warned of", "carrier_hz" in said[0]),
        agrees("that table, with the carrier", mended, expected, warns="was added"),
    ]


def check_other_converters(paths: Any) -> list[bool]:
    from deepmimo.converters.matlab_rt import convert_matlab_rt_json

    expected, site = from_cir(paths), (rays_of(paths), np.array(TRANSMITTERS_M), RECEIVERS_M)
    write_matlab(Path("rays.json"), *site, CARRIER_HZ)
    budget = {"tx_power_dbw": -3.0, "tx_gain_db": 10.0, "rx_gain_db": 5.0}
    matlab = convert_matlab_rt_json(
        "rays.json", scenario_root="deepmimo_scenarios", scenario_name="matlab", **budget
    ).scenario_path
    write_aodt(Path("aodt"), *site, CARRIER_HZ)
    near = {"directions": 1e-4}  # from vertices in single precision
    return [
        agrees("DeepMIMO's folder from MATLAB", matlab, expected, **near),
        agrees("DeepMIMO's dataset from MATLAB", dataset_of(matlab), expected, **near),
        agrees("DeepMIMO's folder from AODT", convert("aodt"), expected, **near),
    ]


def check_dynamic() -> list[bool]:
    """Three scenes, in which all receivers move along x. Their names do not sort as text."""
    steps = []
    for step, number in enumerate((1, 2, 10)):
        receivers_m = RECEIVERS_M + np.array([0.25 * step, 0, 0])
        scene, paths = trace(receivers_m, TRANSMITTERS_M)
        export(scene, paths, f"moving/scene_{number}")
        steps.append(from_cir(paths, receivers_m))
        steps[-1]["link"] += 100 * step
    expected = {name: np.concatenate([step[name] for step in steps]) for name in steps[0]}

    def moves_on(channels: Channels) -> bool:
        columns = channels.to_arrays(routes=True)
        user = [int(route.rpartition(".")[2]) for route in columns["route"]]
        followed = np.allclose(columns["rx_x"], RECEIVERS_M[user, 0] + columns["time_s"])
        return followed and channels.describe()["frames"] == 3 * len(channels.route_labels())

    scenario, results = convert("moving"), []
    for name, source in (("folder", scenario), ("dataset", dataset_of(scenario))):
        channels = load_channels(source, frame_s=0.25)
        results.append(agrees(f"DeepMIMO's dynamic {name}", channels, expected))
        results.append(holds(f"its {len(channels.route_labels())} routes", moves_on(channels)))
    return results


def check_arrays(expected: dict[str, np.ndarray]) -> list[bool]:
    # The first of two antennas is a quarter of a wavelength off the centre.
    near = {"ends_m": 0.003, "length_m": 0.003, "directions": 1e-3, "level_db": 0.05}
    near["phase_rad"] = 0.01 + np.pi / 2
    results = []
    for synthetic in (True, False):
        scene, paths = trace(RECEIVERS_M, TRANSMITTERS_M, tx_antennas=2, synthetic_array=synthetic)
        channels = load_channels(paths, scene=scene)
        results.append(agrees(f"an array, {synthetic=}", channels, expected, "first ant", **near))
    return results


def check_turned_transmitters() -> list[bool]:
    """Our direction cosines, against the phase between two antennas of Sionna's own array."""
    from sionna.rt import PathSolver

    scene, straight = trace(RECEIVERS_M, TRANSMITTERS_M, tx_antennas=2)
    first, second = scene.transmitters.values()
    first.look_at(RECEIVERS_M[0].tolist())
    second.orientation = [2.8, 0.2, 0.0]
    paths = PathSolver(deterministic=True)(scene, **SOLVER)
    columns = load_channels(paths, scene=scene).to_arrays()
    ours = np.sin(columns["aod_az_rad"] - columns["tx_facing_rad"]) * np.sin(columns["aod_zen_rad"])
    gains = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[:, 0].transpose(1, 0, 3, 2)
    gains = gains[paths.valid.numpy().swapaxes(0, 1)]
    error_rad = np.abs(np.angle(gains[:, 1] / gains[:, 0] * np.exp(-1j * np.pi * ours))).max()

    scene.frequency = 3.5e9
    try:
        load_channels([straight, PathSolver()(scene, **SOLVER)])
        refusal = ""
    except InputError as error:
        refusal = str(error)
    return [
        holds(f"look_at and orientation: largest error {error_rad:.1e} rad", error_rad < 1e-3),
        holds("two carriers in one list are refused", "different carriers" in refusal),
    ]


def sionnas_gains(
    panel: Panel, angles_rad: np.ndarray, directions: np.ndarray, sends: bool
) -> np.ndarray:
    """Directions by beams, of Sionna's array with this orientation, in free space.

    The other end has both polarisations, so that it takes all the power.
    """
    rt = import_sionna()
    scene = rt.load_scene()
    scene.frequency = CARRIER_HZ
    shape = {"num_rows": panel.rows, "num_cols": panel.columns}
    array = rt.PlanarArray(**shape, pattern="tr38901", polarization="V")
    probe = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
    scene.tx_array, scene.rx_array = (array, probe) if sends else (probe, array)
    own, other = (rt.Transmitter, rt.Receiver) if sends else (rt.Receiver, rt.Transmitter)
    scene.add(own("panel", position=[0, 0, 0], orientation=angles_rad.tolist()))
    for index, direction in enumerate(directions):
        scene.add(other(f"probe{index}", position=(10 * direction).tolist()))
    paths = rt.PathSolver()(scene, max_depth=0)
    fields = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[..., 0]
    fields = fields[:, :, 0] if sends else fields[0].transpose(1, 2, 0)
    fields = fields * 4 * np.pi * 10 * CARRIER_HZ / 299_792_458  # less the loss over 10 m

    (grid,) = panel.beams
    u, v = (axis.ravel() for axis in np.meshgrid(grid.u, grid.v))
    _, y, z = array.normalized_positions.numpy()
    weights = np.exp(-2j * np.pi * (np.outer(y, u) + np.outer(z, v))) / np.sqrt(len(y))
    return (np.abs(fields @ weights) ** 2).sum(axis=1)


def check_panels() -> list[bool]:
    """A base station's panel that faces any way, and a handset's whose attitude turns it."""
    random = np.random.default_rng(38901)
    directions = random.normal(size=(60, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    grid = {"u_count": 5, "v_count": 3, "v_span": (-0.5, 0.2)}
    level = Panel(rows=4, columns=8, beams=grid)
    results = []
    for angles_deg in ((0, 10, 0), (150, -20, 10), (-70, 55, -120)):
        angles_rad = np.radians(angles_deg)
        facing = dict(zip(("bearing_deg", "downtilt_deg", "slant_deg"), angles_deg, strict=True))
        sent = Device([Panel(rows=4, columns=8, beams=grid, **facing)]).gains(directions)
        heard = Device([level]).gains(directions @ attitude_matrix(*angles_rad))
        for name, ours, sends in (("a panel facing", sent, True), ("an attitude of", heard, False)):
            theirs = sionnas_gains(level, angles_rad, directions, sends)
            compared = theirs > 1e-4 * theirs.max()  # single precision cannot follow a null
            error_db = np.abs(10 * np.log10(ours / theirs))[compared].max()
            summary = f"largest error {error_db:.1e} dB, over {compared.sum()} gains"
            results.append(holds(f"{name} {angles_deg}°: {summary}", error_db < 0.01))
    return results


def main(samples: Path | None) -> bool:
    warnings.simplefilter("ignore", UserWarning)  # each case checks its own, in describe()
    scene, paths = trace(RECEIVERS_M, TRANSMITTERS_M)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = check_static(scene, paths, samples)
        results += check_other_converters(paths) + check_dynamic()
    results += check_arrays(from_cir(paths)) + check_turned_transmitters()
    return all(results + check_panels())


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]).absolute() if len(sys.argv) > 1 else None))
