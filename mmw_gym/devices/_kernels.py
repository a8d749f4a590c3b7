"""A device's linear power gains toward one unit direction (x, y, z) of its own frame.

A panel's beam has its element's gain times `line(columns, u - u0) line(rows, v - v0)`, where
`line(n, x) = sin²(n pi x / 2) / (n sin²(pi x / 2))`. A pattern table's dB are interpolated.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from mmw_gym.devices._records import DeviceRecord
from mmw_gym.numerics._elementary import _series, cispi, exp32
from mmw_gym.numerics._jit import Record, inlined, jitable, kernel

if TYPE_CHECKING:
    from mmw_gym.devices._device import Device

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
    return np.zeros(int(device._record.grids["u_count"].max(initial=1)))


@jitable
def all_gains(
    record: DeviceRecord, x: float, y: float, z: float, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Write every beam's gain to `out[: record.count]`: the narrow beams, then the broadcast."""
    if len(record.panels):
        _panel_gains(record, False, x, y, z, scratch, out)
    else:
        _table_gains(record, 0, x, y, z, out)


@jitable
def broadcast_gains(
    record: DeviceRecord, x: float, y: float, z: float, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Write the broadcast beams' gains to the start of `out`."""
    if len(record.panels):
        _panel_gains(record, True, x, y, z, scratch, out)
    else:
        _table_gains(record, record.narrow, x, y, z, out)


@jitable
def beam_gain(record: DeviceRecord, beam: int, x: float, y: float, z: float) -> float:
    """One beam's gain, with the same bits as in `all_gains`, whose index it takes."""
    if len(record.panels) == 0:
        corner, right, up = table_cell(record, x, y, z)
        if corner < 0:
            return _least_gain(record)
        return _interpolated(record, corner + beam, right, up)
    steered = record.beams[beam]
    grid = record.grids[steered.grid]
    element, u_phasor, v_phasor = _seen_by(record.panels[grid.panel], x, y, z)
    columns = np.int64(grid.columns)
    rows = np.int64(grid.rows)
    across = _line(columns, u_phasor, _raised(u_phasor, columns), record.steerings[steered.u])
    upward = _line(rows, v_phasor, _raised(v_phasor, rows), record.steerings[steered.v])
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
def _seen_by(panel: Record, x: float, y: float, z: float) -> tuple[float, complex, complex]:
    """The element's gain, and the phasors of pi u / 2 and pi v / 2."""
    axes = panel.attitude
    ahead = axes[0, 0] * x + axes[1, 0] * y + axes[2, 0] * z
    u = axes[0, 1] * x + axes[1, 1] * y + axes[2, 1] * z
    v = axes[0, 2] * x + axes[1, 2] * y + axes[2, 2] * z
    azimuth, elevation = _angles(ahead, u, v)
    loss = min(panel.curvature * (azimuth * azimuth + elevation * elevation), panel.floor)
    element = panel.peak * np.float64(exp32(np.float32(-loss)))
    return element, cispi(0.5 * u), cispi(0.5 * v)


@inlined
def _raised(phasor: complex, exponent: int) -> complex:
    """By repeated squaring."""
    result = phasor if exponent & 1 else complex(1, 0)
    while exponent > 1:
        exponent >>= 1
        phasor = phasor * phasor
        if exponent & 1:
            result = result * phasor
    return result


@inlined
def _line(antennas: int, phasor: complex, phasor_n: complex, steering: Record) -> float:
    """`antennas` times `line`. Both sines of differences come by angle addition."""
    below = phasor.imag * steering.cos - phasor.real * steering.sin
    above = phasor_n.imag * steering.cos_n - phasor_n.real * steering.sin_n
    if below * below < _ON_PEAK:
        return float(antennas * antennas)
    return above * above / (below * below)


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
    for index in range(len(record.panels)):
        panel = record.panels[index]
        first = panel.first_broadcast_grid if broadcast_only else panel.first_grid
        if first == panel.stop_grid:
            continue
        element, u_phasor, v_phasor = _seen_by(panel, x, y, z)
        for number in range(first, panel.stop_grid):
            grid = record.grids[number]
            start = np.int64(grid.beam) - skipped
            _grid_gains(grid, record.steerings, element, u_phasor, v_phasor, scratch, out, start)


@inlined
def _grid_gains(
    grid: Record,
    steerings: np.ndarray,
    element: float,
    u_phasor: complex,
    v_phasor: complex,
    across: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    """Each of a grid's factors is computed once, and its beams are their products."""
    columns = np.int64(grid.columns)
    rows = np.int64(grid.rows)
    u_count = np.int64(grid.u_count)
    u_phasor_n = _raised(u_phasor, columns)
    v_phasor_n = _raised(v_phasor, rows)
    for iu in range(u_count):
        across[iu] = _line(columns, u_phasor, u_phasor_n, steerings[np.int64(grid.first_u) + iu])
    scale = element / (rows * columns)
    for iv in range(np.int64(grid.v_count)):
        steering = steerings[np.int64(grid.first_v) + iv]
        upward = scale * _line(rows, v_phasor, v_phasor_n, steering)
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
