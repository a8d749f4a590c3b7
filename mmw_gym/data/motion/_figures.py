"""How fast a recorded handset turns and how it is held, which also shows a wrong choice of axes."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

_TURN_S = 0.04  # a frame of the built-in scenarios
_MOST_SAMPLES = 50_000
_STEADIER = 0.3  # by this much, another axis of the world is more likely the vertical
_UPSIDE_DOWN = -math.sqrt(0.5)


class Figures(NamedTuple):
    """`up` is the median direction of the vertical, in the handset's axes."""

    turn_deg_s: tuple[float, float] | None  # the median and the 95th percentile
    up: np.ndarray
    steadiness: np.ndarray  # of each axis of the world as the handset sees it, from 0 to 1

    def described(self) -> dict[str, Any]:
        """Rounded, so that the description is the same on any machine."""
        median, high = self.turn_deg_s or (None, None)
        return {
            "median_turn_deg_s": median,
            "p95_turn_deg_s": high,
            "median_top_edge_elevation_deg": _elevation_deg(self.up[0]),
            "median_screen_elevation_deg": _elevation_deg(self.up[2]),
            "median_gravity": (0.0 - self.up.round(3)).tolist(),
        }

    def doubts(self) -> list[str]:
        """What suggests that the axes or the quaternions' order are not those that were taken."""
        check = "Check the settings up, axes and quaternion_order."
        if self.steadiness[:2].max() > self.steadiness[2] + _STEADIER:
            return [
                "The handset turns mostly about a level axis, as if it tumbled, so gravity has no "
                f"steady direction in it. Is the world's y up, and not z? {check}"
            ]
        parts = {"top edge": self.up[0], "screen": self.up[2]}
        return [
            f"By the median direction of gravity, the handset's {part} faces the ground. {check}"
            for part, upward in parts.items()
            if upward < _UPSIDE_DOWN
        ]


def _elevation_deg(upward: float) -> float:
    return round(math.degrees(math.asin(min(max(upward, -1), 1))), 1) + 0.0


def figures_of(time_s: np.ndarray, quaternions: np.ndarray, spans_s: np.ndarray) -> Figures:
    """From rows that are spread evenly through the recording."""
    rows = np.arange(0, len(time_s), 1 + len(time_s) // _MOST_SAMPLES)
    attitudes = Rotation.from_quat(quaternions[rows]).as_matrix()
    steadiness = np.linalg.norm(attitudes.mean(axis=0), axis=1)
    span = np.searchsorted(spans_s[:, 0], time_s[rows], side="right") - 1
    rows = rows[time_s[rows] + _TURN_S < spans_s[span, 1]]
    turn_deg_s = None
    if len(rows):
        later = _interpolated(time_s, quaternions, time_s[rows] + _TURN_S)
        turned_rad = (Rotation.from_quat(quaternions[rows]).inv() * later).magnitude()
        median, high = np.percentile(np.degrees(turned_rad) / _TURN_S, [50, 95]).round(1).tolist()
        turn_deg_s = median, high
    return Figures(turn_deg_s, np.median(attitudes[:, 2], axis=0), steadiness)


def _interpolated(time_s: np.ndarray, quaternions: np.ndarray, at_s: np.ndarray) -> Rotation:
    """As SciPy's `Slerp`, without its work on every row of a long recording."""
    after = np.searchsorted(time_s, at_s)
    share = (at_s - time_s[after - 1]) / (time_s[after] - time_s[after - 1])
    start = Rotation.from_quat(quaternions[after - 1])
    step = start.inv() * Rotation.from_quat(quaternions[after])
    return start * Rotation.from_rotvec(share[:, None] * step.as_rotvec())
