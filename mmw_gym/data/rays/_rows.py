"""Paths as a source states them, and where each one stands in it."""

import dataclasses
from collections.abc import Callable

import numpy as np

from mmw_gym.support._errors import InputError


@dataclasses.dataclass
class Rows:
    """A row for each path or piece of padding, in the units that the columns' names state."""

    source: str
    labels: np.ndarray
    link: np.ndarray  # each row's index in `labels`
    values: dict[str, np.ndarray]  # by the table's column names
    place: Callable[[int], str]  # of a row, such as "line 14"
    ends_m: np.ndarray | None = None  # for each label, where the rows hold no positions
    own_names: dict[str, str] | None = None  # the columns' names in a format with fixed units
    arrays_may_turn: bool = False
    # The distinct texts of the columns `route` and `split`, whose values are indices into these.
    texts: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    time_fault: str | None = None  # why `time_s` could not be read, which only routes mind

    def error(self, row: int, column: str, cause: str) -> InputError:
        name = f"column {column}" if self.own_names is None else self.own_names.get(column, column)
        return InputError(f"{self.source}, {self.place(row)}, {name}: {cause}")

    def refuse(self, wrong: np.ndarray, column: str, cause: str, remedy: str = "") -> None:
        """Raise an error at the first wrong row. `{}` in the cause stands for its value.

        The remedy is one for people who name their own columns, so other formats go without.
        """
        self.refuse_values(wrong, self.values[column], column, cause, remedy)

    def refuse_values(
        self, wrong: np.ndarray, values: np.ndarray, column: str, cause: str, remedy: str = ""
    ) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cause = cause.format(f"{values[row]:.6g}")
            raise self.error(row, column, cause if self.own_names else f"{cause} {remedy}".strip())

    def group_by(self, keys: np.ndarray) -> np.ndarray:
        """Make a link of the rows with the same key. Returns each link's first row, in order."""
        _, first, link = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.link = np.argsort(np.argsort(first))[link.ravel()]
        return np.sort(first)
