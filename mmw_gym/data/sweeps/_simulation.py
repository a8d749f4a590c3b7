"""What a table of simulated sweeps states of itself, so that it replays as it was simulated."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.support._errors import InputError


class Simulation(NamedTuple):
    """Its powers are true SNRs, and its positions are true, with the array facing +x.

    Attributes:
        antennas: of the array, or 0 if it is not one line.
        first_direction: the direction cosine of the first beam, and
        last_direction: of the last, with the others evenly between. Both are 0 for beams that do
            not lie so.
        broadcast_beams: how many of the last beams are broadcast, and carry no data.
    """

    antennas: int = 0
    first_direction: float = 0.0
    last_direction: float = 0.0
    broadcast_beams: int = 0

    @property
    def is_row(self) -> bool:
        return self.first_direction < self.last_direction

    @property
    def field_of_view_deg(self) -> float:
        span_rad = math.asin(self.last_direction) - math.asin(self.first_direction)
        return max(round(math.degrees(span_rad), 6), 1.0)

    def directions(self, beams: int) -> np.ndarray:
        return np.linspace(self.first_direction, self.last_direction, beams)

    def columns(self, sweeps: int) -> dict[str, np.ndarray]:
        return {name: np.full(sweeps, value) for name, value in zip(COLUMNS, self, strict=True)}

    def settings(self, best_snr: np.ndarray) -> dict[str, Any]:
        """Those of `load_sweeps` that change nothing, given each sweep's greatest power."""
        settings: dict[str, Any] = {"noise_floor": 0.0, "median_snr_db": median_db(best_snr)}
        if self.antennas:
            settings["antennas"] = self.antennas
        if self.is_row:
            settings["field_of_view_deg"] = self.field_of_view_deg
        return settings

    def remark(self, beams: int) -> str:
        remark = "The sweeps are simulated, so their powers are SNRs and their positions are true."
        if self.broadcast_beams:
            remark += f" The beams from {beams - self.broadcast_beams} on are broadcast."
        if not self.is_row:
            remark += " The beams are not one even row, which a replay as tracking takes them for."
        return remark


class Swept(NamedTuple):
    """The frames of some simulated episodes, one episode after another."""

    frames: np.ndarray  # how many each episode has
    time_s: np.ndarray
    position_m: np.ndarray  # [frame, x or y]; NaN where the channel does not say
    snr: np.ndarray  # [frame, beam]

    @classmethod
    def joined(cls, pieces: Sequence["Swept"]) -> "Swept":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))


COLUMNS = tuple(f"simulated_{name}" for name in Simulation._fields)


def median_db(best_snr: np.ndarray) -> float:
    """Of the sweeps that have a signal, within the limits of the setting `median_snr_db`."""
    median = float(np.median(best_snr[best_snr > 0])) if best_snr.any() else 1.0
    return min(max(round(10 * math.log10(median), 6), -100.0), 100.0)


def read_simulation(
    source: str, columns: Mapping[str, np.ndarray], beams: int
) -> Simulation | None:
    """What a table's columns state, or None if its sweeps are not simulated."""
    if not any(name in columns and len(columns[name]) for name in COLUMNS):
        return None
    remedy = "Simulate the sweeps again, or remove the columns simulated_... to read it as measured"
    limits = (0, 1024), (-1, 1), (-1, 1), (0, beams - 1)
    values = []
    for name, (low, high) in zip(COLUMNS, limits, strict=True):
        if name not in columns:
            raise InputError(f"{source}: the column {name} is missing. {remedy}.")
        column = columns[name]
        if not low <= column[0] <= high or (column != column[0]).any():
            raise InputError(
                f"{source}: the column {name} must hold one number throughout, from {low} to "
                f"{high}. {remedy}."
            )
        values.append(float(column[0]))
    antennas, first, last, broadcast = values
    return Simulation(int(antennas), first, last, int(broadcast))
