"""A site's measured sweeps, with their settings."""

import dataclasses
import functools
import hashlib
import math
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.rays._links import SPLITS
from mmw_gym.data.sweeps._columns import FORMAT
from mmw_gym.data.sweeps._height import with_height_folded
from mmw_gym.data.sweeps._orientation import Orientation, beam_angles_rad, fit_orientation
from mmw_gym.data.sweeps._plausibility import jump_doubts
from mmw_gym.data.sweeps._recording import Recording, first_sweeps
from mmw_gym.data.sweeps._simulation import median_db
from mmw_gym.data.sweeps._split import (
    NO_SPLIT,
    TEST,
    TRAIN,
    VALIDATION,
    is_random,
    split_routes,
    with_single_sweeps,
)
from mmw_gym.data.sweeps._sweep_settings import DEFAULT_FRAME_S, SweepSettings
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike

_ONE_ROUTE = "has one route, so it cannot be split"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Sweeps:
    """The sweeps of a site, as `load_sweeps` returns them. Pass it to `gym.make` as `sweeps`.

    A policy's `fit` gets the training routes in the same form. The arrays are read-only. Sweeps
    come route by route and in order of time, and beams in order of rising direction.

    Attributes:
        source: the file's name, or the kind of object that was read.
    """

    source: str
    _original: Recording  # with its routes whole, whatever `split_by` says
    _settings: SweepSettings
    _parts: np.ndarray  # the code of each route's part
    _scale: float
    _orientation: Orientation
    _doubts: tuple[str, ...] = ()
    _remarks: tuple[str, ...] = ()
    _part: str | None = None

    def __len__(self) -> int:
        return len(self._original)

    def __repr__(self) -> str:
        name = f"{self.source}, {self._part}" if self._part else self.source
        return (
            f"<Sweeps of {name}: {len(self):,} sweeps of {self._original.beams} beams, "
            f"{len(self._parts):,} routes>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Sweeps, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Sweeps":
        return self

    @functools.cached_property
    def snr(self) -> np.ndarray:
        """The linear SNR of each beam in each sweep: sweeps by beams."""
        recording = self._original
        power = recording.power[:, ::-1] if self._orientation.reverse_beams else recording.power
        snr = recording.linear(power) - _floor(recording, self._settings)[:, None]
        np.maximum(snr, 0, out=snr)
        snr /= self._scale
        return _read_only(snr)

    @functools.cached_property
    def power_db(self) -> np.ndarray:
        """The powers as the source has them, in dB, with no floor subtracted: sweeps by beams.

        Unlike `snr`, its beams keep the source's order even where that runs clockwise. A beam that
        heard nothing has -inf.
        """
        recording = self._original
        with np.errstate(divide="ignore"):
            power_db = recording.power.copy() if recording.in_db else 10 * np.log10(recording.power)
        return _read_only(power_db)

    @functools.cached_property
    def directions(self) -> np.ndarray:
        """The direction cosine of each beam, as in `context.beams`."""
        if (stated := _stated_directions(self._original, self._settings)) is not None:
            return _read_only(stated)
        angles_rad = beam_angles_rad(self._original.beams, self._settings.field_of_view_deg)
        return _read_only(np.array([math.sin(angle) for angle in angles_rad]))

    @functools.cached_property
    def position_m(self) -> np.ndarray:
        """Each sweep's fix as a report gives it, or NaN: the array is at (0, 0) and faces +x."""
        first_m, second_m = self._original.offset_m.T
        azimuth_rad = self._orientation.tx_azimuth_rad
        cos, sin = math.cos(azimuth_rad), math.sin(azimuth_rad)
        turned_m = cos * first_m + sin * second_m, cos * second_m - sin * first_m
        return _read_only(np.column_stack(turned_m))

    @functools.cached_property
    def route(self) -> np.ndarray:
        """The number of each sweep's route, from 0."""
        return _read_only(self._recording.route.copy())

    @functools.cached_property
    def route_labels(self) -> tuple[str, ...]:
        """The label of each route in the source."""
        return tuple(self._recording.labels.tolist())

    @functools.cached_property
    def time_s(self) -> np.ndarray:
        """The time of each sweep, since the first of its route."""
        stated = self._original.time_s
        clock = self._original.step if stated is None else stated
        elapsed = clock - clock[first_sweeps(self.route)][self.route]
        return _read_only(elapsed * (self._frame_s if stated is None else 1.0))

    def part(self, split: str) -> "Sweeps":
        """The routes of "train", "val" or "test" alone, scaled and turned as the site is."""
        require_known("split", split, SPLITS)
        if split == self._part:
            return self
        chosen = self._parts == SPLITS.index(split)
        if not chosen.any():
            raise InputError(self._why_empty(split))
        sweeps = np.flatnonzero(chosen[self.route])
        recording, parts = self._original.select(sweeps), self._parts[chosen]
        calibration = self._scale, self._orientation
        return Sweeps(self.source, recording, self._settings, parts, *calibration, _part=split)

    def describe(self) -> dict[str, Any]:
        """What was read, skipped, assumed and fitted, a digest of the content, and the settings."""
        recording = self._original
        simulation = recording.simulation
        range_m = np.hypot(*recording.offset_m.T)
        range_m = range_m[np.isfinite(range_m)]
        return {
            "source": self.source,
            "part": self._part,
            "digest": self._digest,
            "sweeps": len(self),
            "routes": len(self._parts),
            "beams": recording.beams,
            "train_routes": int(np.count_nonzero(self._parts == TRAIN)),
            "val_routes": int(np.count_nonzero(self._parts == VALIDATION)),
            "test_routes": int(np.count_nonzero(self._parts == TEST)),
            "skipped_sweeps": sum(recording.skipped.values()),
            "skipped_because": dict(recording.skipped),
            "sweeps_without_position": len(self) - len(range_m),
            "median_range_m": float(np.median(range_m)) if len(range_m) else None,
            "median_peak_db": self._median_peak_db,
            "scale": self._scale,
            "orientation": self._orientation._asdict() if len(range_m) else None,
            "notes": [*self._doubts, *self._remarks],
            "settings": self._settings.described(),
            **({} if simulation is None else {"simulated": simulation._asdict()}),
        }

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The columns of the sweep table, as they were read: not scaled, turned or reversed."""
        return self._original.to_arrays(self._frame_s)

    def save(self, path: PathLike) -> None:
        """Write the sweep table in the form that the name says: .csv, .tsv, .gz, .parquet, .npz."""
        from mmw_gym.data.tables._writer import write_table

        write_table(self.to_arrays(), Path(path), FORMAT)

    def _without_fixes(self) -> "Sweeps":
        """With the same SNRs, in the same order."""
        offset_m = np.full_like(self._original.offset_m, np.nan)
        recording = dataclasses.replace(self._original, ends={}, offset_m=offset_m, aloft_m=None)
        reverse = self._orientation.reverse_beams
        changes = {"tx_azimuth_rad": None, "bearing_std_rad": None, "reverse_beams": reverse}
        settings = self._settings.model_copy(update=changes)
        return dataclasses.replace(self, _original=recording, _settings=settings)

    @property
    def _frame_s(self) -> float:
        return self._settings.frame_s or DEFAULT_FRAME_S

    @functools.cached_property
    def _recording(self) -> Recording:
        return _as_played(self._original, self._settings)

    @functools.cached_property
    def _median_peak_db(self) -> float | None:
        recording = self._original
        most, least = recording.power.max(axis=1), recording.power.min(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            peak_db = most - least if recording.in_db else 10 * np.log10(most / least)
        peak_db[most == least] = 0
        return median if math.isfinite(median := float(np.median(peak_db))) else None

    @functools.cached_property
    def _digest(self) -> str:
        recording, digest = self._original, hashlib.sha256()
        held = recording.route, recording.power, *recording.ends.values(), recording.split
        for array in (*held, self.time_s):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        if recording.simulation is not None:
            digest.update(np.array(recording.simulation, np.float64).data)
        return digest.hexdigest()[:16]

    def _why_empty(self, split: str) -> str:
        if self._part is not None:
            return f"These sweeps are the part {self._part} of {self.source}, and hold no other."
        if (self._parts == NO_SPLIT).all():
            return (
                f"{self.source} {_ONE_ROUTE}. Label its passes in a column route, "
                "set split_by to sweep, or play it whole with split set to all."
            )
        if self._original.split is None or is_random(self._settings):
            return f"{self.source} has no {split} routes: only a column split can mark those."
        return (
            f"The column split of {self.source} marks no route as {split}. "
            "Set test_share to split its routes at random."
        )


def own_settings(recording: Recording) -> dict[str, Any]:
    """The defaults under which simulated sweeps replay as they were simulated."""
    if recording.simulation is None:
        return {}
    best_snr = recording.linear(recording.power.max(axis=1))
    settings = recording.simulation.settings(best_snr)
    if recording.in_db:
        settings["noise_floor"] = -300.0
    if recording.ends:
        settings |= {"tx_azimuth_rad": 0.0, "reverse_beams": False}
    return settings


def calibrate(source: str, original: Recording, settings: SweepSettings) -> Sweeps:
    """Split a recording, scale its powers, and fit the orientation to its training routes."""
    _require_applicable(source, original, settings)
    recording = _as_played(original, settings)
    parts = split_routes(source, recording, settings)
    untested = np.isin(parts, (TRAIN, NO_SPLIT))[recording.route]
    if original.aloft_m is not None:
        original = with_height_folded(original, untested, settings.field_of_view_deg)
        recording = _as_played(original, settings)
    doubts, remarks = list(original.doubts), list(original.remarks)
    if original.simulation is None:
        doubts += jump_doubts(recording, settings.frame_s or DEFAULT_FRAME_S)
    else:
        remarks.append(original.simulation.remark(original.beams))
    if (parts == NO_SPLIT).all():
        doubts.append(f"The site {_ONE_ROUTE}.")
    if original.split is not None and is_random(settings):
        remarks.append("The column split is set aside for the random split that was asked for.")
    if original.time_s is None and settings.frame_s is None:
        remarks.append(f"No times are read, so sweeps are {DEFAULT_FRAME_S:g} s apart (frame_s).")

    strongest = recording.linear(recording.power.max(axis=1))
    reached = strongest > 0  # a simulated frame may have no path
    if not reached.any():
        raise InputError(f"No sweep of {source} has any signal. Simulate other routes.")
    best = (strongest - _floor(recording, settings))[reached]
    if not (median := float(np.median(best))) > 0:
        raise InputError(
            f"noise_floor={settings.noise_floor} is above the strongest beam of most sweeps of "
            f"{source}. Give it in the unit of the powers: {'dB' if original.in_db else 'linear'}."
        )
    if silent := np.count_nonzero(best <= 0):
        doubts.append(f"In {silent:,} sweeps no beam is above noise_floor, so they carry no data.")

    placed = np.isfinite(recording.offset_m[:, 0])
    known = placed & untested & reached
    stated = _stated_directions(original, settings)
    usual_rad = beam_angles_rad(original.beams, settings.field_of_view_deg)
    angles_rad = usual_rad if stated is None else np.arcsin(stated)
    orientation, poor = fit_orientation(
        recording.offset_m[known], recording.power.argmax(axis=1)[known], angles_rad, settings
    )
    if placed.any() and not known.any() and settings.tx_azimuth_rad is None:
        doubts.append("No training route has a fix, so the array is taken to face east, or +x.")
    if known.any() and original.simulation is None and (fitted := _fitted(orientation, settings)):
        remarks.append(f"Fitted to {known.sum():,} sweeps that are not for testing: {fitted}.")
    scale = median / 10 ** (settings.median_snr_db / 10)
    if original.simulation is not None:
        poor = []  # its positions are true, wherever the best beam points
        scale = 1.0 if settings.median_snr_db == median_db(best) else scale
    notes = (*doubts, *poor), tuple(remarks)
    return Sweeps(source, original, settings, parts, scale, orientation, *notes)


def _require_applicable(source: str, recording: Recording, settings: SweepSettings) -> None:
    if settings.frame_s is not None and recording.time_s is not None:
        raise InputError(f"{source} states the time of each sweep. Leave frame_s unset.")
    for name in ("tx_azimuth_rad", "bearing_std_rad"):
        if getattr(settings, name) is not None and not recording.ends:
            raise InputError(f"{source} has no positions for {name} to apply to. Leave it unset.")
    floor = settings.noise_floor
    if floor is not None and (abs(floor) > 300 if recording.in_db else floor < 0):
        unit = "dB" if recording.in_db else "linear"
        raise InputError(
            f"noise_floor={floor:g} is not in the unit of the powers, which is {unit}."
        )


def _fitted(orientation: Orientation, settings: SweepSettings) -> str:
    azimuth_deg = math.degrees(orientation.tx_azimuth_rad)
    std_deg = math.degrees(orientation.bearing_std_rad)
    way = "clockwise" if orientation.reverse_beams else "anticlockwise"
    findings = {
        "tx_azimuth_rad": f"the array faces {azimuth_deg:.1f} degrees from east or +x",
        "reverse_beams": f"its beams are numbered {way}",
        "bearing_std_rad": f"fixes are off by {std_deg:.1f} degrees",
    }
    return ", ".join(text for name, text in findings.items() if getattr(settings, name) is None)


def _stated_directions(recording: Recording, settings: SweepSettings) -> np.ndarray | None:
    """Those that were simulated, unless the user has set another field of view."""
    simulation = recording.simulation
    if simulation is None or not simulation.is_row:
        return None
    unchanged = settings.field_of_view_deg == simulation.field_of_view_deg
    return simulation.directions(recording.beams) if unchanged else None


def _as_played(recording: Recording, settings: SweepSettings) -> Recording:
    return with_single_sweeps(recording) if settings.split_by == "sweep" else recording


def _floor(recording: Recording, settings: SweepSettings) -> np.ndarray:
    if settings.noise_floor is None:
        return recording.linear(recording.power.min(axis=1))
    return recording.linear(np.full(len(recording), settings.noise_floor))


def _read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array
