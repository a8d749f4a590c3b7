"""Whether the places along a route can be those of one thing that moves."""

import numpy as np

_FASTEST_M_S = 150.0  # a fast train has 100
_HARDEST_M_S2 = 20.0  # twice what tyres can do
_CYCLIST_M_S = 10.0


def find_jumps(
    route: np.ndarray, time_s: np.ndarray, place_m: np.ndarray, slack_m: float
) -> np.ndarray:
    """The length of each move to the next step, where no vehicle could make it, and otherwise 0.

    Steps are sorted by route and time, and a place may be NaN. A jump is too fast, or ends too far
    from where the move before it was heading, by more than the places' own error `slack_m`.
    """
    step_s = np.where(np.diff(route) == 0, np.diff(time_s), np.nan)
    move_m = np.diff(place_m, axis=0)
    length_m = np.linalg.norm(move_m, axis=1)
    jumps = length_m > np.maximum(_FASTEST_M_S * step_s, slack_m)
    with np.errstate(divide="ignore", invalid="ignore"):
        expected_m = move_m[:-1] * (step_s[1:] / step_s[:-1])[:, None]
    swerve_m = np.linalg.norm(move_m[1:] - expected_m, axis=1)
    # Turning round on the spot is allowed at a walker's or a cyclist's pace.
    allowed_m = step_s[1:] * np.maximum(_HARDEST_M_S2 * step_s[1:], 2 * _CYCLIST_M_S)
    jumps[1:] |= (swerve_m > allowed_m + 4 * slack_m) & (length_m[1:] > slack_m)
    return np.where(jumps, length_m, 0.0)
