"""A smooth map from a fix to the main lobe's direction, which knows where it errs."""

import numpy as np

_MOST_CENTRES, _MOST_FIXES, _FOLDS = 100, 20_000, 8
_PRIOR_FIXES = 2.0  # the weight, at each centre, of the whole site's error


class PositionMap:
    """A line in the fix's bearing, plus a bump at each of some centres, by ridge regression.

    Its errors are measured on routes that were left out, since a route's fixes share one bias.
    Directions are counted in beams.

    Args:
        position_m, direction, route: of each training sweep with a fix.
        angles_rad: of the beams.
        reach: the bumps' radius, as a share of the median range.
        ridge: how many fixes it takes to half raise a bump.
    """

    def __init__(
        self,
        position_m: np.ndarray,
        direction: np.ndarray,
        route: np.ndarray,
        angles_rad: np.ndarray,
        reach: float,
        ridge: float,
    ) -> None:
        every = 1 + len(route) // _MOST_FIXES
        place, direction = position_m[::every] @ [1, 1j], direction[::every]
        self._angles_rad, self._beams = angles_rad, np.arange(len(angles_rad), dtype=float)
        self._centres, self._radius_m = _cover(place, reach * float(np.median(np.abs(place))))
        features = self._features(place[:, None])
        penalty = np.diag([1e-3, 1e-3, *np.full(len(self._centres), ridge)])
        beyond_bearing = direction - features[:, 1]

        def solve(weight: np.ndarray) -> np.ndarray:
            weighted = features.T * weight
            return np.linalg.solve(weighted @ features + penalty, weighted @ beyond_bearing)

        # A blocked sweep peaks anywhere, so large errors count for little.
        error = np.abs(beyond_bearing - features @ solve(np.ones(len(place))))
        weight = 1 / (1 + (error / (4 * np.median(error) + 0.1)) ** 2)
        self._weights = solve(weight)
        self._weights[1] += 1

        fold = np.unique_inverse(route)[1] % _FOLDS
        self.held_out = np.empty(len(route))  # the map's answer at each fix, without its route
        for left_out in np.unique(fold):
            weights = solve(weight * (fold[::every] != left_out))
            weights[1] += 1
            chosen = fold == left_out
            self.held_out[chosen] = self._features(position_m[chosen] @ [[1], [1j]]) @ weights

        squares = (self.held_out[::every] - direction) ** 2
        squares = np.minimum(squares, 30 * np.median(squares)) + 0.01
        self._variance, bumps = float(squares.mean()), features[:, 2:]
        self._variances = (squares @ bumps + _PRIOR_FIXES * self._variance) / (
            bumps.sum(axis=0) + _PRIOR_FIXES
        )

    def predict(self, position_m: np.ndarray) -> tuple[float, float]:
        """The direction at a fix, and its variance. Away from all training fixes that is larger."""
        features = self._features(np.array([[complex(*position_m)]]))[0]
        bumps, far = features[2:], 0.02
        variance = (bumps @ self._variances + far * 4 * self._variance) / (bumps.sum() + far)
        return float(features @ self._weights), float(variance)

    def _features(self, place: np.ndarray) -> np.ndarray:
        features = np.ones((len(place), 2 + len(self._centres)))
        features[:, 1] = np.interp(np.angle(place[:, 0]), self._angles_rad, self._beams)
        features[:, 2:] = np.exp(-0.5 * (np.abs(place - self._centres) / self._radius_m) ** 2)
        return features


def _cover(place: np.ndarray, radius_m: float) -> tuple[np.ndarray, float]:
    """The middles of the squares that hold fixes, and their side, grown until they are few."""
    while True:
        squares, counts = np.unique(np.round(place / radius_m), return_counts=True)
        fullest = np.argsort(-counts, kind="stable")[:_MOST_CENTRES]
        if counts[fullest].sum() >= 0.95 * len(place):
            return squares[fullest] * radius_m, radius_m
        radius_m *= 1.25
