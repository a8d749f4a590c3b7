"""The interface of a codebook, as the engine sees it."""

from typing import Protocol

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.physics._beams import Beam


class CodebookPart(Protocol):
    """The beams that one radio can form.

    Attributes:
        name: what `Context.codebook` says.
        beams: those to choose the data's beam from, or None if there is no end to them.
        records: the same, as kernels read them.
        table: the first rows of the radio record's table, which those records refer to.
        span: the lowest and highest direction that it covers.
        narrowest: the size of its narrowest beams.
        two_bit_fans: whether a fan is a run of two-bit beams.
    """

    name: str
    beams: tuple[Beam, ...] | None
    records: np.ndarray
    table: np.ndarray
    span: tuple[float, float]
    narrowest: int
    two_bit_fans: bool

    def snap(
        self, radio: Record, progress: np.ndarray, beams: np.ndarray, rows: np.ndarray
    ) -> None:
        """Replace the beams that each row has just ordered with those that can be formed."""
