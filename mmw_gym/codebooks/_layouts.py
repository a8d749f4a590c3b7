"""The ways in which a table of numbers can stand for complex weights."""

import re

import numpy as np

from mmw_gym.support._errors import InputError

MOST_BITS = 8
PHASES = {"radians": 2 * np.pi, "degrees": 360.0}  # and a whole turn in each
PAIRS = ("re-im", "re-then-im")


def require_layout(layout: object) -> None:
    named = isinstance(layout, str) and (layout in ("complex", *PHASES, *PAIRS) or _bits(layout))
    if not named:
        raise InputError(
            f"layout={layout!r} is not allowed. Choose from: complex, {', '.join(PHASES)}, "
            f"1-bit to {MOST_BITS}-bit, {', '.join(PAIRS)}."
        )


def misfit(table: np.ndarray, layout: str) -> str | None:
    """Why this table, with a row for each beam, cannot have the layout. None if it can."""
    if layout == "complex":
        return None
    if table.imag.any():
        return "it holds complex numbers"
    if layout in PAIRS and table.shape[1] % 2:
        return f"its beams have {table.shape[1]} numbers, which make no pairs"
    codes = table.real
    bits = _bits(layout)
    # Codes may be counted from 0, from 1, or from the middle.
    if bits and ((codes != codes.round()).any() or np.ptp(codes) >= 2**bits):
        return f"its numbers are not {2**bits} successive whole ones"
    return None


def decoded(table: np.ndarray, layout: str) -> np.ndarray:
    """The complex weights of a table that fits the layout."""
    if layout == "complex":
        return table
    numbers = table.real
    if layout == "re-im":
        return numbers[:, 0::2] + 1j * numbers[:, 1::2]
    if layout == "re-then-im":
        real, imaginary = np.hsplit(numbers, 2)
        return real + 1j * imaginary
    turn = PHASES.get(layout) or 2 ** _bits(layout)
    return np.exp(2j * np.pi * numbers / turn)


def _bits(layout: str) -> int:
    """Of a layout such as 2-bit, whose numbers count a phase shifter's steps. Otherwise 0."""
    match = re.fullmatch(rf"([1-{MOST_BITS}])-bit", layout)
    return int(match[1]) if match else 0
