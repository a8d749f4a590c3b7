"""One end of a link: its beams, whether from panels or from measured patterns."""

import functools
import hashlib
import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mmw_gym.data.patterns._patterns import Patterns, write_patterns
from mmw_gym.devices._directions import checked_directions, unit_vectors
from mmw_gym.devices._kernels import gain_workspace, gains_toward
from mmw_gym.devices._panel import MOST_BEAMS, MOST_PANELS, Panel, steered_directions
from mmw_gym.devices._records import DeviceRecord, panel_record, table_record
from mmw_gym.devices._toml import read_panels, write_panels
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike
from mmw_gym.support._tables import printable
from mmw_gym.support._warnings import warn

End = Literal["base_station", "handset"]
# The default devices' peak gains: their antennas times their element's.
PEAK_DBI = {"base_station": 10 * math.log10(64) + 8, "handset": 10 * math.log10(4) + 5}

_WRITTEN_RANGE_DB = 80  # a deeper null would drag down the whole cell around it
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".npz")


class DeviceBeam(NamedTuple):
    """One beam of a device.

    Attributes:
        panel: the index of its panel, or 0 in a pattern table.
        direction: the unit vector, in the device's frame, of its array's peak, to which it is
            steered. In a pattern table, that of its greatest gain.
        label: its name in a pattern table, or else its index in `Device.gains`.
    """

    panel: int
    direction: tuple[float, float, float]
    label: str


