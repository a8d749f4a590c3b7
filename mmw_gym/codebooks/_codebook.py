"""A user's codebook, from an array or a file."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.data._weight_files import read_weights
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._weights import unit_weights
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike

MOST_BEAMS = 10_000


class Codebook:
    """The only beams that a transmitter can form. Pass it to `gym.make` as `codebook`.

    Args:
        weights: a row of Nt complex weights for each beam, or the path of a `.npy` or CSV file
            that holds them. Each row is scaled to unit norm.

    Attributes:
        weights: the rows, after that scaling.
    """

    def __init__(self, weights: ArrayLike | PathLike) -> None:
        rows: Any = weights
        self._source = "an array"
        if isinstance(weights, str | os.PathLike):
            self._source, rows = os.fspath(weights), read_weights(Path(weights))
        self._name = "The codebook" + ("" if rows is weights else f" {self._source}")
        try:
            table = np.asarray(rows, complex)
        except (TypeError, ValueError):
            raise InputError(
                f"{self._name} is not a table of numbers: give rows of the same length."
            ) from None
        if table.ndim != 2 or not 1 <= len(table) <= MOST_BEAMS:
            raise InputError(
                f"{self._name} has the shape {table.shape}: give from 1 to {MOST_BEAMS:,} rows, "
                "each with a weight for every antenna."
            )
        owner = f"{self._name}: the weights of row"
        self.weights = np.array([unit_weights(row, f"{owner} {i}") for i, row in enumerate(table)])
        self.weights.flags.writeable = False

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"<Codebook of {len(self):,} beams on {self.weights.shape[1]} antennas>"

    def beams(self, radio: Radio) -> tuple[Beam, ...]:
        """The rows, each with its direction and size on this radio."""
        rows, antennas = self.weights.shape
        if antennas != radio.tx_antennas:
            remedy = "Transpose it" if rows == radio.tx_antennas else "Change it, or tx_antennas"
            raise InputError(
                f"{self._name} has rows of {antennas} weights, and the array has "
                f"{radio.tx_antennas} antennas. {remedy}."
            )
        return tuple(Beam.from_weights(row, radio) for row in self.weights)

    def describe(self) -> dict[str, Any]:
        """Where it came from, its size, and a digest of its weights."""
        digest = hashlib.sha256((self.weights.round(9) + 0).tobytes()).hexdigest()[:16]
        return {"source": self._source, "beams": len(self), "digest": digest}
