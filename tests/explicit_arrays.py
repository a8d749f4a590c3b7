"""Panels by explicit weights and SciPy's rotations: a reference that shares no code with ours."""

import numpy as np
from scipy.spatial.transform import Rotation

from mmw_gym import Device, Panel


def rotation(bearing_deg, downtilt_deg, slant_deg):
    return Rotation.from_euler("ZYX", [bearing_deg, downtilt_deg, slant_deg], True).as_matrix()


def random_directions(rng, count):
    directions = rng.normal(size=(count, 3))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def amplitudes(device, directions):
    """The root of the element's gain times a^H f: directions by beams, narrow then broadcast."""
    directions = np.atleast_2d(directions)
    beams = []
    for kind in ("beams", "broadcast_beams"):
        for panel in device.panels:
            local = directions @ rotation(panel.bearing_deg, panel.downtilt_deg, panel.slant_deg)
            azimuth = np.degrees(np.arctan2(local[:, 1], local[:, 0]))
            elevation = np.degrees(np.arcsin(np.clip(local[:, 2], -1, 1)))
            loss_db = 12 * (azimuth**2 + elevation**2) / panel.element_width_deg**2
            element_db = panel.element_peak_dbi - np.minimum(loss_db, panel.element_floor_db)
            for grid in getattr(panel, kind):
                rows, columns = grid.rows or panel.rows, grid.columns or panel.columns
                z, y = np.indices((rows, columns)).reshape(2, -1)
                places = np.stack([y - y.mean(), z - z.mean()])
                response = np.exp(1j * np.pi * local[:, 1:] @ places)
                for v0 in np.linspace(*grid.v_span, 2 * grid.v_count + 1)[1::2]:
                    for u0 in np.linspace(*grid.u_span, 2 * grid.u_count + 1)[1::2]:
                        weights = np.exp(1j * np.pi * np.array([u0, v0]) @ places) / len(y) ** 0.5
                        beams.append(10 ** (element_db / 20) * (response.conj() @ weights))
    return np.stack(beams, axis=1)


def body_amplitude(arrival):
    azimuth = np.degrees(np.arctan2(arrival[1], arrival[0]))
    zenith = np.degrees(np.arccos(arrival[2]))
    return 10**-1.5 if abs(azimuth) > 120 and 60 <= zenith <= 140 else 1.0


def random_device(rng, most_antennas=16):
    """Up to three panels that face anywhere, with narrow, wide and broadcast beams."""

    def grid(rows, columns):
        return {
            "rows": rows,
            "columns": columns,
            "u_count": int(rng.integers(2, 6)) if columns > 1 else 1,
            "v_count": int(rng.integers(1, 4)) if rows > 1 else 1,
            "u_span": (rng.uniform(-1, 0), rng.uniform(0, 1)),
            "v_span": (rng.uniform(-1, 0), rng.uniform(0, 1)),
        }

    def panel():
        rows, columns = rng.integers((1, 2), most_antennas + 1).tolist()
        fewer = rng.integers(1, (rows + 1, columns + 1)).tolist()
        return Panel(
            rows=rows,
            columns=columns,
            bearing_deg=rng.uniform(-180, 180),
            downtilt_deg=rng.uniform(-90, 90),
            slant_deg=rng.uniform(-180, 180),
            element_width_deg=rng.uniform(40, 150),
            element_floor_db=rng.uniform(10, 40),
            element_peak_dbi=rng.uniform(0, 10),
            beams=[grid(rows, columns), grid(*fewer)],
            broadcast_beams=grid(*fewer),
        )

    return Device([panel() for _ in range(rng.integers(1, 4))])