class Device:
    """A base station or a handset: a list of beams, and of broadcast beams. It is immutable.

    Beams are numbered panel by panel, and within a panel grid by grid. Two devices are equal if
    their panels or patterns are, whatever their names.

    Args:
        panels: up to 16, each a `Panel` or a dict of its settings, with up to 1,024 beams of each
            kind in all. They share one centre.
        name: for captions.
    """

    _name: str
    _panels: tuple[Panel, ...] = ()
    _patterns: Patterns | None = None
    _table_peak_dbi = 0.0

    def __init__(self, panels: Iterable[Panel | Mapping[str, Any]], name: str = "device") -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"name={name!r} is not allowed: give the device's name as text.")
        self._name = printable(name)
        self._panels = _checked_panels(panels)
        self._require_within_limits()

    @staticmethod
    @functools.cache
    def base_station() -> "Device":
        """The default: 8 x 8 antennas with 10° of downtilt, 64 beams and 8 broadcast beams."""
        narrow = {"u_count": 16, "v_count": 4, "v_span": (-0.5, 0.2)}
        wide = narrow | {"rows": 4, "columns": 4, "u_count": 4, "v_count": 2}
        panel = {"rows": 8, "columns": 8, "downtilt_deg": 10}
        return Device([panel | {"beams": narrow, "broadcast_beams": wide}], "base-station")

    @staticmethod
    @functools.cache
    def handset() -> "Device":
        """The default: 1 x 4 antennas on its top, left and right edges, with 4 beams on each."""
        element = {"element_width_deg": 90, "element_floor_db": 25, "element_peak_dbi": 5}
        panel = {"rows": 1, "columns": 4, "beams": {"u_count": 4}, **element}
        return Device([panel | {"bearing_deg": bearing} for bearing in (0, 90, -90)], "handset")

    @staticmethod
    def load(path: PathLike, end: End = "base_station") -> "Device":
        """Read a `.toml` file of panels, or a pattern table, and warn of what was assumed.

        Args:
            path: the file.
            end: "base_station" or "handset". A table of `gain_db` has no absolute level, and gets
                the peak gain of the default device at that end, or at whichever it later plays.
        """
        device = read_device(path, end)
        if device.notes:
            warn(f"{device.name}: {' '.join(device.notes)}")
        return device

    @property
    def name(self) -> str:
        return self._name

    @property
    def panels(self) -> tuple[Panel, ...]:
        """A pattern table has none."""
        return self._panels

    @property
    def beams(self) -> tuple[DeviceBeam, ...]:
        """Those that carry data: a base station's narrow beams, or a handset's receive beams."""
        return self._beams[0]

    @property
    def broadcast_beams(self) -> tuple[DeviceBeam, ...]:
        """Those that a base station sends in every frame. A handset's are not used."""
        return self._beams[1]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading a pattern table."""
        if self._patterns is None:
            return ()
        level = (
            "gain_db has no absolute level, so the greatest was set to the default device's "
            f"{self._table_peak_dbi:.2f} dBi. For true gains, name the column gain_dbi."
        )
        return self._patterns.notes if self._patterns.absolute else (level, *self._patterns.notes)

    def gains(self, directions: Any) -> np.ndarray:
        """Each beam's linear power gain, without the loss of a user's body.

        Args:
            directions: unit vectors in the device's own frame, of the shape [..., 3].

        Returns:
            An array of the shape [..., beams + broadcast beams].
        """
        checked = checked_directions(directions)
        gains = np.empty((checked.size // 3, self._record.count))
        gains_toward(self._record, checked.reshape(-1, 3), gain_workspace(self), gains)
        return gains.reshape(*checked.shape[:-1], self._record.count)

    def describe(self) -> dict[str, Any]:
        """Its name, its counts, a digest that tells it from any other, and the notes, as JSON."""
        return {
            "name": self.name,
            "kind": "panels" if self.panels else "pattern table",
            "panels": len(self.panels),
            "antennas": sum(panel.rows * panel.columns for panel in self.panels) or None,
            "beams": len(self.beams),
            "broadcast_beams": len(self.broadcast_beams),
            "digest": self._digest,
            "notes": list(self.notes),
        }

    def save(self, path: PathLike, step_deg: float | None = None) -> None:
        """Write its panels to a `.toml` file, or its gains as a pattern table.

        Args:
            path: a table's ends in .csv, .tsv, .txt, .gz, .parquet or .npz.
            step_deg: between a table's points, over the whole sphere. It must divide 180. By
                default 2, and a device that was read from a table keeps its own points.
        """
        path = Path(path).expanduser()
        ending = path.suffix.lower()
        if ending in _TABLE_ENDINGS:
            if self._patterns is not None and step_deg is None:
                write_patterns(self._patterns, path)
            else:
                write_patterns(self._sampled(2 if step_deg is None else step_deg), path)
        elif ending != ".toml":
            raise InputError(
                f"Cannot tell what to write to {path}. End it in .toml for panels, or for a "
                f"pattern table in one of: {', '.join(_TABLE_ENDINGS)}."
            )
        elif not self.panels:
            raise InputError(f"{self.name} has no panels to write as TOML. Write it to a .csv.")
        elif step_deg is not None:
            raise InputError(f"A step applies to a pattern table, not to {path}. Leave it unset.")
        else:
            write_panels(self.panels, self.name, path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Device) and self._digest == other._digest

    def __hash__(self) -> int:
        return int(self._digest, 16)

    def __repr__(self) -> str:
        counts = f"{len(self.beams)} beams, {len(self.broadcast_beams)} broadcast beams"
        return f"<Device {self.name}: {counts}>"

    def __getstate__(self) -> dict[str, Any]:
        """The record is made anew, since a pickle may bring arrays back read-only."""
        return {key: value for key, value in vars(self).items() if key != "_record"}

    @classmethod
    def _of_patterns(cls, patterns: Patterns, name: str, end: End) -> "Device":
        device = cls.__new__(cls)
        device._name = printable(name)
        device._patterns = patterns
        greatest = float(patterns.gains_db.max())
        device._table_peak_dbi = greatest if patterns.absolute else PEAK_DBI[end]
        device._require_within_limits()
        return device

    def _at(self, end: End) -> "Device":
        """Itself, unless it is a table with no absolute level that was read for the other end."""
        patterns = self._patterns
        if patterns is None or patterns.absolute or self._table_peak_dbi == PEAK_DBI[end]:
            return self
        return self._of_patterns(patterns, self.name, end)

    def _require_within_limits(self) -> None:
        if self._patterns is None:
            narrow = sum(grid.count for panel in self.panels for grid in panel.beams)
            broadcast = sum(grid.count for panel in self.panels for grid in panel.broadcast_beams)
        else:
            narrow, broadcast = map(len, _table_beams(self._patterns))
        if narrow == 0:
            raise InputError(f"{self.name} has no beam to carry data. Give a panel `beams`.")
        if max(narrow, broadcast) > MOST_BEAMS:
            raise InputError(
                f"{self.name} has {narrow:,} beams and {broadcast:,} broadcast beams, and the "
                f"limit is {MOST_BEAMS:,} of each. Keep fewer."
            )

    @functools.cached_property
    def _record(self) -> DeviceRecord:
        if self._patterns is None:
            return panel_record(self.panels)
        narrow, broadcast = _table_beams(self._patterns)
        return table_record(self._patterns, narrow + broadcast, len(narrow), self._table_peak_dbi)

    @functools.cached_property
    def _beams(self) -> tuple[tuple[DeviceBeam, ...], ...]:
        """The narrow ones, and the broadcast ones."""
        if self._patterns is not None:
            measured = _measured_beams(self._patterns)
            kinds = _table_beams(self._patterns)
            return tuple(tuple(measured[beam] for beam in kind) for kind in kinds)
        beams: list[DeviceBeam] = []
        for kind in ("beams", "broadcast_beams"):
            for index, panel in enumerate(self.panels):
                for grid in getattr(panel, kind):
                    for x, y, z in steered_directions(panel, grid).tolist():
                        beams.append(DeviceBeam(index, (x, y, z), str(len(beams))))
        return tuple(beams[: self._record.narrow]), tuple(beams[self._record.narrow :])

    @functools.cached_property
    def _digest(self) -> str:
        patterns = self._patterns
        if patterns is None:
            settings = json.dumps([panel.model_dump() for panel in self.panels])
            return hashlib.sha256(settings.encode()).hexdigest()[:16]
        level = round(self._table_peak_dbi, 6)
        digest = hashlib.sha256(repr((level, patterns.broadcast, patterns.gains_db.shape)).encode())
        for array in (patterns.azimuths_deg, patterns.elevations_deg, patterns.gains_db):
            digest.update((array + 0.0).tobytes())  # the sum has no -0
        return digest.hexdigest()[:16]

    def _sampled(self, step_deg: float) -> Patterns:
        """Its gains on a grid over the whole sphere."""
        from mmw_gym.data.patterns._rows import MOST_ROWS  # pyarrow is slow to import

        usable = isinstance(step_deg, numbers.Real) and 0.1 <= step_deg <= 90
        if not usable or abs(180 / step_deg - round(180 / step_deg)) > 1e-6:
            raise InputError(
                f"A step of {step_deg!r} is not allowed: give degrees from 0.1 to 90 that divide "
                "180, such as 2."
            )
        steps = round(180 / step_deg)
        azimuths_deg = np.linspace(-180, 180, 2 * steps + 1).round(3)
        elevations_deg = np.linspace(-90, 90, steps + 1).round(3)
        flagged = self._patterns is None or self._patterns.broadcast is not None
        beams = self.beams + self.broadcast_beams if flagged else self.beams
        rows = len(beams) * len(elevations_deg) * len(azimuths_deg)
        if rows > MOST_ROWS:
            raise InputError(
                f"At {step_deg:g}° the table would have {rows:,} rows, and the limit is "
                f"{MOST_ROWS:,}. Choose a larger step."
            )
        gains_db = np.empty((len(beams), len(elevations_deg), len(azimuths_deg)), np.float32)
        for level, elevation_deg in enumerate(elevations_deg):
            gains = self.gains(unit_vectors(azimuths_deg, elevation_deg))[:, : len(beams)]
            gains_db[:, level] = 10 * np.log10(np.maximum(gains.T, 1e-30))
        np.maximum(gains_db, gains_db.max() - _WRITTEN_RANGE_DB, out=gains_db)
        flags = tuple(index >= len(self.beams) for index in range(len(beams)))
        return Patterns(
            labels=tuple(beam.label for beam in beams),
            azimuths_deg=azimuths_deg,
            elevations_deg=elevations_deg,
            gains_db=gains_db,
            absolute=self._patterns is None or self._patterns.absolute,
            broadcast=flags if flagged else None,
        )


def read_device(path: PathLike, end: End) -> Device:
    """`Device.load`, without the warning."""
    require_known("end", end, PEAK_DBI)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a device's file, not a {type(path).__name__}.")
    try:
        path = Path(path).expanduser()
        if path.suffix.lower() != ".toml":
            from mmw_gym.data.patterns._load import load_patterns  # pyarrow is slow to import

            return Device._of_patterns(load_patterns(path), path.name, end)
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    panels, name = read_panels(path)
    try:
        return Device(panels, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _checked_panels(given: Any) -> tuple[Panel, ...]:
    if isinstance(given, Panel | Mapping):
        given = [given]
    if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable):
        raise InputError(
            f"panels={given!r} is not allowed: give a list of panels. Device.load reads a file."
        )
    panels = list(given)
    if not 1 <= len(panels) <= MOST_PANELS:
        raise InputError(f"A device has from 1 to {MOST_PANELS} panels, not {len(panels)}.")
    for index, panel in enumerate(panels):
        if not isinstance(panel, Panel | Mapping):
            raise InputError(f"Panel {index} is {panel!r}. Give a Panel, or its settings by name.")
        try:
            panels[index] = panel if isinstance(panel, Panel) else Panel(**panel)
        except InputError as error:
            raise InputError(f"Panel {index}: {error}") from None
    return tuple(panels)


def _table_beams(patterns: Patterns) -> tuple[list[int], list[int]]:
    """Which of a table's beams carry data, and which are broadcast."""
    beams = list(range(len(patterns.labels)))
    if patterns.broadcast is None:
        return beams, beams
    flags = patterns.broadcast
    return [beam for beam in beams if not flags[beam]], [beam for beam in beams if flags[beam]]


def _measured_beams(patterns: Patterns) -> list[DeviceBeam]:
    peaks = patterns.gains_db.reshape(len(patterns.labels), -1).argmax(axis=1)
    level, column = np.divmod(peaks, len(patterns.azimuths_deg))
    directions = unit_vectors(patterns.azimuths_deg[column], patterns.elevations_deg[level])
    return [
        DeviceBeam(0, (x, y, z), label)
        for (x, y, z), label in zip(directions.tolist(), patterns.labels, strict=True)
    ]
