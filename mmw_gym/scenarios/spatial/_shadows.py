"""What tall screens leave of a path, for a block of frames at a time.

A reflection is unfolded: it is the straight ray from the base station to the handset's mirror
image. Up to the wall it passes the screens, and beyond it their mirror images.

Each loop runs over frames and calls nothing in the C library, so that it vectorises.
"""

import math

import numpy as np

from mmw_gym.numerics._elementary import _series
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._blockage import _edge_term

BLOCK = 128  # frames; all that is worked on then stays in the processor's first cache

# The rows of a course: one path's unfolded ray, in each frame of a block.
ALONG_X, ALONG_Y, LEVEL_M, BOUNCE_M, LENGTH_M, AMPLITUDE = range(6)
COURSE_ROWS = 6

_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) / math.pi for k in range(8))
_TAN_EIGHTH = math.tan(math.pi / 8)


@inlined
def _half_turns(x: float, y: float) -> float:
    """atan2(y, x) / pi for y >= 0, to within 1e-8."""
    low = min(abs(x), y)
    high = max(abs(x), y)
    steep = low > _TAN_EIGHTH * high  # then measure from the diagonal, where the series is quick
    ratio = (low - high if steep else low) / (low + high if steep else high)
    angle = ratio * _series(_ARCTANGENT, ratio * ratio) + (0.25 if steep else 0.0)
    angle = 0.5 - angle if y > abs(x) else angle
    return 1 - angle if x < 0 else angle


@inlined
def _amplitude(
    width_m: float, beside_m: float, before_m: float, after_m: float, wavelength_m: float
) -> float:
    """`screen_amplitude`, for a screen between the ray's ends, without a branch or a call."""
    gap_m = abs(beside_m) - width_m / 2
    far = _edge_term(gap_m + width_m, before_m, after_m, wavelength_m)
    near = math.copysign(_edge_term(gap_m, before_m, after_m, wavelength_m), gap_m)
    return _half_turns(-1 - far * near, far - near)


@inlined
def _on_leg(course: np.ndarray, frame: int, reached_m: float, mirrored: bool) -> bool:
    """Whether a point that is this far along the level ray lies before the wall, or beyond it."""
    bounce_m = course[BOUNCE_M, frame]
    start_m = bounce_m if mirrored else 0.0
    end_m = course[LEVEL_M, frame] if mirrored else bounce_m
    return (reached_m > start_m) & (reached_m < end_m)


@inlined
def _reached_m(course: np.ndarray, screen_m: np.ndarray, frame: int) -> float:
    return screen_m[0, frame] * course[ALONG_X, frame] + screen_m[1, frame] * course[ALONG_Y, frame]


@jitable
def shadow(
    course: np.ndarray,
    screen_m: np.ndarray,
    width_m: float,
    mirrored: bool,
    wavelength_m: float,
    frames: int,
) -> None:
    """Dim a course's amplitudes by one screen, which is at `screen_m[x or y, frame]`.

    If `mirrored`, that is the screen's image, and it counts beyond the wall.
    """
    met = 0
    for frame in range(frames):
        met += _on_leg(course, frame, _reached_m(course, screen_m, frame), mirrored)
    if met == 0:
        return
    for frame in range(frames):
        reached_m = _reached_m(course, screen_m, frame)
        beside_m = (
            screen_m[1, frame] * course[ALONG_X, frame]
            - screen_m[0, frame] * course[ALONG_Y, frame]
        )
        length_m = course[LENGTH_M, frame]
        before_m = reached_m * length_m / course[LEVEL_M, frame]  # the ray slopes
        passed = _amplitude(width_m, beside_m, before_m, length_m - before_m, wavelength_m)
        course[AMPLITUDE, frame] *= passed if _on_leg(course, frame, reached_m, mirrored) else 1.0
