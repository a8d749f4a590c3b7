"""Loading a recording of a handset's attitudes, from whatever holds it."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from mmw_gym.data.motion._motion import Motion
from mmw_gym.data.motion._rows import Rows, read_arrays, read_matrix
from mmw_gym.data.motion._settings import Axes, MotionSettings, QuaternionOrder, Up
from mmw_gym.data.tables._column_files import read_array_file
from mmw_gym.data.tables._text import scan_text
from mmw_gym.support._errors import InputError
from mmw_gym.support._warnings import warn

_ARRAYS = "arrays"


def load_motion(
    source: Any,
    *,
    axes: Axes | None = None,
    quaternion_order: QuaternionOrder | None = None,
    up: Up | None = None,
    test_share: float | None = None,
) -> Motion:
    """Read a recording of how a handset turned. The reader is chosen by content.

    Each assumption that can change the attitudes is a warning, and a note of `describe()`.

    Args:
        source: the path of a trajectory in TUM's format, or of a table of times with quaternions
            or angles; a data frame, or a mapping from such a table's column names to arrays; an
            array with TUM's columns; or a `Motion`, which keeps the settings not given here.
        axes: the recorded device's. "android", which is assumed, has x to the right of the screen
            and y toward its top edge, as iOS does. "handset" has x toward the top edge and y to
            the left. Both have z out of the screen.
        quaternion_order: "xyzw" or "wxyz", where the columns' names do not say.
        up: the axis of the recording's world that points up: "z" by default, "y", "-z" or "-y".
        test_share: the last part of the recording, which is kept for testing. By default 0.3.

    Raises:
        InputError: if the source is damaged, implausible or over 10,000,000 rows.
    """
    given = {
        name: value
        for name, value in locals().items()
        if name in MotionSettings.model_fields and value is not None
    }
    if isinstance(source, Motion):
        settings = MotionSettings(**source._given.model_dump() | given)
        if settings == source._given:
            return source
        told = source._assumptions
        motion = Motion(source.source, source._rows, settings)
    else:
        settings = MotionSettings(**given)
        told = []
        motion = Motion(*_read(source), settings)
    for assumption in motion._assumptions:
        if assumption not in told:
            warn(f"{motion.source}: {assumption}")
    return motion


def _read(source: Any) -> tuple[str, Rows]:
    """The source's name, and its rows."""
    if isinstance(source, str | os.PathLike):
        try:
            path = Path(source).expanduser()
            return path.name, _read_path(path)
        except (OSError, RuntimeError) as error:
            raise InputError(f"Cannot read {source}: {error}.") from None
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    elif isinstance(source, np.ndarray | list):
        return _ARRAYS, read_matrix(_ARRAYS, source)
    elif not hasattr(source, "keys"):  # Arrow's tables, and Polars' data frames
        names = getattr(source, "column_names", None) or getattr(source, "columns", None)
        if names is None:
            raise InputError(
                f"Cannot read motion from a {type(source).__name__}. "
                "Give a path, a data frame, or a dict of arrays."
            )
        source = {name: source[name] for name in names}
    return _ARRAYS, read_arrays(_ARRAYS, source)


def _read_path(path: Path) -> Rows:
    from mmw_gym.data.motion._text import read_text  # pyarrow is slow to import

    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}. Name the file of attitudes, such as Orientation.csv.")
    if (arrays := read_array_file(path)) is None:
        return read_text(scan_text(path))
    if len(arrays) == 1:  # as in a .npy file
        return read_matrix(str(path), *arrays.values())
    return read_arrays(str(path), arrays)
