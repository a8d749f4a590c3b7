"""Noticing that the power has dropped."""

import math

from mmw_gym import Report

_SLOW_FRAME_S = 0.25  # over longer gaps the peak would fade by as much as a drop that matters
_TUNED_FRAME_S = 0.04


class RecentPeak:
    """The greatest power so far, which fades by `fading_db_s` a second.

    Where frames are far apart it fades by the frame, as fast as at the pace that it was tuned for.
    """

    def __init__(self, fading_db_s: float) -> None:
        self._fading_db_s = fading_db_s
        self._peak_at_start_db = -math.inf
        self._frame_index = 0
        self._time_s = 0.0
        self._paused_s = 0.0  # the time in which it did not fade

    def drop_db(self, power: float, report: Report) -> float:
        """Take in a linear power of this frame, and return how far below the peak it is."""
        at_start_db = 10 * math.log10(max(power, 1e-30)) + self._fading_db_s * self._faded_s(report)
        self._peak_at_start_db = max(self._peak_at_start_db, at_start_db)
        return self._peak_at_start_db - at_start_db

    def _faded_s(self, report: Report) -> float:
        frames = report.frame_index - self._frame_index
        elapsed_s = report.time_s - self._time_s
        slow_route = report.time_s > _SLOW_FRAME_S * report.frame_index
        if slow_route and elapsed_s > _SLOW_FRAME_S * frames:
            self._paused_s += elapsed_s - _TUNED_FRAME_S * frames
        self._frame_index = report.frame_index
        self._time_s = report.time_s
        return report.time_s - self._paused_s
