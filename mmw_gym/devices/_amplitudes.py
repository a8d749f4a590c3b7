"""Each beam's amplitude toward a direction, and its slope, which the bounds need.

A panel's beams have zero phase at its centre, so their amplitudes are real. A pattern table has no
phases: its beams get the roots of their gains.
"""

import math

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.devices._kernels import device_record, table_cell
from mmw_gym.devices._panel import active_antennas
from mmw_gym.devices._records import DeviceRecord

_POLE = 1e-9  # nearer than this to straight up or down, a direction has no azimuth


def tangents(direction: np.ndarray) -> np.ndarray:
    """Two unit vectors across a direction, as rows: toward greater azimuth, and elevation."""
    x, y, z = direction
    level = math.hypot(x, y)
    cosine, sine = (x / level, y / level) if level > _POLE else (1.0, 0.0)
    return np.array([[-sine, cosine, 0.0], [-z * cosine, -z * sine, level]])


def amplitudes_and_slopes(device: Device, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each beam, narrow then broadcast: its amplitude, and that one's gradient.

    Both the direction and the gradient are in the device's frame. Only the gradient's part across
    the direction has a meaning.
    """
    record = device_record(device)
    if not device.panels:
        return _of_table(record, device.gains(direction), direction)
    values = np.empty(record.count)
    gradients = np.empty((record.count, 3))
    for panel, packed in zip(device.panels, record.panels, strict=True):
        attitude = packed["attitude"]
        local = direction @ attitude
        element, element_gradient = _element(packed, local)
        firsts = record.grids["beam"][packed["first_grid"] : packed["stop_grid"]]
        for grid, first in zip(panel.beams + panel.broadcast_beams, firsts, strict=True):
            rows, columns = active_antennas(panel, grid)
            across, across_slope = _line(columns, local[1] - np.array(grid.u))
            upward, upward_slope = _line(rows, local[2] - np.array(grid.v))
            array = np.outer(upward, across).ravel()
            gradient = np.outer(array, element_gradient)
            gradient[:, 1] += element * np.outer(upward, across_slope).ravel()
            gradient[:, 2] += element * np.outer(upward_slope, across).ravel()
            values[first : first + grid.count] = element * array
            gradients[first : first + grid.count] = gradient @ attitude.T
    return values, gradients


def _line(antennas: int, apart: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a^H f of a line of antennas, at each distance in u from its steering, and its derivative."""
    rates = math.pi * (np.arange(antennas) - (antennas - 1) / 2)
    phases = np.outer(apart, rates)
    norm = math.sqrt(antennas)
    return np.cos(phases).sum(axis=1) / norm, -(np.sin(phases) * rates).sum(axis=1) / norm


def _element(panel: np.void, local: np.ndarray) -> tuple[float, np.ndarray]:
    """The root of an element's gain, and its gradient in the panel's frame."""
    level = math.hypot(local[0], local[1])
    azimuth = math.atan2(local[1], local[0])
    elevation = math.atan2(local[2], level)
    loss = panel["curvature"] * (azimuth**2 + elevation**2)
    amplitude = math.sqrt(panel["peak"] * math.exp(-min(loss, panel["floor"])))
    if loss >= panel["floor"] or level < _POLE:
        return amplitude, np.zeros(3)
    outward = np.array([azimuth / level, elevation]) @ tangents(local)
    return amplitude, -amplitude * panel["curvature"] * outward


def _of_table(
    record: DeviceRecord, gains: np.ndarray, direction: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes are those between the amplitudes at the cell's corners.

    Those of the interpolated dB would be far too steep beside a null.
    """
    corner, right, up = table_cell(record, *direction)
    level = math.hypot(direction[0], direction[1])
    if corner < 0 or level < _POLE:
        return np.sqrt(gains), np.zeros((record.count, 3))
    row, column = divmod(corner // record.count, len(record.azimuths_rad))
    table = record.table.reshape(len(record.elevations_rad), len(record.azimuths_rad), -1)
    cell = table[row : row + 2, column : column + 2].astype(np.float64)
    corners = np.sqrt(record.peak * np.exp(cell))
    width = np.diff(record.azimuths_rad)[column] * level
    height = np.diff(record.elevations_rad)[row]
    by_azimuth = np.array([1 - up, up]) @ (corners[:, 1] - corners[:, 0]) / width
    by_elevation = np.array([1 - right, right]) @ (corners[1] - corners[0]) / height
    return np.sqrt(gains), np.column_stack([by_azimuth, by_elevation]) @ tangents(direction)
