"""A device's linear power gains toward one unit direction (x, y, z) of its own frame.

A panel's beam has its element's gain times `line(columns, u - u0) line(rows, v - v0)`, where
`line(n, x) = sin²(n pi x / 2) / (n sin²(pi x / 2))`. A pattern table's dB are interpolated.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.devices._panel import MOST_PANELS
from mmw_gym.devices._records import COS, COS_N, SIN, SIN_N, DeviceRecord
from mmw_gym.numerics._elementary import _series, cispi, exp32
from mmw_gym.numerics._jit import Record, inlined, jitable, kernel
from mmw_gym.physics._rotations import to_device

if TYPE_CHECKING:
    from mmw_gym.devices._device import Device

Index = Any  # a Python integer, or one of NumPy's

BODY_GAIN = 1e-3
_BODY_TOP = 0.5  # the cosine of a zenith of 60°
_BODY_BOTTOM = -0.766044443118978  # and of 140°

# atan(t) / t in powers of t², fitted on [0, 1], where it errs by under 4e-8 rad.
_ARCTANGENT = (
    0.99999933557,
    -0.3332986077,
    0.19946565489,
    -0.13908628758,
    0.09642195358,
    -0.05591230061,
    0.02186294022,
    -0.00405456246,
)
_EDGE_RAD = 1e-6  # so that error does not put a table's own last points outside it
_ON_PEAK = 1e-14  # a squared sine below which `line` is 0 / 0 but for rounding


def device_record(device: "Device") -> DeviceRecord:
    """What the functions here read. Every device's has the same Numba type. Do not write to it."""
    return device._record


def gain_workspace(device: "Device") -> np.ndarray:
    """The `scratch` of `all_gains` and `broadcast_gains`. Each thread needs its own."""
    return np.zeros(MOST_PANELS + int(device._record.grids["u_count"].max(initial=1)))


