"""How a recording is read and split."""

from typing import Literal

from pydantic import Field

from mmw_gym.support._settings import Settings

Axes = Literal["android", "handset"]
QuaternionOrder = Literal["xyzw", "wxyz"]
Up = Literal["z", "y", "-z", "-y"]


class MotionSettings(Settings):
    """The keywords of `load_motion`, which describes them."""

    axes: Axes | None = None
    quaternion_order: QuaternionOrder | None = None
    up: Up = "z"
    test_share: float = Field(default=0.3, gt=0, lt=1)
