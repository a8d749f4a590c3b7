"""Check the readers against the real packages: python scripts/check_tracers.py [SAMPLES].

One site is traced with sionna-rt and converted by deepmimo. Every reader must then give the links
of Sionna's own cir(). With a folder, this also stores the small files that the tests read.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from street_scene import CARRIER_HZ, SOLVER, TRANSMITTER_M, trace

from mmw_gym.scenarios.channels._links import unit_vectors
from mmw_gym.scenarios.channels._load import load_channels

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


def from_cir(paths: Any) -> dict[str, np.ndarray]:
    """The expected columns, a path at a time and without any of our readers."""
    gains, delays_s = paths.cir(normalize_delays=False, out_type="numpy")
    angles = [getattr(paths, name).numpy() for name in ("phi_t", "theta_t", "phi_r", "theta_r")]
    rows = []
    for at in zip(*np.nonzero(paths.valid.numpy()), strict=True):
        rx, tx, path = at
        gain, ends_m = gains[rx, 0, tx, 0, path, 0], (*TRANSMITTERS_M[tx], *RECEIVERS_M[rx])
        los = abs(delays_s[at] * 299_792_458 - np.linalg.norm(RECEIVERS_M[rx] - ends_m[:3])) < 1e-3
        values = (delays_s[at], *(angle[at] for angle in angles), gain.real, gain.imag, los)
        rows.append((tx * len(RECEIVERS_M) + rx, *ends_m, *values))
    names = (
        "link tx_x tx_y tx_z rx_x rx_y rx_z delay_s aod_az_rad aod_zen_rad aoa_az_rad aoa_zen_rad "
        "gain_re gain_im los"
    )
    return dict(zip(names.split(), np.array(rows, float).T, strict=True))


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


def agrees(name: str, source: Any, expected: dict[str, np.ndarray], **tolerances: float) -> bool:
    channels = load_channels(source)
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


def convert(scene: Any, paths: Any) -> tuple[Path, Any]:
    """The DeepMIMO scenario's folder, in the working directory, and its dataset."""
    import deepmimo
    from deepmimo.exporters.sionna_exporter import sionna_exporter

    solver = {"los": True, "specular_reflection": True, "diffuse_reflection": False, **SOLVER}
    solver |= {"synthetic_array": True, "max_num_paths_per_src": 1_000_000}
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        sionna_exporter(scene, paths, solver, "site")
        name = deepmimo.convert("site", overwrite=True, vis_scene=False)
        return Path(deepmimo.get_scenario_folder(name)), deepmimo.load(name)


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


def main(samples: Path | None) -> bool:
    scene, paths = trace(RECEIVERS_M, TRANSMITTERS_M)
    expected = from_cir(paths)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        scenario, dataset = convert(scene, paths)
        load_channels(paths).save("site.csv")
        results = [
            agrees("Sionna RT", paths, expected),
            agrees("DeepMIMO's folder", scenario, expected),
            agrees("DeepMIMO's dataset", dataset, expected),
            agrees("our table", "site.csv", expected),
        ]
        if samples and all(results):
            store_samples(samples, paths, scenario, expected)
    # The first of two antennas is a quarter of a wavelength off the centre.
    for synthetic in (True, False):
        paths = trace(RECEIVERS_M, TRANSMITTERS_M, tx_antennas=2, synthetic_array=synthetic)[1]
        near = {
            "ends_m": 0.003,
            "length_m": 0.003,
            "directions": 1e-3,
            "level_db": 0.05,
            "phase_rad": 0.01 + np.pi / 2,
        }
        results.append(agrees(f"an array, {synthetic=}", paths, expected, **near))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]).absolute() if len(sys.argv) > 1 else None))
