"""The three action spaces of fans, and how each maps to (antennas, beams, offset)."""

import itertools
from typing import Any

import numpy as np
from gymnasium import spaces

from mmw_gym.envs._action_checks import clipped, require_range, shaped
from mmw_gym.envs._engine import Engine
from mmw_gym.envs._observation import FEATURES, LIMIT, MOST_FAN_BEAMS, observe
from mmw_gym.physics._radio import Radio

BEAM_COUNTS = (0, 1, 2, 3, 4, 6, 8, MOST_FAN_BEAMS)
OFFSETS = (-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0)
_DISCRETE_BEAM_COUNTS = (2, 3, 4, 6)
_DISCRETE_OFFSETS = (0.0,)
_COMMIT_BELOW = -0.5


def antenna_counts(radio: Radio) -> list[int]:
    """Ten sizes from 2 to Nt, about evenly spaced in the logarithm."""
    if radio.tx_antennas == 64:  # half-octaves, which keep every size of the two-bit codebook
        return [2, 4, 6, 8, 11, 16, 23, 32, 45, 64]
    return [round(size) for size in np.geomspace(2, radio.tx_antennas, 10)]


class _FlatView:
    """The observation that the three learners' environments share."""

    action_space: spaces.Space

    def __init__(self) -> None:
        self.observation_space: spaces.Space = spaces.Box(-LIMIT, LIMIT, (FEATURES,), np.float32)

    def empty_observations(self, episodes: int) -> np.ndarray:
        return np.empty((episodes, FEATURES), np.float32)

    def observe(self, engine: Engine, observations: np.ndarray, rows: np.ndarray) -> None:
        observe(engine.radio, engine.rules, engine.probes, engine.reports, observations, rows)

    def unbatch(self, observations: np.ndarray, row: int) -> np.ndarray:
        return observations[row]


class MultiDiscreteFans(_FlatView):
    """An index each for the antennas, the beams and the offset."""

    def __init__(self, radio: Radio) -> None:
        super().__init__()
        choices = antenna_counts(radio), BEAM_COUNTS, OFFSETS
        self._sizes = tuple(map(len, choices))
        self._fans = np.array(list(itertools.product(*choices)))
        self._lone = dict(zip(np.ndindex(self._sizes), self._fans[:, None], strict=True))
        self.action_space = spaces.MultiDiscrete(list(self._sizes))

    def orders(self, actions: Any, batch: tuple[int, ...]) -> np.ndarray:
        indices = shaped("action", actions, (*batch, 3), whole=True)
        try:
            if batch:
                return self._fans.take(np.ravel_multi_index(indices.T, self._sizes), axis=0)
            return self._lone[tuple(indices.tolist())]
        except (KeyError, ValueError):
            names = "antennas", "beams", "offset"
            for name, index, size in zip(names, indices.reshape(-1, 3).T, self._sizes, strict=True):
                require_range(f"action's index of the {name}", index, 0, size - 1)
            raise


class DiscreteFans(_FlatView):
    """0 commits; the other actions list fans by antennas, then beams."""

    def __init__(self, radio: Radio) -> None:
        super().__init__()
        fans = itertools.product(antenna_counts(radio), _DISCRETE_BEAM_COUNTS, _DISCRETE_OFFSETS)
        self._fans = np.array([(radio.tx_antennas, 0, 0.0), *fans])
        self.action_space = spaces.Discrete(len(self._fans))

    def orders(self, actions: Any, batch: tuple[int, ...]) -> np.ndarray:
        indices = shaped("action", actions, batch, whole=True).reshape(-1)
        require_range("action", indices, 0, len(self._fans) - 1)
        return self._fans.take(indices.astype(np.int64), axis=0)


class ContinuousFans(_FlatView):
    """A number from -1 to 1 each for the antennas, the beams and the offset."""

    def __init__(self, radio: Radio) -> None:
        super().__init__()
        self._tx_antennas = radio.tx_antennas
        self.action_space = spaces.Box(-1, 1, (3,), np.float32)

    def orders(self, actions: Any, batch: tuple[int, ...]) -> np.ndarray:
        given = shaped("action", actions, (*batch, 3), whole=False).reshape(-1, 3)
        fans = clipped("action", given, 1)
        size, count, offset = fans.T
        beams = np.rint(MOST_FAN_BEAMS ** ((count - _COMMIT_BELOW) / (1 - _COMMIT_BELOW)))
        size[:] = np.rint(2 * (self._tx_antennas / 2) ** ((size + 1) / 2))
        count[:] = np.where(count < _COMMIT_BELOW, 0, beams)
        offset *= OFFSETS[-1] * np.abs(offset)  # finer near the aim, where most fans belong
        return np.ascontiguousarray(fans)


FanView = MultiDiscreteFans | DiscreteFans | ContinuousFans
FAN_VIEWS: dict[str, type[FanView]] = {
    "mmw_gym/BeamSelection-v0": MultiDiscreteFans,
    "mmw_gym/BeamSelectionContinuous-v0": ContinuousFans,
    "mmw_gym/BeamSelectionDiscrete-v0": DiscreteFans,
}
