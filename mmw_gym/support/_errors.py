"""The error that every user's mistake raises."""

import importlib.util
from collections.abc import Collection


class InputError(ValueError):
    """A setting, action or file that cannot be used. The message names the cause and the remedy."""


def require_known(kind: str, name: object, known: Collection[str]) -> None:
    """Refuse a name that is not among the known ones, and list those."""
    if not isinstance(name, str) or name not in known:
        raise InputError(f"Unknown {kind} {name!r}. Choose from: {', '.join(known)}.")


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Say what to install if a module of an optional extra is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"{purpose} needs {module}, which comes with the extra '{extra}'. "
                f'In your clone of mmw-gym, run: pip install ".[{extra}]"'
            )
