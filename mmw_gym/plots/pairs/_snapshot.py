"""One frame of beam pairs, with the truth beside what the policy did, and its form as text."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmw_gym.devices._device import Device
from mmw_gym.physics._rotations import attitude_angles

PLAYED_FRAME = np.dtype(
    [
        ("time_s", np.float64),
        ("snr_db", np.float64),  # of the data; -inf in a frame that was lost
        ("best_snr_db", np.float64),  # both are NaN in a frame that no path reaches
    ]
)

_SHADES = " .:-=+*#%@"
_SHADED_DB = 30
_MOST_COLUMNS = 64
_MOST_ROWS = 16
_MOST_LISTED = 12


class Played(NamedTuple):
    """A frame's schedule, which is `lost` if it did not fit the frame.

    Where the frame gave no report, `listen` is None and there are no probes.
    """

    tx: int
    rx: int
    listen: int | None
    probes: tuple[int, ...]
    lost: bool


@dataclass(frozen=True)
class PairSnapshot:
    """The frame that was played last, or before any was, the first."""

    base_station: Device
    handset: Device
    number: int
    frames: int
    duration_s: float
    route_m: np.ndarray  # [point, x or y]: the handset's whole way, or an even sample of it
    trail_m: np.ndarray  # the same, up to this frame
    base_station_m: np.ndarray
    position_m: np.ndarray  # the handset's; NaN where the channel does not say
    attitude: np.ndarray
    rays: np.ndarray  # of RAY
    walls_m: np.ndarray  # [wall, either end, x or y]
    screens_m: np.ndarray  # [screen, x or y or width]
    snr_db: np.ndarray  # the truth: narrow and then broadcast beams, by receive beams
    played: Played | None  # None before the first step
    history: np.ndarray  # of PLAYED_FRAME: the frames so far, or an even sample of them
    score: float | None  # of those frames, against their own best

    @property
    def narrow_db(self) -> np.ndarray:
        return self.snr_db[: len(self.base_station.beams)]

    @property
    def best_pair(self) -> tuple[int, int] | None:
        """None if no path arrives."""
        tx, rx = np.unravel_index(self.narrow_db.argmax(), self.narrow_db.shape)
        return (int(tx), int(rx)) if np.isfinite(self.narrow_db[tx, rx]) else None

    @property
    def headline(self) -> str:
        parts = [f"frame {self.number:,} (0 to {self.frames - 1:,})"]
        if not len(self.rays):
            parts.append("no path")
        elif self.played is not None and self.played.lost:
            parts.append("lost to probes")
        elif self.played is not None and self.played.listen is None:
            parts.append("report lost")
        if self.score is not None:
            parts.append(f"score so far {self.score:.2f}")
        return ", ".join(parts)


def as_text(snapshot: PairSnapshot) -> str:
    """A picture for a terminal of 80 columns."""
    place = "({:.2f}, {:.2f}, {:.2f}) m".format(*snapshot.position_m)
    angles = "bearing {:.0f}, downtilt {:.0f}, slant {:.0f} deg".format(
        *map(math.degrees, attitude_angles(snapshot.attitude))
    )
    lines = [
        snapshot.headline,
        f"handset {'somewhere' if math.isnan(snapshot.position_m[0]) else place}, {angles}",
    ]
    if (best := snapshot.best_pair) is not None:
        lines.append(f"best    {_pair(snapshot, *best)}")
    lines += _schedule(snapshot)
    if best is not None:
        lines += _table(snapshot, best)
    return "\n".join(lines) + "\n"


def _pair(snapshot: PairSnapshot, tx: int, rx: int) -> str:
    return f"tx {tx}, rx {rx}: SNR {snapshot.snr_db[tx, rx]:+.1f} dB"


def _schedule(snapshot: PairSnapshot) -> list[str]:
    if (played := snapshot.played) is None:
        return []
    if played.lost:
        return ["data    none: the probes left no room for it"]
    lines = [f"data    {_pair(snapshot, played.tx, played.rx)}"]
    if played.listen is not None:
        lines.append(f"listen  rx {played.listen} hears the broadcast beams")
    if played.probes:
        more = len(played.probes) - _MOST_LISTED
        listed = ", ".join(map(str, played.probes[:_MOST_LISTED]))
        lines.append(f"probes  tx {listed}" + (f" and {more} more" if more > 0 else ""))
    return lines


def _table(snapshot: PairSnapshot, best: tuple[int, int]) -> list[str]:
    """A line for each receive beam. Where there are many beams, a cell shows the best of a few."""
    table_db = snapshot.narrow_db
    across = math.ceil(table_db.shape[0] / _MOST_COLUMNS)
    down = math.ceil(table_db.shape[1] / _MOST_ROWS)
    for axis, step in enumerate((across, down)):
        table_db = np.maximum.reduceat(table_db, range(0, table_db.shape[axis], step), axis)
    levels = np.clip(1 + (table_db - table_db.max()) / _SHADED_DB, 0, 1)
    cells = np.array(list(_SHADES))[np.rint(levels * (len(_SHADES) - 1)).astype(int)]
    cells[best[0] // across, best[1] // down] = "B"
    if (played := snapshot.played) is not None and not played.lost:
        cells[[tx // across for tx in played.probes], played.rx // down] = "p"
        cells[played.tx // across, played.rx // down] = "D"
    last = len(snapshot.narrow_db) - 1
    return [
        f"true SNR of tx 0 to {last}: denser is stronger, D data, p probe, B best",
        *(f"rx {down * at:3} |{''.join(row)}|" for at, row in enumerate(cells.T)),
    ]
