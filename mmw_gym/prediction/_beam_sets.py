"""The beams that are measured and those that are ranked, from a slice or a list."""

import operator
from typing import Any

import numpy as np

from mmw_gym.support._errors import InputError

_FORMS = "give a slice such as 0::5, a list such as 0,8,16, or none"


def checked_form(name: str, given: Any) -> slice | list[int]:
    """A slice or a list of beams, from either or from its text."""
    try:
        beams = _parsed(given) if isinstance(given, str) else given
        if isinstance(beams, slice):
            beams.indices(1)
            return beams
        if any(isinstance(beam, bool | np.bool_) for beam in beams):
            raise TypeError
        return [operator.index(beam) for beam in beams]
    except (TypeError, ValueError):
        raise InputError(f"{name}={given!r} is not allowed: {_FORMS}.") from None


def chosen_beams(name: str, form: slice | list[int], beams: int, source: str) -> np.ndarray:
    """The numbers that a `checked_form` names, among this many beams."""
    exist = f"{source} has {beams} beams, numbered from 0 to {beams - 1}"
    if isinstance(form, slice):
        # Python would cut such a slice short in silence.
        if not -beams <= (form.start or 0) < beams:
            raise InputError(f"{name} starts at beam {form.start}, which does not exist: {exist}.")
        if abs(form.stop or 0) > beams:
            raise InputError(f"{name} runs up to {form.stop}, past the last beam: {exist}.")
        chosen = np.arange(beams)[form]
        if not len(chosen):
            raise InputError(f"The slice in {name} holds no beam: {exist}.")
        return chosen
    seen = set()
    for beam in form:
        if not 0 <= beam < beams:
            raise InputError(f"{name} names beam {beam}, which does not exist: {exist}.")
        if beam in seen:
            raise InputError(f"{name} names beam {beam} twice. List each once.")
        seen.add(beam)
    return np.array(form, np.int64)


def _parsed(text: str) -> slice | list[int]:
    if text.strip().lower() in ("", "none"):
        return []
    if ":" in text:
        return slice(*(int(part) if part.strip() else None for part in text.split(":")))
    return [int(word) for word in text.strip("[] ").split(",")]
