"""Warning the user of what a reader had to assume."""

import inspect
import warnings

from mmw_gym.support._tables import printable


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the file was read."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("mmw_", "gymnasium")):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), stacklevel=level)
