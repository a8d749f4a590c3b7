"""A planar array, and the grids of beams that it steers."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from mmw_gym.physics._rotations import attitude_matrix
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings

MOST_PANELS = 16
MOST_ANTENNAS_A_SIDE = 64
MOST_BEAMS = 1024  # of each kind, on a device
_SECTOR = (-0.866, 0.866)  # 60° to either side


class BeamGrid(Settings):
    """`u_count` by `v_count` beams, at the middles of equal parts of each span; `u` runs fastest.

    They use the middle `rows` by `columns` of the panel: by default all of it.
    """

    rows: int | None = Field(default=None, ge=1, le=MOST_ANTENNAS_A_SIDE)
    columns: int | None = Field(default=None, ge=1, le=MOST_ANTENNAS_A_SIDE)
    u_count: int = Field(default=1, ge=1, le=MOST_BEAMS)
    u_span: tuple[float, float] = _SECTOR
    v_count: int = Field(default=1, ge=1, le=MOST_BEAMS)
    v_span: tuple[float, float] = _SECTOR

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, count, span in (
            ("u", self.u_count, self.u_span),
            ("v", self.v_count, self.v_span),
        ):
            if not -1 <= span[0] <= span[1] <= 1 or (count > 1 and span[0] == span[1]):
                raise InputError(
                    f"{name}_span=({span[0]:g}, {span[1]:g}) is not allowed: give a low and a high "
                    "value from -1 to 1, which are sines of angles, and equal only for one beam."
                )
        return self

    @property
    def count(self) -> int:
        return self.u_count * self.v_count

    @property
    def u(self) -> list[float]:
        return _middles(self.u_count, self.u_span)

    @property
    def v(self) -> list[float]:
        return _middles(self.v_count, self.v_span)


def _middles(count: int, span: tuple[float, float]) -> list[float]:
    return [span[0] + (span[1] - span[0]) * (part + 0.5) / count for part in range(count)]


class Panel(Settings):
    """A planar array of antennas, half a wavelength apart, and its beams.

    It faces its own +x, with columns along y and rows along z. A direction `d` in that frame has
    `u = d_y` and `v = d_z`. An element's gain in dB is
    `peak - min(12 (azimuth² + elevation²) / width², floor)`, as in 3GPP TR 38.901, table 7.3-1.

    A grid of beams is a dict. `u_count` beams lie at the middles of equal parts of `u_span`, and
    likewise `v_count` of `v_span`, with `u` running fastest. A count is 1 by default, and a span
    (-0.866, 0.866). `rows` and `columns` make wider beams from the middle of the panel:
    `{"u_count": 4, "columns": 4}`.

    Attributes:
        rows: of antennas, from 1 to 64.
        columns: likewise.
        bearing_deg: where it faces in the device's frame, from +x toward +y.
        downtilt_deg: how far below the level it faces.
        slant_deg: its turn about the direction that it faces.
        element_width_deg: between an element's half-power points.
        element_floor_db: the most that an element loses. 0 makes it isotropic.
        element_peak_dbi: an element's gain straight ahead.
        beams: a grid of beams that carry data, or a list of grids.
        broadcast_beams: likewise, those that a base station broadcasts in every frame.
    """

    rows: int = Field(ge=1, le=MOST_ANTENNAS_A_SIDE)
    columns: int = Field(ge=1, le=MOST_ANTENNAS_A_SIDE)
    bearing_deg: float = Field(default=0.0, ge=-360, le=360)
    downtilt_deg: float = Field(default=0.0, ge=-180, le=180)
    slant_deg: float = Field(default=0.0, ge=-360, le=360)
    element_width_deg: float = Field(default=65.0, ge=5, le=360)
    element_floor_db: float = Field(default=30.0, ge=0, le=100)
    element_peak_dbi: float = Field(default=8.0, ge=-30, le=30)
    beams: tuple[BeamGrid, ...] = ()
    broadcast_beams: tuple[BeamGrid, ...] = ()

    @field_validator("beams", "broadcast_beams", mode="before")
    @classmethod
    def _as_list(cls, grids: Any) -> Any:
        if isinstance(grids, Mapping | BeamGrid):
            return (grids,)
        if not isinstance(grids, list | tuple) or not all(
            isinstance(grid, Mapping | BeamGrid) for grid in grids
        ):
            raise InputError(
                f"{grids!r} is no grid of beams. Give its settings by name, such as u_count = 8, "
                f"or a list of such grids. Choose from: {', '.join(BeamGrid.model_fields)}."
            )
        return grids

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.beams and not self.broadcast_beams:
            raise InputError("A panel needs `beams` or `broadcast_beams`, such as u_count = 8.")
        for grid in self.beams + self.broadcast_beams:
            rows, columns = active_antennas(self, grid)
            if rows > self.rows or columns > self.columns:
                raise InputError(
                    f"A beam of {rows} x {columns} antennas does not fit a panel of {self.rows} x "
                    f"{self.columns}. Give the grid fewer rows or columns."
                )
            for name, side, antennas, count in (
                ("u", "column", columns, grid.u_count),
                ("v", "row", rows, grid.v_count),
            ):
                if antennas == 1 and count > 1:
                    raise InputError(
                        f"{name}_count={count} is not allowed: one {side} cannot steer in {name}, "
                        "so those beams would be the same. Columns steer in u, and rows in v."
                    )
        return self

    @property
    def attitude(self) -> np.ndarray:
        """The 3 x 3 matrix from the panel's axes to the device's. Its first column is ahead."""
        angles_deg = self.bearing_deg, self.downtilt_deg, self.slant_deg
        return attitude_matrix(*map(math.radians, angles_deg))


def active_antennas(panel: Panel, grid: BeamGrid) -> tuple[int, int]:
    """The rows and columns that a grid's beams use."""
    return grid.rows or panel.rows, grid.columns or panel.columns


def steered_directions(panel: Panel, grid: BeamGrid) -> np.ndarray:
    """Where each beam of a grid points, as unit vectors in the device's frame.

    A beam that is steered past the horizon of the panel points at that horizon.
    """
    rows, columns = active_antennas(panel, grid)
    u, v = np.meshgrid(grid.u if columns > 1 else 0.0, grid.v if rows > 1 else 0.0)
    sine_squared = (u * u + v * v).reshape(-1, 1)
    shrink = 1 / np.sqrt(np.maximum(sine_squared, 1))
    ahead, left, up = panel.attitude.T
    across = u.reshape(-1, 1) * left + v.reshape(-1, 1) * up
    return np.sqrt(np.maximum(1 - sine_squared, 0)) * ahead + shrink * across
