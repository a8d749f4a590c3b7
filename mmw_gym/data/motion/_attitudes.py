"""From a recording's quaternions or angles, in its own axes, to the handset's attitudes."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from mmw_gym.data.motion._columns import (
    ANDROSENSOR,
    AZIMUTH,
    FROM_0,
    FROM_1,
    HANDSET_QUATERNION,
    OUR_ANGLES,
)
from mmw_gym.data.motion._rows import Rows
from mmw_gym.data.motion._settings import MotionSettings
from mmw_gym.support._errors import InputError

_UNIT_LENGTH = 0.03  # beyond what rounding to two decimals does
_FULL_TURN_RAD = 2 * math.pi + 0.01
_FASTEST_RAD_S = 15.0  # no hand keeps this up for half of the time
_STATED_AXES = {HANDSET_QUATERNION: "handset", OUR_ANGLES: "handset", ANDROSENSOR: "android"}
_HANDSET_IN_ANDROID = Rotation.from_quat([0, 0, 1, 1])  # our x, the top edge, is Android's y
_TO_Z_UP = {
    "z": Rotation.identity(),
    "y": Rotation.from_quat([1, 0, 0, 1]),
    "-z": Rotation.from_quat([1, 0, 0, 0]),
    "-y": Rotation.from_quat([-1, 0, 0, 1]),
}


def settled(rows: Rows, settings: MotionSettings, assumptions: list[str]) -> MotionSettings:
    """The settings, with what the source states or is assumed to mean in place of those unset."""
    form = rows.layout.form
    stated = _STATED_AXES.get(form)
    if stated and settings.axes not in (None, stated):
        raise InputError(
            f"{rows.source}: axes={settings.axes!r} does not apply, since the columns "
            f"{rows.named(*rows.layout.attitude)} state the axes {stated!r}. Leave it unset."
        )
    if not stated and settings.axes is None:
        assumptions.append(
            "The axes are not stated, and are taken as Android's and iOS's: x to the right of the "
            "screen, y toward its top edge. To confirm that, set axes='android' (--motion-axes). "
            "For x toward the top edge and y to the left, set it to 'handset'."
        )
    order = settings.quaternion_order
    if form not in (FROM_0, FROM_1) and order is not None:
        raise InputError(
            f"{rows.source}: quaternion_order does not apply, since the columns "
            f"{rows.named(*rows.layout.attitude)} say what they hold. Leave it unset."
        )
    if form in (FROM_0, FROM_1) and order is None:
        order = "wxyz" if form == FROM_0 else "xyzw"
        assumptions.append(
            f"The quaternions' order is not stated, and is taken as {order}, with the scalar "
            f"{'first' if form == FROM_0 else 'last, as in TUM'}. To state it, name the columns "
            "qw, qx, qy and qz, or set quaternion_order to 'wxyz' or 'xyzw'."
        )
    axes = settings.axes or stated or "android"
    return settings.model_copy(update={"axes": axes, "quaternion_order": order})


def handset_quaternions(
    rows: Rows,
    kept: np.ndarray,
    time_s: np.ndarray,
    settings: MotionSettings,
    assumptions: list[str],
) -> np.ndarray:
    """[row, xyzw], for settings that are `settled`. Each is on the same side as the one before."""
    if rows.layout.has_angles:
        angles_rad = _angles_rad(rows, kept, time_s, assumptions)
        rotations = _from_angles(rows, angles_rad, settings, assumptions)
    else:
        rotations = _from_quaternions(rows, kept, settings)
    if settings.axes == "android":
        rotations = rotations * _HANDSET_IN_ANDROID
    if settings.up != "z":
        rotations = _TO_Z_UP[settings.up] * rotations
    quaternions: np.ndarray = rotations.as_quat()
    # q and -q are one attitude, and only the nearer of them gives the shorter arc.
    first = quaternions[0]
    agreement = np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1])
    flips = np.append(first[np.abs(first.round(6)).argmax()], agreement) < 0
    quaternions[np.logical_xor.accumulate(flips)] *= -1
    return quaternions


def _from_quaternions(rows: Rows, kept: np.ndarray, settings: MotionSettings) -> Rotation:
    quaternions = rows.values[kept]
    lengths = np.hypot.reduce(quaternions, axis=1)
    if (far := np.abs(lengths - 1) > _UNIT_LENGTH).any():
        cause = (
            f"the quaternion has the length {lengths[far.argmax()]:.4g}, and an attitude's is 1. "
            f"Check that {rows.named(*rows.layout.attitude)} are its four parts. "
            "Where the attitude was lost, leave the row out."
        )
        raise rows.refusal(kept[far.argmax()], cause)
    if settings.quaternion_order == "wxyz":
        quaternions = np.roll(quaternions, -1, axis=1)
    return Rotation.from_quat(quaternions)


def _from_angles(
    rows: Rows, angles_rad: np.ndarray, settings: MotionSettings, assumptions: list[str]
) -> Rotation:
    form = rows.layout.form
    if form == OUR_ANGLES:
        return Rotation.from_euler("ZYX", angles_rad)
    if form == ANDROSENSOR:  # Android's old orientation sensor: the roll first, and all clockwise
        return Rotation.from_euler("ZYX", -angles_rad[:, [0, 2, 1]])
    android = settings.axes == "android"
    # Android's getOrientation counts its azimuth and pitch clockwise; iOS counts neither so.
    signs = np.array([-1, -1 if android else 1, 1] if form == AZIMUTH else [1, 1, 1])
    raises = android and form != AZIMUTH
    assumptions.append(
        f"The angles' senses are not stated. The {form[0]} is taken to turn "
        f"{'clockwise' if form == AZIMUTH else 'anticlockwise'} seen from above, then the pitch to "
        f"{'raise' if raises else 'lower'} the top edge, and then the roll to lower the right "
        "edge. Quaternions, or the columns bearing, downtilt and slant, leave no such doubt."
    )
    return Rotation.from_euler("ZXY" if android else "ZYX", signs * angles_rad)


def _angles_rad(
    rows: Rows, kept: np.ndarray, time_s: np.ndarray, assumptions: list[str]
) -> np.ndarray:
    angles = rows.values[kept]
    columns = rows.layout.attitude
    bare = [not column.endswith(("_rad", "_deg")) for column in columns]
    in_degrees = np.array([column.endswith("_deg") for column in columns])
    if any(bare):
        beyond = np.abs(angles[:, bare]).max() > _FULL_TURN_RAD
        in_degrees[bare] = beyond
        assumptions.append(
            f"Some angles state no unit, and are taken as {'degrees' if beyond else 'radians'}, "
            "from their size. To state it, end their columns' names in _deg or _rad."
        )
    elif in_degrees.all() and 0 < np.abs(angles).max() <= _FULL_TURN_RAD:
        _doubt_degrees(rows, kept, angles, assumptions)
    angles_rad = np.where(in_degrees, np.radians(angles), angles)
    for at, column in enumerate(columns):
        if not (beyond := np.abs(angles_rad[:, at]) > _FULL_TURN_RAD).any():
            continue
        row = int(beyond.argmax())
        rate_rad_s = np.median(np.abs(np.diff(angles_rad[:, at])) / np.diff(time_s))
        remedy = "" if in_degrees[at] else " For degrees, end the column's name in _deg."
        cause = f"{angles[row, at]:g} {'deg' if in_degrees[at] else 'rad'} is over a full turn."
        if at > 0 or rate_rad_s > _FASTEST_RAD_S:
            raise rows.refusal(kept[row], cause + remedy, column)
        if not in_degrees[at]:  # only the heading can go round and round
            assumptions.append(
                f"At {rows.place(kept[row])}, {cause} It is taken to count whole turns.{remedy}"
            )
    return angles_rad


def _doubt_degrees(
    rows: Rows, kept: np.ndarray, angles: np.ndarray, assumptions: list[str]
) -> None:
    """Angles in degrees that all stay within 2 pi are radians, or of a handset that lies still."""
    remedy = "For radians, end the columns' names in _rad."
    wraps = np.argwhere(np.abs(np.diff(angles, axis=0)) > 1.75 * math.pi)
    if len(wraps):
        row, at = wraps[0]
        cause = (
            f"the angle jumps from {angles[row, at]:g} to {angles[row + 1, at]:g}, and none is "
            f"beyond 2 pi, so these are not degrees. {remedy}"
        )
        raise rows.refusal(kept[row + 1], cause, rows.layout.attitude[at])
    row = int(np.abs(angles).max(axis=1).argmax())
    assumptions.append(
        f"The angles are said to be degrees, but the largest is {np.abs(angles).max():.3g}, at "
        f"{rows.place(kept[row])}, so the handset hardly turns. {remedy}"
    )
