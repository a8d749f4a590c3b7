"""Traced rays in the forms that MATLAB and NVIDIA's AODT export, for DeepMIMO's converters."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S


class Ray(NamedTuple):
    tx: int
    rx: int
    points_m: np.ndarray  # the transmitter, each reflection, and the receiver
    delay_s: float
    gain: complex  # with exp(-2j pi fc tau)


def write_matlab(
    file: Path, rays: list[Ray], tx_m: np.ndarray, rx_m: np.ndarray, carrier_hz: float
) -> None:
    """The JSON that DeepMIMO's converter for MATLAB reads, with the properties of comm.Ray."""

    def angles_deg(toward: np.ndarray) -> list[float]:
        x, y, z = toward
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()

    def properties(index: int, ray: Ray) -> dict[str, Any]:
        points = ray.points_m.tolist()
        return {
            "index": index,
            "line_of_sight": len(points) == 2,
            "transmitter_location_m": points[0],
            "receiver_location_m": points[-1],
            "path_loss_db": -20 * np.log10(abs(ray.gain)),
            "phase_shift_rad": -np.angle(ray.gain) % (2 * np.pi),
            "propagation_delay_s": ray.delay_s,
            "propagation_distance_m": ray.delay_s * SPEED_OF_LIGHT_M_S,
            "angle_of_departure_deg": angles_deg(ray.points_m[1] - ray.points_m[0]),
            "angle_of_arrival_deg": angles_deg(ray.points_m[-2] - ray.points_m[-1]),
            "num_interactions": len(points) - 2,
            "interactions": [{"Type": "Reflection", "Location": point} for point in points[1:-1]],
            "path_coordinates_m": points,
        }

    links: list[dict[str, Any]] = []
    for tx, rx in np.ndindex(len(tx_m), len(rx_m)):
        own = [ray for ray in rays if (ray.tx, ray.rx) == (tx, rx)]
        links.append(
            {"index": len(links) + 1, "tx_index": tx + 1, "rx_index": rx + 1, "num_rays": len(own)}
            | {"tx_position_m": tx_m[tx].tolist(), "rx_position_m": rx_m[rx].tolist()}
            | {"rays": [properties(index, ray) for index, ray in enumerate(own, 1)]}
        )
    sites = {
        name: [{"index": at, "antenna_position_m": one} for at, one in enumerate(ends.tolist(), 1)]
        for name, ends in (("transmitters", tx_m), ("receivers", rx_m))
    }
    scene = {"coordinate_system": "cartesian", "frequency_hz": carrier_hz}
    export = {"metadata": {}, "scene": scene, "propagation_model": {}, "links": links, **sites}
    file.write_text(json.dumps(export | {"num_tx": len(tx_m), "num_rx": len(rx_m)}))


def write_aodt(
    folder: Path, rays: list[Ray], tx_m: np.ndarray, rx_m: np.ndarray, carrier_hz: float
) -> None:
    """The Parquet tables that DeepMIMO's converter for AODT reads. Lengths are in centimetres."""
    import pyarrow as pa
    import pyarrow.parquet

    def zeros(names: str) -> dict[str, Any]:
        return dict.fromkeys(names.split(), 0)

    def point(place_m: np.ndarray) -> dict[str, float]:
        return dict(zip("123", 100 * place_m, strict=True))

    def cir(tx: int, rx: int) -> dict[str, Any]:
        own = [ray for ray in rays if (ray.tx, ray.rx) == (tx, rx)]
        return {"time_idx": 0, "ru_id": tx, "ue_id": rx, "ue_ant_el": 0} | {
            "cir_re": [ray.gain.real for ray in own],
            "cir_im": [ray.gain.imag for ray in own],
            "cir_delay": [ray.delay_s for ray in own],
        }

    panel = zeros(
        "panel_id panel_name antenna_names frequencies thetas phis dual_polarized "
        "antenna_spacing_horz antenna_spacing_vert antenna_roll_angle_first_polz "
        "antenna_roll_angle_second_polz"
    ) | {"antenna_pattern_indices": [0], "reference_freq": carrier_hz}
    station = zeros(
        "position radiated_power mech_tilt mech_azimuth subcarrier_spacing fft_size du_id "
        "du_manual_assign"
    )
    user = zeros(
        "is_manual is_manual_mobility radiated_power height mech_tilt is_indoor_mobility "
        "bler_target batch_indices waypoint_ids waypoint_points waypoint_stops waypoint_speeds "
        "trajectory_ids trajectory_points trajectory_stops trajectory_speeds route_orientations "
        "route_speeds route_times"
    )
    material = zeros(
        "itu_r_p2040_a itu_r_p2040_b itu_r_p2040_c itu_r_p2040_d scattering_xpd rms_roughness "
        "scattering_coeff exponent_alpha_r exponent_alpha_i lambda_r thickness_m"
    )
    settings = {"num_scene_interactions_per_ray": 3, "num_emitted_rays_in_thousands": 100}
    tables = {
        "scenario": [settings | {"slots_per_batch": 1, "name": "street"}],
        "panels": [panel | {"num_loc_antenna_horz": 1, "num_loc_antenna_vert": 1}],
        "patterns": [zeros("pattern_id pattern_type")],
        "materials": [material | {"label": "wall"}],
        "rus": [station | {"ID": tx, "panel": [0]} for tx in range(len(tx_m))],
        "ues": [
            user | {"ID": rx, "panel": [0], "route_positions": [[point(place_m)]]}
            for rx, place_m in enumerate(rx_m)
        ],
        "raypaths": [
            {"time_idx": 0, "ru_id": tx, "ue_id": rx, "points": list(map(point, points_m))}
            | {"interaction_types": ["emission", *["reflection"] * len(points_m[2:]), "reception"]}
            for tx, rx, points_m, _, _ in rays
        ],
        "cirs": [cir(*pair) for pair in sorted({(ray.tx, ray.rx) for ray in rays})],
    }
    folder.mkdir()
    for name, rows in tables.items():
        pyarrow.parquet.write_table(pa.Table.from_pylist(rows), folder / f"{name}.parquet")
