"""The `Paths` of Sionna RT, read without importing that package."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmw_gym.data.rays._columns import FACING
from mmw_gym.data.rays._links import SiteLinks, joined, require_few_paths, require_one_carrier
from mmw_gym.data.rays._phases import propagation
from mmw_gym.data.rays._routes import Steps, steps_by_label
from mmw_gym.data.rays.table._arrays import read_tracers_arrays
from mmw_gym.support._errors import InputError

SOURCE = "Sionna RT paths"
_ANGLES = {
    "aod_az_rad": "phi_t",
    "aod_zen_rad": "theta_t",
    "aoa_az_rad": "phi_r",
    "aoa_zen_rad": "theta_r",
}
_SAME_PLACE_M, _LEVEL_RAD = 0.01, 1e-3


def is_sionna(source: object) -> bool:
    # DeepMIMO's datasets answer an unknown attribute with a KeyError.
    return {"a", "tau", "theta_t", "sources"} <= set(dir(source))


def read_sionna(
    batches: Sequence[Any], scene: Any, carrier_hz: float | None, as_steps: bool = False
) -> SiteLinks:
    """A link for each transmitter and receiver.

    Receivers are numbered on through the batches. Or each batch is a time step of the same devices,
    and each transmitter and receiver are a route.
    """
    scenes = scene if isinstance(scene, list | tuple) else [scene] * len(batches)
    if len(scenes) != len(batches):
        raise InputError(
            f"There are {len(scenes)} scenes for {len(batches)} Paths. Give one, or one for each."
        )
    parts, receivers = [], 0
    ends_m = []
    for step, (paths, scene) in enumerate(zip(batches, scenes, strict=True)):
        try:
            routes = _labels(paths, 0 if as_steps else receivers)
            labels = [_step_label(route, step) for route in routes] if as_steps else routes
            parts.append(_read_batch(paths, scene, carrier_hz, labels))
            ends_m.append(_ends_m(paths))
        except InputError:
            raise
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"These {SOURCE} cannot be read ({error}). Pass what PathSolver returns, in "
                "Sionna RT 1.0 or later, and as scene the one that it was given."
            ) from None
        receivers += paths.a[0].shape[0]
        require_few_paths(SOURCE, sum(len(part.gain) for part in parts))
    require_one_carrier(f"These {SOURCE}", [part.carrier_hz for part in parts])
    if len({part.facing_rad is None for part in parts}) > 1:
        raise InputError("Some of these Paths have no scene. Give one for each.")
    links = joined(parts)
    return links.with_notes(steps=_steps(batches, links, ends_m)) if as_steps else links


def _labels(paths: Any, first_receiver: int) -> list[str]:
    receivers, _, transmitters, *_ = paths.a[0].shape
    return [
        f"tx{tx}-rx{first_receiver + rx}" for tx in range(transmitters) for rx in range(receivers)
    ]


def _step_label(route: str, step: int) -> str:
    return f"{route}-t{step}"


def _antennas_m(points: Any, devices: int) -> np.ndarray:
    return np.asarray(points).T.reshape(devices, -1, 3)


def _ends_m(paths: Any) -> np.ndarray:
    """[link, transmitter or receiver, xyz], at the first antennas."""
    receivers, _, transmitters, *_ = paths.a[0].shape
    tx_m = np.repeat(_antennas_m(paths.sources, transmitters)[:, 0], receivers, axis=0)
    rx_m = np.tile(_antennas_m(paths.targets, receivers)[:, 0], (transmitters, 1))
    return np.stack([tx_m, rx_m], axis=1)


def _steps(batches: Sequence[Any], links: SiteLinks, ends_m: list[np.ndarray]) -> Steps:
    routes = _labels(batches[0], 0)
    for step, paths in enumerate(batches):
        if _labels(paths, 0) != routes:
            raise InputError(
                f"With frame_s, these {SOURCE} are time steps, but step {step} has other numbers "
                "of transmitters or receivers than step 0. Trace the same devices at every step."
            )
    steps = range(len(batches))
    labels = [_step_label(route, step) for step in steps for route in routes]
    time = np.repeat(steps, len(routes))
    places_m = np.concatenate(ends_m, dtype=np.float64)
    return steps_by_label(links.labels, labels, routes * len(steps), time, places_m, timed=False)


def _read_batch(paths: Any, scene: Any, carrier_hz: float | None, labels: list[str]) -> SiteLinks:
    # Paths has no public carrier, and cir() would apply its phase in single precision.
    own_hz = getattr(paths, "_frequency", getattr(scene, "frequency", None))
    carrier_hz = carrier_hz if own_hz is None else float(np.ravel(own_hz)[0])
    if carrier_hz is None:
        raise InputError(f"These {SOURCE} state no carrier. Set carrier_hz to scene.frequency.")
    real, imaginary = (np.asarray(part) for part in paths.a)
    receivers, rx_ports, transmitters, tx_ports, slots = real.shape

    def by_link(tensor: Any) -> np.ndarray:
        """[receiver, (port,) transmitter, (port,) path] to [link, path], at the first ports."""
        array = np.asarray(tensor)
        array = array[:, 0, :, 0] if array.ndim == 5 else array
        return array.swapaxes(0, 1).reshape(transmitters * receivers, slots)

    delay_s, sources_m = by_link(paths.tau), _antennas_m(paths.sources, transmitters)
    bounces = np.asarray(paths.interactions).any(axis=0)
    ends_m = _ends_m(paths)
    arrays = {
        "link": labels,
        "tx": ends_m[:, 0],
        "rx": ends_m[:, 1],
        "delay_s": delay_s,
        **{column: by_link(getattr(paths, name)) for column, name in _ANGLES.items()},
        "gain": (by_link(real) + 1j * by_link(imaginary)) * propagation(delay_s, carrier_hz),
        "los": ~by_link(bounces),
    }
    assumed = ["The gains are those between the first antennas of Sionna's arrays."]
    assumed *= rx_ports * tx_ports > 1
    if scene is not None:
        facing_rad, tilt_rad = _array_directions(scene, sources_m.mean(axis=1))
        arrays[FACING] = np.repeat(facing_rad, receivers)
        if tilt_rad > _LEVEL_RAD:
            assumed.append(
                "A transmitter is rolled, so that its array's axis is "
                f"{math.degrees(tilt_rad):.3g} degrees off the horizontal. It is taken as level."
            )
    links = read_tracers_arrays(arrays, SOURCE, {**_ANGLES, "delay_s": "tau"})
    doubt = (
        "Paths do not say where the transmitter faces, so it is taken to face +x. "
        "Pass scene= too, or set tx_azimuth_rad."
    )
    doubts = {"facing_doubt": doubt} if scene is None else {}
    return links.assuming(*assumed, carrier_hz=carrier_hz, **doubts)


def _array_directions(scene: Any, centres_m: np.ndarray) -> tuple[np.ndarray, float]:
    """The azimuth that each transmitter faces, and how far any array's axis is off level."""
    devices = list(scene.transmitters.values())
    place_m = np.array([np.ravel(device.position) for device in devices], float).reshape(-1, 3)
    if place_m.shape != centres_m.shape or np.abs(place_m - centres_m).max() > _SAME_PLACE_M:
        raise InputError(
            "The scene's transmitters are not where these Paths start. Give the scene as it was "
            "when they were traced, or set tx_azimuth_rad in its place."
        )
    # Sionna turns a device about z, y and x, and lays its array's columns along its own y.
    yaw, pitch, roll = np.array([np.ravel(device.orientation) for device in devices], float).T
    level = np.where(np.cos(roll) < 0, -1, 1)  # upside down, an array still faces the same way
    facing_rad = yaw - np.arctan2(level * np.sin(pitch) * np.sin(roll), level * np.cos(roll))
    facing_rad = np.where(
        np.abs(facing_rad) > math.pi, np.angle(np.exp(1j * facing_rad)), facing_rad
    )
    return facing_rad, float(np.abs(np.arcsin(np.cos(pitch) * np.sin(roll))).max())
