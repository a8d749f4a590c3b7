"""A site's ray-traced links, with their settings."""

import dataclasses
import functools
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.scenarios.channels._arrays import to_arrays
from mmw_gym.scenarios.channels._channel_settings import ChannelSettings
from mmw_gym.scenarios.channels._links import PATH_FIELDS, SiteLinks
from mmw_gym.scenarios.channels._split import split_by_location
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike

SPLITS = ("train", "test")
DEFAULT_TEST_SHARE = 0.2


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """The links of a site, as `load_channels` returns them. Pass it to `gym.make` as `channels`.

    Attributes:
        source: the file's name, or the kind of object that was read.
    """

    source: str
    _links: SiteLinks
    _settings: ChannelSettings
    _cache: dict[Any, Any] = dataclasses.field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self._links)

    def __repr__(self) -> str:
        return f"<Channels of {self.source}: {len(self):,} links, {len(self._links.gain):,} paths>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Channels, (self.source, self._links, self._settings)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Channels":
        return self

    def describe(self) -> dict[str, Any]:
        """What was read and what was skipped, a digest of the content, and the settings."""
        links = self._links
        return {
            "source": self.source,
            "digest": self._digest,
            "links": len(links),
            "paths": len(links.gain),
            "los_links": int(links.los.sum()),
            "skipped_links": sum(links.skipped.values()),
            "skipped_because": dict(links.skipped),
            "dropped_paths": sum(links.padding.values()),
            "dropped_because": dict(links.padding),
            "positions": links.ends_m is not None,
            "carrier_hz": links.carrier_hz,
            "notes": list(links.notes),
            "settings": self._settings.model_dump(),
        }

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The columns of the channel table, before turning and scaling: a value for each path."""
        return to_arrays(self._links)

    def save(self, path: PathLike) -> None:
        """Write the channel table: as TSV if the name says .tsv, and gzipped if it ends in .gz."""
        from mmw_gym.scenarios.channels._table_writer import write_table

        write_table(self.to_arrays(), Path(path))

    def split_indices(self, split: str) -> np.ndarray:
        """The indices of the links in the part "train" or "test"."""
        require_known("split", split, SPLITS)
        indices = np.flatnonzero(self._parts[split])
        if not len(indices):
            raise InputError(
                f"The column split of {self.source} marks no link as {split}. "
                "Set test_share to split it by location."
            )
        return indices

    @functools.cached_property
    def _parts(self) -> dict[str, np.ndarray]:
        share, seed, fixed = (
            self._settings.test_share,
            self._settings.split_seed,
            self._links.in_test,
        )
        if fixed is not None and share is None and seed is None:
            return {"train": ~fixed, "test": fixed}
        return split_by_location(self._links, share or DEFAULT_TEST_SHARE, seed or 0)

    @functools.cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256()
        for name in ("paths", "ends_m", "in_test", *PATH_FIELDS):
            if (array := getattr(self._links, name)) is not None:
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]