@jitable
def all_gains(
    record: DeviceRecord, x: float, y: float, z: float, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Write every beam's gain to `out[: record.count]`: the narrow beams, then the broadcast."""
    if len(record.panels):
        _panel_gains(record, False, x, y, z, scratch, out)
    else:
        _table_gains(record, 0, x, y, z, out)


@inlined
def broadcast_gains(
    record: DeviceRecord, x: float, y: float, z: float, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Write the broadcast beams' gains to the start of `out`."""
    if len(record.panels):
        _panel_gains(record, True, x, y, z, scratch, out)
    else:
        _table_gains(record, record.narrow, x, y, z, out)


@inlined
def beam_gain(record: DeviceRecord, beam: int, x: float, y: float, z: float) -> float:
    """One beam's gain, with the same bits as in `all_gains`, whose index it takes."""
    if len(record.panels) == 0:
        corner, right, up = table_cell(record, x, y, z)
        if corner < 0:
            return _least_gain(record)
        return _interpolated(record, corner + beam, right, up)
    steered = record.beams[beam]
    grid = record.grids[steered.grid]
    panel = record.panels[grid.panel]
    element = _element_gain(panel, _element_loss(panel, x, y, z))
    u_phasor, v_phasor = _phasors(panel, x, y, z)
    columns = np.int64(grid.columns)
    rows = np.int64(grid.rows)
    across = _line(columns, u_phasor, _raised(u_phasor, columns), record.steerings, steered.u)
    upward = _line(rows, v_phasor, _raised(v_phasor, rows), record.steerings, steered.v)
    return element / (rows * columns) * upward * across


@inlined
def body_gain(x: float, y: float, z: float) -> float:
    """What the user's body leaves of a path that arrives from this direction of the handset's.

    It shadows azimuths beyond ±120°, at zeniths from 60° to 140° (TR 38.901, 7.6.4.1).
    """
    behind = (x < 0) & (y * y < 3 * x * x)
    return BODY_GAIN if behind & (z <= _BODY_TOP) & (z >= _BODY_BOTTOM) else 1.0


@kernel
def gains_toward(
    record: DeviceRecord, directions: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """`all_gains` for each row of `directions`."""
    for row in range(len(directions)):
        x, y, z = directions[row, 0], directions[row, 1], directions[row, 2]
        all_gains(record, x, y, z, scratch, out[row])


@inlined
def _arctangent(y: float, x: float) -> float:
    """atan2."""
    ratio = min(abs(x), abs(y)) / max(abs(x), abs(y), 1e-300)
    angle = ratio * _series(_ARCTANGENT, ratio * ratio)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return math.copysign(angle, y)


@inlined
def _angles(x: float, y: float, z: float) -> tuple[float, float]:
    """The azimuth and the elevation."""
    return _arctangent(y, x), _arctangent(z, math.sqrt(x * x + y * y))


@inlined
def _element_loss(panel: Record, x: float, y: float, z: float) -> float:
    """In nepers below the element's peak."""
    ahead, u, v = to_device(panel.attitude, x, y, z)
    azimuth, elevation = _angles(ahead, u, v)
    return min(panel.curvature * (azimuth * azimuth + elevation * elevation), panel.floor)


@inlined
def _element_gain(panel: Record, loss: float) -> float:
    return panel.peak * np.float64(exp32(np.float32(-loss)))


@inlined
def _phasors(panel: Record, x: float, y: float, z: float) -> tuple[complex, complex]:
    """Of pi u / 2 and pi v / 2. A single row has no use for the second."""
    _, u, v = to_device(panel.attitude, x, y, z)
    return cispi(0.5 * u), cispi(0.5 * v) if panel.rows > 1 else complex(1, 0)


@inlined
def _raised(phasor: complex, exponent: Index) -> complex:
    """By repeated squaring."""
    result = phasor if exponent & 1 else complex(1, 0)
    while exponent > 1:
        exponent >>= 1
        phasor = phasor * phasor
        if exponent & 1:
            result = result * phasor
    return result


@inlined
def _line(
    antennas: Index, phasor: complex, phasor_n: complex, steerings: np.ndarray, index: Index
) -> float:
    """`antennas` times `line`. Both sines of differences come by angle addition."""
    if antennas == 1:
        return 1.0
    at = np.uint64(index)
    below = phasor.imag * steerings[COS, at] - phasor.real * steerings[SIN, at]
    above = phasor_n.imag * steerings[COS_N, at] - phasor_n.real * steerings[SIN_N, at]
    ratio = above * above / max(below * below, _ON_PEAK)
    return ratio if below * below > _ON_PEAK else float(antennas * antennas)


@inlined
def _panel_gains(
    record: DeviceRecord,
    broadcast_only: bool,
    x: float,
    y: float,
    z: float,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    skipped = record.narrow if broadcast_only else 0
    # Each element is one long chain of operations. In a loop of their own, the chains overlap.
    losses = scratch[:MOST_PANELS]
    across = scratch[MOST_PANELS:]
    for index in range(len(record.panels)):
        losses[index] = _element_loss(record.panels[index], x, y, z)
    for index in range(len(record.panels)):
        panel = record.panels[index]
        first = panel.first_broadcast_grid if broadcast_only else panel.first_grid
        if first == panel.stop_grid:
            continue
        element = _element_gain(panel, losses[index])
        u_phasor, v_phasor = _phasors(panel, x, y, z)
        for number in range(first, panel.stop_grid):
            grid = record.grids[number]
            start = np.int64(grid.beam) - skipped
            _grid_gains(grid, record.steerings, element, u_phasor, v_phasor, across, out, start)


@inlined
def _grid_gains(
    grid: Record,
    steerings: np.ndarray,
    element: float,
    u_phasor: complex,
    v_phasor: complex,
    across: np.ndarray,
    out: np.ndarray,
    start: Index,
) -> None:
    """Each of a grid's factors is computed once, and its beams are their products."""
    columns = np.int64(grid.columns)
    rows = np.int64(grid.rows)
    u_count = np.int64(grid.u_count)
    first_u = np.int64(grid.first_u)
    first_v = np.int64(grid.first_v)
    u_phasor_n = _raised(u_phasor, columns)
    v_phasor_n = _raised(v_phasor, rows)
    for iu in range(u_count):
        across[iu] = _line(columns, u_phasor, u_phasor_n, steerings, first_u + iu)
    scale = element / (rows * columns)
    for iv in range(np.int64(grid.v_count)):
        upward = scale * _line(rows, v_phasor, v_phasor_n, steerings, first_v + iv)
        for iu in range(u_count):
            out[np.uint64(start + iv * u_count + iu)] = upward * across[iu]


@inlined
def _interval(axis: np.ndarray, angle: float) -> tuple[int, float]:
    """The step of a rising axis that holds an angle, and how far along it that lies."""
    low = 0
    steps = len(axis) - 1
    while steps > 1:
        half = steps >> 1
        low += half if axis[np.uint64(low + half)] <= angle else 0
        steps -= half
    return low, min(max((angle - axis[low]) / (axis[low + 1] - axis[low]), 0.0), 1.0)


@inlined
def table_cell(record: DeviceRecord, x: float, y: float, z: float) -> tuple[int, float, float]:
    """Where the cell around a direction starts in the table, or -1, and the place within it."""
    azimuths = record.azimuths_rad
    elevations = record.elevations_rad
    azimuth, elevation = _angles(x, y, z)
    turns = math.floor((azimuth - azimuths[0] + _EDGE_RAD) / (2 * math.pi))
    azimuth -= 2 * math.pi * turns
    within = elevations[0] - _EDGE_RAD <= elevation <= elevations[-1] + _EDGE_RAD
    if not (within and azimuth <= azimuths[-1] + _EDGE_RAD):
        return -1, 0.0, 0.0
    column, right = _interval(azimuths, azimuth)
    level, up = _interval(elevations, elevation)
    return (level * len(azimuths) + column) * record.count, right, up


@inlined
def _least_gain(record: DeviceRecord) -> float:
    return record.peak * np.float64(exp32(np.float32(record.least)))


@inlined
def _interpolated(record: DeviceRecord, at: int, right: float, up: float) -> float:
    """The gain of the beam whose lower left corner is `table[at]`."""
    table = record.table
    above = at + len(record.azimuths_rad) * record.count
    lower = table[np.uint64(at)]
    upper = table[np.uint64(above)]
    lower += np.float32(right) * (table[np.uint64(at + record.count)] - lower)
    upper += np.float32(right) * (table[np.uint64(above + record.count)] - upper)
    return record.peak * np.float64(exp32(lower + np.float32(up) * (upper - lower)))


@jitable
def _table_gains(
    record: DeviceRecord, first: int, x: float, y: float, z: float, out: np.ndarray
) -> None:
    corner, right, up = table_cell(record, x, y, z)
    if corner < 0:
        least = _least_gain(record)
        for beam in range(record.count - first):
            out[beam] = least
        return
    for beam in range(record.count - first):
        out[beam] = _interpolated(record, corner + first + beam, right, up)
