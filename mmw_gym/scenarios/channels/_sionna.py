"""The `Paths` of Sionna RT, read without importing that package."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mmw_gym.scenarios.channels._arrays import read_arrays
from mmw_gym.scenarios.channels._links import SiteLinks, joined, require_few_paths
from mmw_gym.scenarios.channels._phases import propagation
from mmw_gym.support._errors import InputError

SOURCE = "Sionna RT paths"
_ANGLES = {
    "aod_az_rad": "phi_t",
    "aod_zen_rad": "theta_t",
    "aoa_az_rad": "phi_r",
    "aoa_zen_rad": "theta_r",
}


def is_sionna(source: object) -> bool:
    return all(hasattr(source, name) for name in ("a", "tau", "theta_t", "sources"))


def read_sionna(batches: Sequence[Any], carrier_hz: float | None) -> SiteLinks:
    """A link for each transmitter and receiver. Receivers are numbered on through the batches."""
    parts, receivers = [], 0
    for paths in batches:
        try:
            parts.append(_read_batch(paths, carrier_hz, receivers))
        except InputError:
            raise
        except (AttributeError, IndexError, TypeError, ValueError) as error:
            raise InputError(
                f"These {SOURCE} cannot be read ({error}). "
                "Pass what PathSolver returns, in Sionna RT 1.0 or later."
            ) from None
        receivers += paths.a[0].shape[0]
        require_few_paths(SOURCE, sum(len(part.gain) for part in parts))
    return joined(parts)


def _read_batch(paths: Any, carrier_hz: float | None, first_receiver: int) -> SiteLinks:
    # Paths has no public carrier, and cir() would apply its phase in single precision.
    own_hz = getattr(paths, "_frequency", None)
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

    def first_antennas(points: Any, devices: int) -> np.ndarray:
        return np.asarray(points).T.reshape(devices, -1, 3)[:, 0]

    delay_s = by_link(paths.tau)
    bounces = np.asarray(paths.interactions).any(axis=0)
    arrays = {
        "link": [
            f"tx{tx}-rx{first_receiver + rx}"
            for tx in range(transmitters)
            for rx in range(receivers)
        ],
        "tx": np.repeat(first_antennas(paths.sources, transmitters), receivers, axis=0),
        "rx": np.tile(first_antennas(paths.targets, receivers), (transmitters, 1)),
        "delay_s": delay_s,
        **{column: by_link(getattr(paths, name)) for column, name in _ANGLES.items()},
        "gain": (by_link(real) + 1j * by_link(imaginary)) * propagation(delay_s, carrier_hz),
        "los": ~by_link(bounces),
    }
    links = read_arrays(arrays, SOURCE, {**_ANGLES, "delay_s": "tau"})
    notes = ["The gains are those between the first antennas of Sionna's arrays."]
    return links.with_notes(*notes * (rx_ports * tx_ports > 1), carrier_hz=carrier_hz)
