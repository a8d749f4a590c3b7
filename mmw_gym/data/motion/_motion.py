"""A recording of a handset's attitudes, and its parts for training and testing."""

import hashlib
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from mmw_gym.data.motion._attitudes import handset_quaternions, settled
from mmw_gym.data.motion._columns import FORMAT, HANDSET_QUATERNION
from mmw_gym.data.motion._figures import figures_of
from mmw_gym.data.motion._rows import Rows
from mmw_gym.data.motion._settings import MotionSettings
from mmw_gym.data.motion._times import LONGEST_STEP_S, times_s, unbroken_spans_s
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike

SPLITS = ("train", "test", "all")
_JUMP_DEG_S = 2000  # more than a phone's gyroscope can measure
_DIGITS = 1e6  # that a digest heeds; the last ones differ between machines


class Motion:
    """How a handset turned, as `load_motion` returns it. Pass it to `gym.make` as `motion`.

    Attributes:
        source: the file's name, or "arrays".
        time_s: of each row that has an attitude, from 0.
    """

    def __init__(self, source: str, rows: Rows, settings: MotionSettings) -> None:
        self.source = source
        self._rows = rows
        self._given = settings
        self._assumptions: list[str] = []
        self._kept = _rows_with_attitudes(rows)
        self._settings = settled(rows, settings, self._assumptions)
        self.time_s = times_s(rows, self._kept, self._assumptions)
        self.time_s.flags.writeable = False
        self._quaternions = handset_quaternions(
            rows, self._kept, self.time_s, self._settings, self._assumptions
        )
        # The angle between each quaternion and the next, which is half of the handset's turn.
        chords = np.linalg.norm(np.diff(self._quaternions, axis=0), axis=1)
        self._arcs_rad = 2 * np.arcsin(chords / 2)
        self._spans_s = unbroken_spans_s(self.time_s)
        self._figures = figures_of(self.time_s, self._quaternions, self._spans_s)
        self._assumptions += self._figures.doubts()

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        return f"<Motion of {self.source}: {len(self):,} rows, {self.time_s[-1]:,.1f} s>"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Motion":
        return self

    @property
    def attitudes(self) -> np.ndarray:
        """[row, 3, 3]: each takes the handset's own axes to those of a world whose z is up."""
        return Rotation.from_quat(self._quaternions).as_matrix()

    def describe(self) -> dict[str, Any]:
        """What was read, skipped and assumed, how fast it turns, a digest, and the settings."""
        digest = hashlib.sha256()
        for array in (self.time_s, self._quaternions):
            digest.update(np.rint(array * _DIGITS).astype("<i8").tobytes())
        return {
            "source": self.source,
            "digest": digest.hexdigest()[:16],
            "rows": len(self),
            "skipped_rows": len(self._rows.time) - len(self),
            "duration_s": round(float(self.time_s[-1]), 3),
            "rows_per_s": round(1 / float(np.median(np.diff(self.time_s))), 1),
            "gaps": len(self._spans_s) - 1,
            "longest_gap_s": round(float(np.diff(self.time_s).max()), 3),
            "longest_stretch_s": {
                split: round(float(np.diff(self._spans_of(split)).max()), 3) for split in SPLITS
            },
            **self._figures.described(),
            "notes": [*self._remarks(), *self._assumptions],
            "assumptions": list(self._assumptions),
            "settings": self._settings.model_dump(mode="json"),
        }

    def save(self, path: PathLike) -> None:
        """Write a table that needs no settings: CSV, or by its name .tsv, .gz, .parquet or .npz."""
        from mmw_gym.data.tables._writer import write_table

        quaternions = dict(zip(HANDSET_QUATERNION, self._quaternions.T.copy(), strict=True))
        write_table({"time_s": self.time_s, **quaternions}, Path(path), FORMAT)

    def _remarks(self) -> list[str]:
        rows = self._rows
        remarks = []
        if rows.written:
            remarks.append(
                f"Times were read from {rows.named(rows.layout.time)}, and attitudes from "
                f"{rows.named(*rows.layout.attitude)}. Any other columns are not used."
            )
        if skipped := len(rows.time) - len(self):
            first = int(np.isnan(rows.values).any(axis=1).argmax())
            remarks.append(
                f"Rows with no attitude were skipped: {skipped:,}, from {rows.place(first)} on."
            )
        if gaps := len(self._spans_s) - 1:
            remarks.append(
                f"No route bridges a gap of over {LONGEST_STEP_S:g} s. Such gaps: {gaps:,}, the "
                f"first after {self._place_at(self._spans_s[0, 1])}."
            )
        jumps = 2 * self._arcs_rad > math.radians(_JUMP_DEG_S) * np.diff(self.time_s)
        if jumps.any():
            remarks.append(
                f"Steps of over {_JUMP_DEG_S:,} degrees a second, which may be faults of the "
                f"recording, are played as they are: {jumps.sum():,}, from "
                f"{rows.place(self._kept[jumps.argmax() + 1])} on."
            )
        return remarks

    def _place_at(self, time_s: float) -> str:
        return self._rows.place(self._kept[np.searchsorted(self.time_s, time_s)])

    def _spans_of(self, split: str) -> np.ndarray:
        """One part's unbroken spans. Testing has the last share of the time outside gaps."""
        require_known("split of a recording", split, SPLITS)
        spans_s = self._spans_s
        if split == "all":
            return spans_s
        passed_s = np.cumsum(np.diff(spans_s))
        for_training_s = (1 - self._settings.test_share) * passed_s[-1]
        cut = np.searchsorted(passed_s, for_training_s)
        cut_s = spans_s[cut, 1] - (passed_s[cut] - for_training_s)
        if split == "train":
            return np.minimum(spans_s[: cut + 1], cut_s)
        return np.maximum(spans_s[cut:], cut_s)

    def _too_short(self, split: str, route_s: float) -> InputError:
        """The error for a route that no unbroken span of this part can hold."""
        spans_s = self._spans_of(split)
        start_s, end_s = spans_s[np.diff(spans_s).argmax()]
        part = "" if split == "all" else f" in its {split} part"
        other = ""
        if np.diff(self._spans_s).max() >= route_s:
            other = " Or change load_motion's test_share, or play all of it with split='all'."
        return InputError(
            f"{self.source} is shorter than a route, which lasts {route_s:g} s: the longest "
            f"stretch{part} with no gap of over {LONGEST_STEP_S:g} s lasts "
            f"{end_s - start_s:.4g} s, from {self._place_at(start_s)} to {self._place_at(end_s)}. "
            f"Record for longer, or play fewer frames.{other}"
        )


def _rows_with_attitudes(rows: Rows) -> np.ndarray:
    """Their indices. Motion capture and some apps write NaN, or nothing, where they lost track."""
    if (infinite := np.isinf(rows.values).any(axis=1)).any():
        raise rows.refusal(int(infinite.argmax()), "the attitude is not finite. Leave the row out.")
    kept = np.flatnonzero(~np.isnan(rows.values).any(axis=1))
    if len(kept) < 2:
        raise InputError(
            f"{rows.source} has {len(kept)} of {len(rows.time):,} rows with an attitude, and a "
            "recording needs at least two. Is the file cut short?"
        )
    return kept
