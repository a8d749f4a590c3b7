"""The features and the labels that our own predictors learn from."""

import math

import numpy as np

from mmw_gym.prediction._examples import Inputs

_DEPTH_DB = 40.0  # whatever lies farther below the strongest measured beam counts as this
_SHARPNESS_PER_DB = 1.5
_HALVINGS = 8
_LEAST_EXPONENT = -30.0  # so that no product is denormal, which is slow


class Features:
    """Each sweep's dB below its strongest measured beam, that beam's level, and the position.

    Each of those three groups is centred and scaled as a whole, by the training examples. What is
    missing gets their mean.
    """

    def __init__(self, training: Inputs) -> None:
        self._centres = []
        self._spreads = []
        for group in _groups(training):
            known = np.isfinite(group)
            centre = np.where(known, group, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            squares = np.where(known, group - centre, 0) ** 2
            self._centres.append(centre)
            self._spreads.append(math.sqrt(squares.sum() / max(known.sum(), 1)) or 1.0)

    def groups(self, inputs: Inputs) -> list[np.ndarray]:
        scaled = (
            np.where(np.isfinite(group), (group - centre) / spread, 0)
            for group, centre, spread in zip(
                _groups(inputs), self._centres, self._spreads, strict=True
            )
        )
        return [group.astype(np.float32) for group in scaled]


def _groups(inputs: Inputs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    heard_db = inputs.heard_db
    level_db = heard_db.max(axis=2, initial=-np.inf)
    below_db = heard_db - np.where(np.isfinite(level_db), level_db, 0)[:, :, None]
    shape_db = np.maximum(below_db, -_DEPTH_DB).reshape(len(heard_db), -1)
    return shape_db, level_db, inputs.position_m


def soft_labels(power_db: np.ndarray) -> np.ndarray:
    """A share for each candidate, so that one nearly as strong as the best is nearly as right."""
    return softmax((_SHARPNESS_PER_DB * power_db).astype(np.float32))


def softmax(logits: np.ndarray) -> np.ndarray:
    """With (1 + x / 256)^256 for exp(x), whose last digit would differ between processors."""
    exponent = np.maximum(logits - logits.max(axis=1, keepdims=True), _LEAST_EXPONENT)
    weights = 1 + exponent / 2**_HALVINGS
    for _ in range(_HALVINGS):
        weights *= weights
    return weights / weights.sum(axis=1, keepdims=True)
