"""Checking the dict of arrays that a user's part returns."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError


class Returned:
    """`who` names the part and the episode, as the subject of an error's sentence."""

    def __init__(
        self, who: str, value: Any, required: Collection[str], optional: Collection[str]
    ) -> None:
        self._who, self._value = who, value
        if not isinstance(value, Mapping) or not {*required} <= {*value} <= {*required, *optional}:
            found = f"the keys {list(value)}" if isinstance(value, Mapping) else repr(value)[:80]
            raise self.refusal(
                f"{found}: give a dict of {', '.join(required)}, and any of {', '.join(optional)}."
            )

    def __contains__(self, key: str) -> bool:
        return self._value.get(key) is not None

    def refusal(self, what: str) -> InputError:
        return InputError(f"{self._who} returned {what}")

    def array(
        self,
        key: str,
        shape: tuple[int, ...] | None,
        kind: type = float,
        least: float | None = None,
    ) -> np.ndarray:
        """Finite numbers of this shape. With no shape, a list of any length."""
        try:
            given = np.asarray(self._value[key])
            array: np.ndarray = given.astype(kind, casting="same_kind")
        except (TypeError, ValueError):
            raise self.refusal(f"a {key} that is not made of {kind.__name__} numbers.") from None
        if array.ndim != 1 if shape is None else array.shape != shape:
            wanted = "a list of numbers" if shape is None else f"the shape {shape}"
            raise self.refusal(f"a {key} of the shape {array.shape}: give {wanted}.")
        if not np.isfinite(array).all():
            raise self.refusal(f"a {key} with NaN or an infinity: give finite numbers.")
        if least is not None and (array < least).any():
            raise self.refusal(f"a {key} of {array.min():g}: it must be at least {least:g}.")
        return array
