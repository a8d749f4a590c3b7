"""What the views with one flat array of features have in common."""

import numpy as np
from gymnasium import spaces

LIMIT = 3.0  # of every feature


class FlatView:
    action_space: spaces.Space

    def __init__(self, features: int) -> None:
        self._features = features
        self.observation_space: spaces.Space = spaces.Box(-LIMIT, LIMIT, (features,), np.float32)

    def empty_observations(self, episodes: int) -> np.ndarray:
        return np.empty((episodes, self._features), np.float32)

    def unbatch(self, observations: np.ndarray, row: int) -> np.ndarray:
        return observations[row]
