"""Panels and pattern tables as the arrays that kernels read. Both take one form."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmw_gym.data.patterns._patterns import Patterns
from mmw_gym.devices._panel import Panel, active_antennas
from mmw_gym.numerics._elementary import cispi

NEPERS_A_DB = math.log(10) / 10  # of power: exp(NEPERS_A_DB x) is x dB

# Indices are unsigned, which spares kernels the test for a negative one.
PANEL = np.dtype(
    [
        ("attitude", np.float64, (3, 3)),
        ("peak", np.float64),  # the element's linear gain
        ("curvature", np.float64),  # nepers lost for each square radian off its axis
        ("floor", np.float64),  # the most nepers lost
        ("rows", np.uint32),
        ("first_grid", np.uint32),
        ("first_broadcast_grid", np.uint32),
        ("stop_grid", np.uint32),
    ],
    align=True,
)
GRID = np.dtype(
    [
        (name, np.uint32)
        for name in ("panel", "columns", "rows", "u_count", "v_count", "first_u", "first_v", "beam")
    ],
    align=True,
)
# A line of n antennas that is steered to x0 has the phasors of pi x0 / 2 and of n times that.
COS, SIN, COS_N, SIN_N = range(4)
BEAM = np.dtype([(name, np.uint32) for name in ("grid", "u", "v")], align=True)


class DeviceRecord(NamedTuple):
    """A device's beams, narrow then broadcast. One with no `panels` is a pattern table."""

    narrow: int
    count: int  # type: ignore[assignment]  # narrow and broadcast
    panels: np.ndarray
    grids: np.ndarray  # by panel; `beam` is the index of a grid's first
    steerings: np.ndarray  # a row for each part of the phasors, so that a loop vectorises
    beams: np.ndarray  # `u` and `v` index the columns of `steerings`
    azimuths_rad: np.ndarray
    elevations_rad: np.ndarray
    table: np.ndarray  # nepers against the peak: elevations by azimuths by beams, flat
    peak: float  # the table's greatest linear gain
    least: float  # in nepers against that


def panel_record(panels: Sequence[Panel]) -> DeviceRecord:
    narrow = sum(grid.count for panel in panels for grid in panel.beams)
    broadcast = sum(grid.count for panel in panels for grid in panel.broadcast_beams)
    beams = np.zeros(narrow + broadcast, BEAM)
    next_beam = [0, narrow]  # of each kind
    panel_rows = []
    grids: list[tuple[int, ...]] = []
    steerings: list[tuple[float, ...]] = []
    for index, panel in enumerate(panels):
        first_grid = len(grids)
        for kind, listed in enumerate((panel.beams, panel.broadcast_beams)):
            for grid in listed:
                rows, columns = active_antennas(panel, grid)
                first_u = len(steerings)
                first_v = first_u + grid.u_count
                steerings += [_steering(columns, u) for u in grid.u]
                steerings += [_steering(rows, v) for v in grid.v]
                first = next_beam[kind]
                next_beam[kind] += grid.count
                own = beams[first : first + grid.count]
                own["grid"] = len(grids)
                own["u"] = first_u + np.arange(grid.count) % grid.u_count
                own["v"] = first_v + np.arange(grid.count) // grid.u_count
                counts = grid.u_count, grid.v_count
                grids.append((index, columns, rows, *counts, first_u, first_v, first))
        grid_range = first_grid, first_grid + len(panel.beams), len(grids)
        panel_rows.append((panel.attitude, *_element(panel), panel.rows, *grid_range))
    return _blank(narrow, len(beams))._replace(
        panels=np.array(panel_rows, PANEL),
        grids=np.array(grids, GRID),
        steerings=np.array(steerings).T.copy(),
        beams=beams,
    )


def _element(panel: Panel) -> tuple[float, float, float]:
    width_rad = math.radians(panel.element_width_deg)
    return (
        10 ** (panel.element_peak_dbi / 10),
        12 * NEPERS_A_DB / (width_rad * width_rad),
        NEPERS_A_DB * panel.element_floor_db,
    )


def _steering(antennas: int, offset: float) -> tuple[float, ...]:
    once = cispi(offset / 2)
    n_times = cispi(antennas * offset / 2)
    return once.real, once.imag, n_times.real, n_times.imag


def table_record(
    patterns: Patterns, order: list[int], narrow: int, peak_dbi: float
) -> DeviceRecord:
    """`order` lists the table's beams as the device does, and `peak_dbi` sets their level."""
    table = np.ascontiguousarray(patterns.gains_db[order].transpose(1, 2, 0)).ravel()
    table -= table.max()
    table *= np.float32(NEPERS_A_DB)
    return _blank(narrow, len(order))._replace(
        azimuths_rad=patterns.azimuths_deg * (math.pi / 180),
        elevations_rad=patterns.elevations_deg * (math.pi / 180),
        table=table,
        peak=10 ** (peak_dbi / 10),
        least=float(table.min()),
    )


def _blank(narrow: int, count: int) -> DeviceRecord:
    return DeviceRecord(
        narrow=narrow,
        count=count,
        panels=np.zeros(0, PANEL),
        grids=np.zeros(0, GRID),
        steerings=np.zeros((4, 0)),
        beams=np.zeros(0, BEAM),
        azimuths_rad=np.zeros(0),
        elevations_rad=np.zeros(0),
        table=np.zeros(0, np.float32),
        peak=0.0,
        least=0.0,
    )
