"""Links in three dimensions, as every reader delivers them."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, TypeGuard

import numpy as np

from mmw_gym.data.rays._routes import Steps
from mmw_gym.support._errors import InputError

MAX_PATHS = 50_000_000
PIECE_PATHS = 1 << 16  # working on a piece at a time bounds the memory of intermediate results
MAX_PATHS_A_LINK = 10_000  # each environment keeps arrays as long as the longest link
ANGLES = ("aod_az_rad", "aod_zen_rad", "aoa_az_rad", "aoa_zen_rad")
SPLITS: tuple[str, ...] = ("train", "test", "val")
LINK_FIELDS = ("labels", "paths", "ends_m", "part", "facing_rad")
PATH_FIELDS = ("delay_s", *ANGLES, "gain", "los")


@dataclasses.dataclass(frozen=True, eq=False)
class SiteLinks:
    """Links in the order of their source. Each owns a run of the paths' arrays."""

    labels: np.ndarray
    paths: np.ndarray  # how many each link has: at least one
    ends_m: np.ndarray | None  # [link, transmitter or receiver, xyz]
    part: np.ndarray | None  # an index into `part_names`, where the source fixes its own split

    delay_s: np.ndarray
    aod_az_rad: np.ndarray
    aod_zen_rad: np.ndarray
    aoa_az_rad: np.ndarray
    aoa_zen_rad: np.ndarray
    gain: np.ndarray
    los: np.ndarray

    arrays_turned: bool = False  # the angles are in the arrays' own frames, not that of `ends_m`
    carrier_hz: float | None = None
    carrier_was_needed: bool = False  # the user's, to read these
    skipped: dict[str, int] = dataclasses.field(default_factory=dict)  # links, by reason
    padding: dict[str, int] = dataclasses.field(default_factory=dict)  # paths, by reason
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()  # the notes that can change a result, with any advice
    part_names: tuple[str, ...] = SPLITS  # and then any labels that we do not know
    steps: Steps | None = None
    facing_rad: np.ndarray | None = None  # each link's transmit array's azimuth, where it is stated
    facing_doubt: str | None = None  # to warn of, unless the user says where the array faces

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return SiteLinks, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def __len__(self) -> int:
        return len(self.paths)

    @property
    def first_path(self) -> np.ndarray:
        return np.cumsum(self.paths) - self.paths

    @property
    def link_of_path(self) -> np.ndarray:
        return np.repeat(np.arange(len(self)), self.paths)

    @property
    def has_los(self) -> np.ndarray:
        return np.logical_or.reduceat(self.los, self.first_path)

    @property
    def direct_path(self) -> np.ndarray:
        """The index of each link's LOS path, or else of its earliest."""
        return self._path_with_least(np.where(self.los, 0.0, self.delay_s))

    @property
    def strongest_path(self) -> np.ndarray:
        return self._path_with_least(-np.abs(self.gain))

    def _path_with_least(self, values: np.ndarray) -> np.ndarray:
        first = self.first_path
        candidates = np.flatnonzero(
            values == np.repeat(np.minimum.reduceat(values, first), self.paths)
        )
        return candidates[np.searchsorted(candidates, first)]

    def pieces(self) -> Iterator[tuple[slice, slice, "SiteLinks"]]:
        """Views of whole links with about `PIECE_PATHS` paths, after their spans in this."""
        first = np.append(self.first_path, len(self.gain))
        cuts = np.unique(np.searchsorted(first, [*range(0, first[-1], PIECE_PATHS), first[-1]]))
        for start, stop in itertools.pairwise(cuts):
            of_links, of_paths = slice(start, stop), slice(first[start], first[stop])
            views = {name: getattr(self, name)[of_paths] for name in PATH_FIELDS}
            for name in LINK_FIELDS:
                if (array := getattr(self, name)) is not None:
                    views[name] = array[of_links]
            yield of_links, of_paths, dataclasses.replace(self, **views)

    def departure(self, paths: np.ndarray | slice) -> np.ndarray:
        return unit_vectors(self.aod_az_rad[paths], self.aod_zen_rad[paths])

    def arrival(self, paths: np.ndarray | slice) -> np.ndarray:
        return unit_vectors(self.aoa_az_rad[paths], self.aoa_zen_rad[paths])

    def with_notes(self, *notes: str, **changes: Any) -> "SiteLinks":
        return dataclasses.replace(self, notes=(*self.notes, *notes), **changes)

    def assuming(self, *assumptions: str, advice: str = "", **changes: Any) -> "SiteLinks":
        """With notes of which the user is also warned, and then given the `advice`."""
        warnings = (f"{assumption} {advice}".rstrip() for assumption in assumptions)
        return self.with_notes(*assumptions, assumptions=(*self.assumptions, *warnings), **changes)


def unit_vectors(azimuth_rad: np.ndarray, zenith_rad: np.ndarray) -> np.ndarray:
    """Directions, from an azimuth that runs from +x toward +y and an angle from +z."""
    level = np.sin(zenith_rad)
    return np.stack(
        [level * np.cos(azimuth_rad), level * np.sin(azimuth_rad), np.cos(zenith_rad)], axis=-1
    )


def is_carrier(stated: Any, unit_hz: float = 1.0) -> TypeGuard[float]:
    number = isinstance(stated, int | float | np.number)
    return number and bool(1e8 / unit_hz <= stated <= 1e13 / unit_hz)


def require_few_paths(source: str, paths: int) -> None:
    if paths > MAX_PATHS:
        raise InputError(
            f"{source} holds more than {MAX_PATHS:,} paths, which is the limit. "
            "Keep fewer links, or only the strongest paths of each."
        )


def require_one_carrier(parts: str, carriers_hz: Sequence[float | None]) -> None:
    stated = [carrier_hz for carrier_hz in carriers_hz if carrier_hz]
    if stated and not math.isclose(min(stated), max(stated), rel_tol=1e-6):
        raise InputError(
            f"{parts} were traced at different carriers, from {min(stated) / 1e9:g} to "
            f"{max(stated) / 1e9:g} GHz, so they are not one site. Load each carrier by itself."
        )


def joined(parts: Sequence[SiteLinks]) -> SiteLinks:
    """The links of all parts, which come from one source and have positions."""
    if len(parts) == 1:
        return parts[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in (*LINK_FIELDS, *PATH_FIELDS)
        if getattr(parts[0], name) is not None
    }
    return dataclasses.replace(
        parts[0],
        **arrays,
        skipped=dict(sum((Counter(part.skipped) for part in parts), Counter[str]())),
        padding=dict(sum((Counter(part.padding) for part in parts), Counter[str]())),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        assumptions=tuple(dict.fromkeys(text for part in parts for text in part.assumptions)),
    )
