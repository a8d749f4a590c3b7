"""A user's codebook, from an array or a file."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.codebooks._layouts import decoded, misfit, require_layout
from mmw_gym.codebooks._plausibility import find_doubt
from mmw_gym.data._weight_files import read_weights
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._weights import unit_weights
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike
from mmw_gym.support._warnings import warn

MOST_BEAMS = 10_000
_OF_PAIRS = " For real and imaginary parts, set layout to re-im (--codebook-layout re-im)."
_OF_PLANES = " Beam pairs model a planar array: use --pairs, with --base-station."


class Codebook:
    """The only beams that a transmitter can form. Pass it to `gym.make` as `codebook`.

    Args:
        weights: a row of Nt complex weights for each beam, or the path of a `.npy`, `.npz`, `.mat`
            or CSV file that holds them. Each row is scaled to unit norm.
        layout: what the numbers are: "complex" weights, the default; phases in "radians" or
            "degrees"; the codes of phase shifters, as in "2-bit"; or real and imaginary parts,
            either alternating ("re-im") or one after the other ("re-then-im").
        beam_axis: 0 if each row is a beam, the default, or 1 if each column is.
        variable: which array of a `.mat` or `.npz` file to read, where it has several.

    Attributes:
        weights: the rows, after that scaling.

    Warns:
        UserWarning: if the rows make no beams, or another layout or axis makes far better ones.
    """

    def __init__(
        self,
        weights: ArrayLike | PathLike,
        *,
        layout: str | None = None,
        beam_axis: int | None = None,
        variable: str | None = None,
    ) -> None:
        if layout is not None:
            require_layout(layout)
        if beam_axis not in (None, 0, 1):
            raise InputError(f"beam_axis={beam_axis!r} is not allowed: it must be 0 or 1.")
        numbers: Any = weights
        self._source = "an array"
        self._name = "The codebook"
        if isinstance(weights, str | os.PathLike):
            self._source = os.fspath(weights)
            self._name += f" {self._source}"
            numbers = read_weights(Path(weights), variable)
        elif variable is not None:
            raise InputError("variable applies only to a .mat or .npz file. Leave it unset.")
        stated = self._table(numbers, layout, beam_axis)
        table = stated.T if beam_axis else stated
        if why := misfit(table, layout or "complex"):
            raise InputError(f"{self._name} cannot have the layout {layout}: {why}. Check it.")
        table = decoded(table, layout or "complex")
        doubt = find_doubt(stated, layout, beam_axis)
        if doubt and not table.any(axis=1).all():
            raise InputError(f"{self._name} has a row that is all zero. It {doubt}")
        owner = f"{self._name}: the weights of row"
        self.weights = np.array([unit_weights(row, f"{owner} {i}") for i, row in enumerate(table)])
        self.weights.flags.writeable = False
        if doubt:
            warn(f"{self._name} {doubt}")

    def _table(self, numbers: Any, layout: str | None, beam_axis: int | None) -> np.ndarray:
        try:
            table = np.asarray(numbers, complex)
        except (TypeError, ValueError):
            raise InputError(
                f"{self._name} is not a table of numbers: give rows of the same length."
            ) from None
        has_pairs = table.ndim == 3 and table.shape[2] == 2
        if has_pairs and layout == "re-im":
            rows = table.swapaxes(0, beam_axis or 0).reshape(table.shape[beam_axis or 0], -1)
            table = rows.T if beam_axis else rows
        if table.ndim != 2 or not table.size or table.shape[beam_axis or 0] > MOST_BEAMS:
            hint = _OF_PAIRS if has_pairs else _OF_PLANES * (table.ndim == 3)
            raise InputError(
                f"{self._name} has the shape {table.shape}: give from 1 to {MOST_BEAMS:,} rows, "
                f"each with a weight for every antenna.{hint}"
            )
        return table

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"<Codebook of {len(self):,} beams on {self.weights.shape[1]} antennas>"

    def beams(self, radio: Radio) -> tuple[Beam, ...]:
        """The rows, each with its direction and size on this radio."""
        rows, antennas = self.weights.shape
        if antennas != radio.tx_antennas:
            remedy = "Change it, or tx_antennas"
            if rows == radio.tx_antennas:
                remedy = "Transpose it, or set beam_axis (--codebook-beam-axis)"
            elif antennas == 2 * radio.tx_antennas and not self.weights.imag.any():
                remedy = "For real and imaginary parts, set layout (--codebook-layout re-im)"
            raise InputError(
                f"{self._name} has rows of {antennas} weights, and the array has "
                f"{radio.tx_antennas} antennas. {remedy}."
            )
        return tuple(Beam.from_weights(row, radio) for row in self.weights)

    def describe(self) -> dict[str, Any]:
        """Where it came from, its size, and a digest of its weights."""
        digest = hashlib.sha256((self.weights.round(9) + 0).tobytes()).hexdigest()[:16]
        return {"source": self._source, "beams": len(self), "digest": digest}
