"""One moment of an episode, with the truth beside the report, and its form as text."""

import math
from dataclasses import dataclass

import numpy as np

from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._snr import decibels
from mmw_gym.protocol._policy import Report

_SHADES = " .:-=+*#%@"
_COLUMNS = 64


@dataclass(frozen=True)
class Snapshot:
    radio: Radio
    frame: int
    report: Report
    rx_m: tuple[float, float]  # NaN where a ray-traced link does not say
    scatterers_m: list[tuple[float, float]]
    path_directions: np.ndarray  # the strongest first
    path_lengths_m: np.ndarray
    committed: Beam | None  # None until the episode ends; so far the last two say nothing
    score: float
    snr_loss_db: float

    @property
    def headline(self) -> str:
        spent = f"{self.report.transactions} of {self.frame} transactions"
        if self.committed is None:
            return spent
        return f"{spent}, score {self.score:.2f}, {max(self.snr_loss_db, 0):.1f} dB lost"


def as_text(snapshot: Snapshot) -> str:
    """A frame for a terminal of 80 columns."""
    report, lines = snapshot.report, [snapshot.headline]
    estimate = "none yet"
    if report.has_position:
        std_m = math.sqrt(report.covariance[0, 0] + report.covariance[1, 1])
        estimate = f"{_place(*report.position_m)} +- {std_m:.2f} m"
    lines.append(f"receiver {_place(*snapshot.rx_m)}, estimate {estimate}")
    mass = np.bincount(_column(snapshot.radio.belief_directions), report.belief, _COLUMNS)
    shades = np.rint(np.sqrt(mass / mass.max()) * (len(_SHADES) - 1)).astype(int)
    marks = np.full(_COLUMNS, " ")
    marks[_column(snapshot.path_directions)] = "'"
    marks[_column(snapshot.path_directions[:1])] = "^"
    lines.append(f"belief -1|{''.join(_SHADES[shade] for shade in shades)}|+1")
    lines.append(f"paths     {''.join(marks)}".rstrip())
    for beam, rsps in zip(report.beams, report.rsps, strict=True):
        lines.append(f"probed    {_beam(beam)}: RSPS {decibels(rsps):+.1f} dB")
    if snapshot.committed is not None:
        lines.append(f"committed {_beam(snapshot.committed)}")
    return "\n".join(lines) + "\n"


def _column(directions: np.ndarray) -> np.ndarray:
    return np.clip((directions + 1) / 2 * _COLUMNS, 0, _COLUMNS - 1).astype(int)


def _place(x_m: float, y_m: float) -> str:
    return "unknown" if math.isnan(x_m) else f"({x_m:.2f}, {y_m:.2f}) m"


def _beam(beam: Beam) -> str:
    return f"{beam.antennas} antennas at u = {beam.direction:+.3f}"
