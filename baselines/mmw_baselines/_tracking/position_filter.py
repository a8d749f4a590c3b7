"""A Kalman filter on a receiver that keeps its velocity, but for random accelerations."""

import math

import numpy as np

_FIRST_SPEED_M_S = 4.0  # the deviation of the velocity along each axis, before it is known
_GATE = 25.0  # squared deviations; a position beyond this is another path's


class PositionFilter:
    """The state is (x, y) and its rate. It starts from a position with a 2 x 2 covariance."""

    def __init__(self, position_m: np.ndarray, covariance: np.ndarray, time_s: float) -> None:
        self._state, self._time_s = np.concatenate([position_m, (0.0, 0.0)]), time_s
        self._covariance = _FIRST_SPEED_M_S**2 * np.eye(4)
        self._covariance[:2, :2] = covariance

    def predict(self, time_s: float, wander_m_s: float) -> None:
        """Move on to this time. `wander_m_s` is the velocity's typical change in a second."""
        step_s, self._time_s = time_s - self._time_s, time_s
        motion, noise = np.eye(4), np.zeros((4, 4))
        for axis in range(2):
            motion[axis, axis + 2] = noise[axis + 2, axis + 2] = step_s
            noise[axis, axis + 2] = noise[axis + 2, axis] = step_s**2 / 2
            noise[axis, axis] = step_s**3 / 3
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T + wander_m_s**2 * noise

    def update(self, position_m: np.ndarray, covariance: np.ndarray) -> bool:
        """Take in a position, unless it is too far from the prediction. Return whether it was."""
        (xx, xy), (_, yy) = (self._covariance[:2, :2] + covariance).tolist()
        inverse = np.array([[yy, -xy], [-xy, xx]]) / max(xx * yy - xy * xy, 1e-300)
        error_m = position_m - self._state[:2]
        if not error_m @ inverse @ error_m < _GATE:
            return False
        gain = self._covariance[:, :2] @ inverse
        self._state = self._state + gain @ error_m
        shrunk = self._covariance - gain @ self._covariance[:2]
        self._covariance = (shrunk + shrunk.T) / 2
        return True

    def aod_rad(self) -> tuple[float, float]:
        """The bearing of the position, and its deviation."""
        x_m, y_m = self._state[:2].tolist()
        across = np.array([-y_m, x_m]) / max(x_m * x_m + y_m * y_m, 1e-12)
        return math.atan2(y_m, x_m), math.sqrt(max(across @ self._covariance[:2, :2] @ across, 0))
