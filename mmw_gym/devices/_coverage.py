"""How well a device's beams cover the sphere."""

from typing import Any

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.devices._directions import angles_deg, even_directions

_DIRECTIONS = 40_000  # about 1° apart
_AT_ONCE = 2000
_LEAST_GAIN = 1e-30


def best_beams(device: Device, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best beam's gain in dBi toward each direction, and its index.

    Each has a row for the beams, and one for the broadcast beams if there are any.
    """
    narrow = len(device.beams)
    kinds = [slice(narrow), slice(narrow, None)][: 1 + bool(device.broadcast_beams)]
    gain = np.empty((len(kinds), len(directions)))
    index = np.empty(gain.shape, int)
    for start in range(0, len(directions), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        gains = device.gains(directions[part])
        for row, kind in enumerate(kinds):
            gain[row, part] = gains[:, kind].max(axis=1)
            index[row, part] = gains[:, kind].argmax(axis=1)
    return 10 * np.log10(np.maximum(gain, _LEAST_GAIN)), index


def spherical_gains_dbi(device: Device) -> np.ndarray:
    """The gains of `best_beams`, in directions that each stand for an equal part of the sphere."""
    return best_beams(device, even_directions(_DIRECTIONS))[0]


def coverage(device: Device) -> dict[str, Any]:
    """The figures of `mmw-gym device`, for the beams and for the broadcast beams."""
    peaks = np.array([beam.direction for beam in device.beams + device.broadcast_beams])
    at_peaks_dbi, _ = best_beams(device, peaks)
    figures: dict[str, Any] = {"beams": None, "broadcast_beams": None}
    for row, gains_dbi in enumerate(spherical_gains_dbi(device)):
        peak_dbi = max(gains_dbi.max(), at_peaks_dbi[row].max())
        figures["broadcast_beams" if row else "beams"] = {
            "peak_dbi": float(peak_dbi),
            "median_dbi": float(np.median(gains_dbi)),
            "share_within_3_db": float(np.mean(gains_dbi >= peak_dbi - 3)),
            "share_within_10_db": float(np.mean(gains_dbi >= peak_dbi - 10)),
            "share_above_0_dbi": float(np.mean(gains_dbi > 0)),
        }
    return figures


def beam_list(device: Device) -> list[dict[str, Any]]:
    """Each beam, narrow then broadcast, with where it points and its gain there."""
    beams = device.beams + device.broadcast_beams
    directions = np.array([beam.direction for beam in beams])
    azimuths_deg, elevations_deg = angles_deg(directions)
    gains = np.maximum(np.diag(device.gains(directions)), _LEAST_GAIN)
    return [
        {
            "label": beam.label,
            "broadcast": index >= len(device.beams),
            "panel": beam.panel,
            "azimuth_deg": float(azimuths_deg[index]),
            "elevation_deg": float(elevations_deg[index]),
            "gain_dbi": float(10 * np.log10(gains[index])),
        }
        for index, beam in enumerate(beams)
    ]
