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
class Scene:
    """One frame, as far as it has been played."""

    radio: Radio
    frame: int
    report: Report
    sent: list[Beam]  # in this frame, as they were formed: the report may give other sizes
    rx_m: tuple[float, float]  # NaN where the channel does not say
    scatterers_m: list[tuple[float, float]]
    path_directions: np.ndarray  # the strongest first; of a measured sweep, its best beam's
    path_lengths_m: np.ndarray

    @property
    def latest(self) -> list[Beam]:
        """The beams of the last probe."""
        return self.sent[len(self.sent) - len(self.report.beams) :]

    @property
    def range_m(self) -> float:
        """The receiver's distance, or the nearest thing to it that is known; else NaN."""
        if not math.isnan(self.rx_m[0]):
            return math.hypot(*self.rx_m)
        if len(self.path_lengths_m):
            return float(self.path_lengths_m.min())
        return math.hypot(*self.report.position_m) if self.report.has_position else math.nan


@dataclass(frozen=True)
class Snapshot:
    """A moment of beam selection."""

    scene: Scene
    committed: Beam | None  # None until the episode ends; so far the last two say nothing
    score: float
    snr_loss_db: float

    @property
    def headline(self) -> str:
        spent = f"{self.scene.report.transactions} of {self.scene.frame} transactions"
        if self.committed is None:
            return spent
        return f"{spent}, score {self.score:.2f}, {max(self.snr_loss_db, 0):.1f} dB lost"


@dataclass(frozen=True)
class RouteSnapshot:
    """A moment of tracking."""

    scene: Scene
    committed: Beam | None  # the last to carry data; None at the start, and after a lost frame
    number: int  # of the scene's frame
    frames: int
    duration_s: float  # of the whole route, going by its pace so far
    history: np.ndarray  # records of the frames that have ended, or an even sample of them
    score: float | None  # of those frames, against their own best
    walls_y_m: list[float]
    screens_m: np.ndarray  # a row of x, y and width for each
    sweep: np.ndarray  # a row of direction and SNR for each measured beam

    @property
    def headline(self) -> str:
        where = f"frame {self.number:,} (0 to {self.frames - 1:,})"
        return where if self.score is None else f"{where}, score so far {self.score:.2f}"


def as_text(snapshot: Snapshot | RouteSnapshot) -> str:
    """A picture for a terminal of 80 columns."""
    scene, lines = snapshot.scene, [snapshot.headline]
    report, estimate = scene.report, "none yet"
    if report.has_position:
        std_m = math.sqrt(report.covariance[0, 0] + report.covariance[1, 1])
        estimate = f"{_place(*report.position_m)} +- {std_m:.2f} m"
    lines.append(f"receiver {_place(*scene.rx_m)}, estimate {estimate}")
    mass = np.bincount(_column(scene.radio.belief_directions), report.belief, _COLUMNS)
    shades = np.rint(np.sqrt(mass / mass.max()) * (len(_SHADES) - 1)).astype(int)
    marks = np.full(_COLUMNS, " ")
    marks[_column(scene.path_directions)] = "'"
    marks[_column(scene.path_directions[:1])] = "^"
    lines.append(f"belief -1|{''.join(_SHADES[shade] for shade in shades)}|+1")
    lines.append(f"paths     {''.join(marks)}".rstrip())
    for beam, rsps in zip(scene.latest, report.rsps, strict=True):
        power = f"RSPS {decibels(rsps):+.1f} dB" if rsps else "not reported"
        lines.append(f"probed    {_beam(beam)}: {power}")
    if isinstance(snapshot, RouteSnapshot):
        lines += _last_frame(snapshot)
    elif snapshot.committed is not None:
        lines.append(f"committed {_beam(snapshot.committed)}")
    return "\n".join(lines) + "\n"


def _last_frame(snapshot: RouteSnapshot) -> list[str]:
    if not len(snapshot.history):
        return []
    if snapshot.committed is None:
        return ["last data none: a probe left no room for the commit"]
    last = snapshot.history[-1]
    snr = f"SNR {last['snr_db']:+.1f} dB, best {last['best_snr_db']:+.1f} dB"
    return [f"last data {_beam(snapshot.committed)}: {'no path' if last['empty'] else snr}"]


def _column(directions: np.ndarray) -> np.ndarray:
    return np.clip((directions + 1) / 2 * _COLUMNS, 0, _COLUMNS - 1).astype(int)


def _place(x_m: float, y_m: float) -> str:
    return "unknown" if math.isnan(x_m) else f"({x_m:.2f}, {y_m:.2f}) m"


def _beam(beam: Beam) -> str:
    size = "given weights" if beam.codebook == "weights" else f"{beam.antennas} antennas"
    return f"{size} at u = {beam.direction:+.3f}"
