"""Warning the user of an assumption, or of a setting that has no effect."""

import inspect
import warnings

from mmw_gym.support._tables import printable


def warn(message: str) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("mmw_", "gymnasium")):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), stacklevel=level)
