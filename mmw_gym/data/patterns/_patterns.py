"""Beams' gains on one grid of directions, and their table."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

MOST_BEAMS = 2048


class Patterns(NamedTuple):
    """The gains of a device's beams, with no point of the grid missing."""

    labels: tuple[str, ...]
    azimuths_deg: np.ndarray  # rising; those that go all the way round end 360° after they start
    elevations_deg: np.ndarray  # rising
    gains_db: np.ndarray  # float32: beams by elevations by azimuths
    absolute: bool  # whether the gains are dBi, or only known against one another
    broadcast: tuple[bool, ...] | None  # which beams are broadcast only; None if all do both jobs
    notes: tuple[str, ...] = ()  # what the reader assumed

    @property
    def covered_share(self) -> float:
        """Of the sphere, by the grid."""
        lowest, highest = (math.sin(math.radians(angle)) for angle in self.elevations_deg[[0, -1]])
        return float(np.ptp(self.azimuths_deg)) / 360 * (highest - lowest) / 2


def write_patterns(patterns: Patterns, path: Path) -> None:
    """Write a pattern table, to 0.001 dB."""
    from mmw_gym.data.patterns._rows import FORMAT  # pyarrow is slow to import
    from mmw_gym.data.tables._writer import write_table

    beam, elevation, azimuth = np.indices(patterns.gains_db.shape, np.int32).reshape(3, -1)
    gain_column = "gain_dbi" if patterns.absolute else "gain_db"
    azimuths_deg = patterns.azimuths_deg
    columns = {
        "beam": np.array(patterns.labels, np.dtypes.StringDType())[beam],
        "azimuth_deg": np.where(azimuths_deg > 360, azimuths_deg - 360, azimuths_deg)[azimuth],
        "elevation_deg": patterns.elevations_deg[elevation],
        gain_column: patterns.gains_db.ravel().astype(np.float64).round(3),
    }
    if patterns.broadcast is not None:
        columns["broadcast"] = np.array(patterns.broadcast, np.int8)[beam]
    write_table(columns, path, FORMAT)
