"""The interface of a channel, as the engine sees it."""

import numbers
from collections.abc import Mapping
from typing import Any, Protocol, Self

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.support._errors import InputError


class OpenChannel(Protocol):
    """Writes the truth of one engine's episodes. Threads call it at once, on different rows."""

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        """Draw each row's route, and write its first frame.

        A route of several frames also sets the link's `frames` and `route_rate`.
        """

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        """Write the frame that each row's `frame` now names, with its `time_s` and `best_snr`."""


class Channel(Protocol):
    """Where episodes come from. It never changes, so engines share it.

    Attributes:
        options: what `reset` may fix.
        most_paths: of a frame.
        most_frames: of an episode.
        measured_beams: how many SNRs a frame lists in place of paths; else 0.
        labels: of the stored links or routes, or None where they are sampled. They are Python
            objects, since a deep copy of NumPy's own strings crashes before its version 2.2.5.
    """

    @property
    def options(self) -> tuple[str, ...]: ...

    @property
    def most_paths(self) -> int: ...

    @property
    def most_frames(self) -> int: ...

    @property
    def measured_beams(self) -> int: ...

    @property
    def labels(self) -> np.ndarray | None: ...

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a plan that `reset`'s options fix."""

    def open(self, episodes: int) -> OpenChannel: ...


class StillChannel:
    """What the channels whose routes have one frame have in common."""

    most_frames, measured_beams = 1, 0
    labels: np.ndarray | None = None

    def open(self, episodes: int) -> Self:
        return self

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        """No row has a second frame."""


def checked_index(options: Mapping[str, Any], name: str, count: int) -> dict[str, Any]:
    """The plan for an option that chooses one of the stored links or routes."""
    if name not in options:
        return {}
    index = options[name]
    if not isinstance(index, numbers.Integral) or not 0 <= int(index) < count:
        raise InputError(
            f"{name}={index!r} is not allowed: give a whole number from 0 to {count - 1}."
        )
    return {"link": index}
