"""Validated, immutable settings whose errors name the value and the allowed range."""

from collections.abc import Mapping
from typing import Any

import pydantic

from mmw_gym.support._errors import InputError

_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class Settings(pydantic.BaseModel):
    """A group of settings. A wrong one raises `InputError`."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except pydantic.ValidationError as error:
            problems = (_explain(type(self), problem) for problem in error.errors())
            raise InputError(" ".join(dict.fromkeys(problems))) from None


def _explain(model: type[Settings], problem: Mapping[str, Any]) -> str:
    if problem["type"] == "value_error":  # one of our own checks, which says it all
        return str(problem["ctx"]["error"])
    name = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        return f"Unknown setting {name!r}. Choose from: {', '.join(model.model_fields)}."
    if problem["type"] == "missing":
        return f"The setting {name} is missing."
    limits = [
        f"{words} {getattr(rule, key):g}"
        for rule in model.model_fields[problem["loc"][0]].metadata
        for key, words in _LIMITS.items()
        if hasattr(rule, key)
    ]
    rule = problem["msg"].replace("Input should", "it must")
    if limits:
        kind = "a whole number, " if problem["type"].startswith("int_") else ""
        rule = f"it must be {kind}{' and '.join(limits)}"
    return f"{name}={problem['input']!r} is not allowed: {rule}."
