"""The published baseline of position-aided beam prediction: k nearest neighbours."""

import numbers
import warnings

import numpy as np
from scipy.spatial import KDTree

from mmw_baselines._fitted_beams import fitted_beams
from mmw_gym import Commit, Context, InputError, Report, Sweeps

_BLIND_FRAMES = 10  # where fixes are known to lapse, it waits this long for its first


class PositionKnn:
    """Commit the beam that was most often best at the nearest training fixes, and never probe.

    On a tie the beam of the nearest fix wins. A frame with no fix keeps the last frame's beam,
    or takes the beam that was most often best on the whole site. It warns if no fix comes at all.

    Attributes:
        neighbours: how many training sweeps vote.
    """

    def __init__(self, neighbours: int = 15) -> None:
        if not isinstance(neighbours, numbers.Integral) or neighbours < 1:
            raise InputError(f"neighbours={neighbours!r} is not allowed: it must be at least 1.")
        self.neighbours: int = int(neighbours)
        self._directions: np.ndarray | None = None

    def fit(self, sweeps: Sweeps) -> None:
        """Remember the best beam at each fix."""
        usable = np.isfinite(sweeps.position_m[:, 0]) & sweeps.snr.any(axis=1)
        if not usable.any():
            raise InputError(
                f"position-knn needs positions, and the training routes of {sweeps.source} have "
                "none, or hide_position hides them. Use position-track, which also probes."
            )
        self._fixes = KDTree(sweeps.position_m[usable])
        self._best = sweeps.snr.argmax(axis=1)[usable]
        self._usual = int(np.bincount(self._best).argmax())
        self._directions = sweeps.directions
        self._patience = _BLIND_FRAMES if np.isnan(sweeps.position_m).any() else 1

    def reset(self, context: Context) -> None:
        self._beams = fitted_beams("position-knn", self._directions, context)
        self._choice = self._usual

    def act(self, report: Report) -> Commit:
        if report.has_position:
            nearest = self._fixes.query(report.position_m, min(self.neighbours, len(self._best)))[1]
            votes = self._best[np.atleast_1d(nearest)]
            self._choice = votes[np.bincount(votes)[votes].argmax()]
            self._patience = 0
        elif self._patience:
            self._patience -= 1
            if not self._patience:
                warnings.warn(
                    "position-knn has been given no position, as under hide_position, so it can "
                    "only commit the site's usual beam. Use position-track, which also probes.",
                    stacklevel=1,
                )
        return Commit(self._beams[self._choice])
