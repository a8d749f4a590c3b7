"""Sweeps as a source states them, and as they are kept once they have been checked."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mmw_gym.data.rays._links import SPLITS
from mmw_gym.data.sweeps._columns import Layout, power_names
from mmw_gym.data.sweeps._simulation import Simulation
from mmw_gym.support._errors import InputError


@dataclasses.dataclass
class Rows:
    """A row for each sweep of a source. NaN stands for a value that is missing."""

    source: str
    layout: Layout
    power: np.ndarray  # sweeps by beams
    place: Callable[[int], str]  # of a row, such as "line 14"
    labels: np.ndarray | None = None
    route: np.ndarray | None = None  # each row's index in `labels`
    ends: np.ndarray | None = None  # a column for each of `layout.ends`
    time_s: np.ndarray | None = None
    split: np.ndarray | None = None  # codes
    own_names: dict[str, str] | None = None  # the columns' names in a format with fixed units
    unit_stated: bool = True  # otherwise `layout.in_db` is to be judged from the values
    height_m: np.ndarray | None = None  # of a receiver that flies over the array
    simulation: Simulation | None = None
    doubts: list[str] = dataclasses.field(default_factory=list)
    remarks: list[str] = dataclasses.field(default_factory=list)

    def error(self, row: int, column: str, cause: str) -> InputError:
        name = (self.own_names or {}).get(column, column)
        return InputError(f"{self.source}, {self.place(row)}, column {name}: {cause}")


@dataclasses.dataclass(frozen=True, eq=False)
class Recording:
    """The usable sweeps of a source, route by route and in order of time."""

    labels: np.ndarray  # of the routes
    route: np.ndarray  # each sweep's index in `labels`
    step: np.ndarray  # its number in its route, where skipped sweeps count too
    power: np.ndarray  # sweeps by beams, in the source's unit and order
    in_db: bool
    ends: dict[str, np.ndarray]  # the columns of the positions, if there are any
    offset_m: np.ndarray  # from transmitter to receiver: east and north, or x and y; NaN for no fix
    time_s: np.ndarray | None
    split: np.ndarray | None

    skipped: dict[str, int] = dataclasses.field(default_factory=dict)  # sweeps, by reason
    doubts: tuple[str, ...] = ()  # notes that deserve a warning
    remarks: tuple[str, ...] = ()
    aloft_m: np.ndarray | None = None  # east, north and up, of a receiver that flies over the array
    simulation: Simulation | None = None

    def __len__(self) -> int:
        return len(self.route)

    @property
    def beams(self) -> int:
        return self.power.shape[1]

    def linear(self, power: np.ndarray) -> np.ndarray:
        """Powers in the source's unit, as linear ones."""
        return 10 ** (power / 10) if self.in_db else power

    def select(self, sweeps: np.ndarray) -> "Recording":
        """A copy of some sweeps, which says nothing of the others."""
        used, route = np.unique(self.route[sweeps], return_inverse=True)
        return Recording(
            self.labels[used],
            route,
            self.step[sweeps],
            self.power[sweeps],
            self.in_db,
            {name: values[sweeps] for name, values in self.ends.items()},
            self.offset_m[sweeps],
            None if self.time_s is None else self.time_s[sweeps],
            None,
            simulation=self.simulation,
        )

    def to_arrays(self, frame_s: float) -> dict[str, np.ndarray]:
        """The table's columns. Times are added where skipped sweeps have left gaps."""
        columns = {"route": self.labels[self.route]}
        if self.split is not None:
            columns["split"] = np.array(SPLITS)[self.split]
        if self.time_s is not None:
            columns["time_s"] = self.time_s.copy()
        elif (np.diff(self.step)[np.diff(self.route) == 0] > 1).any():
            columns["time_s"] = self.step * frame_s
        columns |= {name: values.copy() for name, values in self.ends.items()}
        names = power_names(self.beams, self.in_db)
        columns |= dict(zip(names, self.power.T.copy(), strict=True))
        return columns | ({} if self.simulation is None else self.simulation.columns(len(self)))


def first_sweeps(route: np.ndarray) -> np.ndarray:
    """Where each route starts, among sweeps that are grouped by route."""
    return np.flatnonzero(np.diff(route, prepend=-1))
