"""Noticing that the power has dropped."""

import math


class RecentPeak:
    """The greatest power so far, which fades by `fading_db_s` a second."""

    def __init__(self, fading_db_s: float) -> None:
        self._fading_db_s, self._peak_at_start_db = fading_db_s, -math.inf

    def drop_db(self, power: float, time_s: float) -> float:
        """Take in a linear power, and return how far below the peak it is."""
        at_start_db = 10 * math.log10(max(power, 1e-30)) + self._fading_db_s * time_s
        self._peak_at_start_db = max(self._peak_at_start_db, at_start_db)
        return self._peak_at_start_db - at_start_db
