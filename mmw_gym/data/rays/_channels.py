"""A site's ray-traced links, with their settings."""

import dataclasses
import functools
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.rays import _split
from mmw_gym.data.rays._channel_settings import ChannelSettings
from mmw_gym.data.rays._columns import oldest_format
from mmw_gym.data.rays._facing import facing_assumptions, facing_rad
from mmw_gym.data.rays._links import PATH_FIELDS, SPLITS, SiteLinks
from mmw_gym.data.rays._routes import ASSUMED_FRAME_S, MAX_FRAMES, NO_LINK, Steps, jump_doubts
from mmw_gym.data.rays._selection import chosen_links
from mmw_gym.data.rays.table._export import columns_of_links, columns_of_routes
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import PathLike
from mmw_gym.support._warnings import warn

DEFAULT_TEST_SHARE = 0.2


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """The links of a site, as `load_channels` returns them. Pass it to `gym.make` as `channels`.

    Attributes:
        source: the file's name, or the kind of object that was read.
    """

    source: str
    _all_links: SiteLinks  # before the settings choose among them
    _settings: ChannelSettings
    # What the user has been told. It travels with a copy, so that workers do not say it again.
    _warned: set[str] = dataclasses.field(default_factory=set)
    _cache: dict[Any, Any] = dataclasses.field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self._links)

    def __repr__(self) -> str:
        return f"<Channels of {self.source}: {len(self):,} links, {len(self._links.gain):,} paths>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Channels, (self.source, self._all_links, self._settings, self._warned)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Channels":
        return self

    def describe(self) -> dict[str, Any]:
        """What was read, skipped and assumed, a digest of the content, and the settings."""
        links, settings = self._links, self._settings.described()
        azimuths_rad = np.unique(self._facing_rad)
        settings["tx_azimuth_rad"] = float(azimuths_rad[0]) if len(azimuths_rad) == 1 else None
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
            "notes": [*links.notes, *self._assumptions[len(links.assumptions) :]],
            "settings": settings,
            **({"assumptions": list(self._assumptions)} if self._assumptions else {}),
            **self._description_of_routes,
        }

    def to_arrays(self, *, routes: bool = False) -> dict[str, np.ndarray]:
        """The columns of the channel table, before turning and scaling: a value for each path.

        With `routes`, they include `route` and `time_s`, and a row of NaN for each step at which
        no path arrives.
        """
        if not routes:
            return columns_of_links(self._links)
        steps = self._links.steps
        if steps is None or not self._has_steps:
            steps = self._route_steps(None)  # says why there are none
        self._warn_of_assumed_pace()
        return columns_of_routes(self._links, steps, steps.times_s(self._settings.frame_s))

    def save(self, path: PathLike) -> None:
        """Write the channel table: CSV, or as the name says, .tsv, .gz, .parquet or .npz."""
        from mmw_gym.data.tables._writer import write_table

        columns = self.to_arrays(routes=self._has_steps)
        write_table(columns, Path(path), oldest_format(columns))

    def split_indices(self, split: str) -> np.ndarray:
        """The indices of the links in the part "train", "val" or "test"."""
        require_known("split", split, SPLITS)
        return self._members(self._parts, split, "link")

    def route_labels(self, split: str | None = None) -> list[str]:
        """The labels of the routes in one part, or of all, in the order in which they are played.

        A route on which no path ever arrives is left out.
        """
        steps = self._route_steps(split)
        return steps.route_labels[steps.played_routes].tolist()

    @functools.cached_property
    def _links(self) -> SiteLinks:
        return chosen_links(self.source, self._all_links, self._settings)

    @functools.cached_property
    def _facing_rad(self) -> np.ndarray:
        return facing_rad(self._links, self._settings)

    @functools.cached_property
    def _assumptions(self) -> tuple[str, ...]:
        """What was assumed, and can change a result."""
        links = self._links
        jumps = [] if links.steps is None or links.steps.incidental else self._jumps
        return (*links.assumptions, *facing_assumptions(links, self._settings), *jumps)

    @functools.cached_property
    def _jumps(self) -> list[str]:
        steps = self._links.steps
        return [] if steps is None else jump_doubts(steps, self._settings.frame_s)

    def _route_steps(self, split: str | None) -> Steps:
        """The steps of the routes that are played in one part, or in all."""
        steps = self._links.steps
        if steps is None:
            raise InputError(
                f"{self.source} has no routes, so it cannot be tracked. Routes come from a table "
                "with both of the columns route and time_s, a Q-D scenario with several time "
                "steps, a dynamic DeepMIMO scenario, or a list of Sionna RT's Paths with frame_s. "
                "For single links, leave --track out."
            )
        if steps.fault:
            raise InputError(steps.fault)
        routes = steps.played_routes
        if (frames := np.bincount(steps.route)[routes]).max() > MAX_FRAMES:
            raise InputError(
                f"{self.source}: route {steps.route_labels[routes[frames.argmax()]]!r} has "
                f"{frames.max():,} frames, and the limit is {MAX_FRAMES:,}. Cut it into several."
            )
        if split is not None:
            require_known("split", split, SPLITS)
            routes = routes[self._members(self._route_parts(steps), split, "route")]
        return steps.only(np.isin(steps.route, routes))

    def _members(self, parts: dict[str, np.ndarray], split: str, what: str) -> np.ndarray:
        if split not in parts:
            raise InputError(
                f"{self.source} is split by location, into train and test alone. The part {split} "
                "comes from a table's column split, when test_share and split_seed are not set."
            )
        if not parts[split].any():
            remedy = "Mark some" if split == "val" else "Set test_share to split it by location"
            raise InputError(
                f"The column split of {self.source} marks no {what} as {split}. {remedy}."
            )
        return np.flatnonzero(parts[split])

    @property
    def _random_split(self) -> tuple[float, int] | None:
        """Its share and seed, unless the source's own split applies."""
        share, seed = self._settings.test_share, self._settings.split_seed
        if self._links.part is not None and share is None and seed is None:
            return None
        return share or DEFAULT_TEST_SHARE, seed or 0

    @functools.cached_property
    def _parts(self) -> dict[str, np.ndarray]:
        if self._random_split:
            return _split.split_by_location(self._links, *self._random_split)
        return _split.stated_parts(self.source, self._links)

    def _route_parts(self, steps: Steps) -> dict[str, np.ndarray]:
        if self._random_split:
            return _split.split_routes_by_location(self._links, steps, *self._random_split)
        return _split.parts_of_routes(self.source, steps, self._parts)

    @property
    def _has_steps(self) -> bool:
        """Whether there are routes to write out, be they fit to play or not."""
        return self._links.steps is not None and len(self._links.steps.link) > 0

    @property
    def _pace_is_assumed(self) -> bool:
        steps = self._links.steps
        return steps is not None and not steps.timed and self._settings.frame_s is None

    def _warn_of_assumed_pace(self) -> None:
        """Only where routes are used, since the pace changes nothing for single links."""
        self._warn(*self._jumps)
        if self._pace_is_assumed:
            self._warn(
                f"The time between a route's steps is not stated, so it is taken as "
                f"{ASSUMED_FRAME_S:g} s. Set frame_s (--frame-s) to change it."
            )

    def _warn(self, *assumptions: str) -> None:
        for assumption in assumptions:
            if assumption not in self._warned:
                warn(f"{self.source}: {assumption}")
                self._warned.add(assumption)

    @functools.cached_property
    def _description_of_routes(self) -> dict[str, Any]:
        if (stated := self._links.steps) is None:
            return {}
        try:
            steps = self._route_steps(None)
        except InputError as error:
            return {"routes": 0, "routes_refused_because": str(error)}
        time_s = steps.times_s(self._settings.frame_s)
        return {
            "routes": len(steps.played_routes),
            "skipped_routes": len(np.unique(stated.route)) - len(steps.played_routes),
            "frames": len(steps.link),
            "empty_frames": int(np.count_nonzero(steps.link == NO_LINK)),
            "route_digest": _digest(np.diff(steps.route) != 0, time_s, steps.link),
            **({"assumed_frame_s": ASSUMED_FRAME_S} if self._pace_is_assumed else {}),
        }

    @functools.cached_property
    def _digest(self) -> str:
        links = self._links
        known = links.part is not None and links.part.max() < len(SPLITS)
        part = links.part.astype(np.int8) if links.part is not None and known else None
        paths = (getattr(links, name) for name in PATH_FIELDS)
        return _digest(links.paths, links.ends_m, part, *paths, links.facing_rad)


def _digest(*arrays: np.ndarray | None) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        if array is not None:
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:16]
