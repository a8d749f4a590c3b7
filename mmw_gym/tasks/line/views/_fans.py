"""The three action spaces of fans, and how each maps to (antennas, beams, offset)."""

import itertools
from typing import Any

import numpy as np
from gymnasium import spaces

from mmw_gym.protocol._fan import BEAM_COUNTS, MOST_FAN_BEAMS, OFFSETS, antenna_counts
from mmw_gym.tasks._action_checks import clipped, require_range, shaped
from mmw_gym.tasks._flat_view import FlatView
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._orders import FanOrders, fan_orders
from mmw_gym.tasks.line._task import LineTask
from mmw_gym.tasks.line.views._link_observation import FEATURES, observe

_DISCRETE_BEAM_COUNTS = (2, 3, 4, 6)
_DISCRETE_OFFSETS = (0.0,)
_COMMIT_BELOW = -0.5


class _FanView(FlatView):
    """The observation that the three learners' environments share."""

    def __init__(self, task: LineTask) -> None:
        super().__init__(FEATURES)
        self._two_bit = task.codebook.two_bit_fans

    def observe(self, engine: LineEngine, observations: np.ndarray, rows: np.ndarray) -> None:
        radio, probes, reports = engine.weights.radio, engine.probes, engine.reports
        observe(radio, engine.rules, self._two_bit, probes, reports, observations, rows)


class MultiDiscreteFans(_FanView):
    """An index each for the antennas, the beams and the offset."""

    def __init__(self, task: LineTask, episodes: int) -> None:
        super().__init__(task)
        radio = task.radio
        choices = antenna_counts(radio), BEAM_COUNTS, OFFSETS
        self._sizes = tuple(map(len, choices))
        self._fans = np.array(list(itertools.product(*choices)))
        lone = (fan_orders(fan, self._two_bit) for fan in self._fans[:, None])
        self._lone = dict(zip(np.ndindex(self._sizes), lone, strict=True))
        self.action_space = spaces.MultiDiscrete(list(self._sizes))

    def orders(self, engine: LineEngine, actions: Any, batch: tuple[int, ...]) -> FanOrders:
        indices = shaped("action", actions, (*batch, 3), whole=True)
        try:
            if batch:
                fans = self._fans.take(np.ravel_multi_index(indices.T, self._sizes), axis=0)
                return fan_orders(fans, self._two_bit)
            return self._lone[tuple(indices.tolist())]
        except (KeyError, ValueError):
            names = "antennas", "beams", "offset"
            for name, index, size in zip(names, indices.reshape(-1, 3).T, self._sizes, strict=True):
                require_range(f"action's index of the {name}", index, 0, size - 1)
            raise


class DiscreteFans(_FanView):
    """0 commits; the other actions list fans by antennas, then beams."""

    def __init__(self, task: LineTask, episodes: int) -> None:
        super().__init__(task)
        radio = task.radio
        fans = itertools.product(antenna_counts(radio), _DISCRETE_BEAM_COUNTS, _DISCRETE_OFFSETS)
        self._fans = np.array([(radio.tx_antennas, 0, 0.0), *fans])
        self.action_space = spaces.Discrete(len(self._fans))

    def orders(self, engine: LineEngine, actions: Any, batch: tuple[int, ...]) -> FanOrders:
        indices = shaped("action", actions, batch, whole=True).reshape(-1)
        require_range("action", indices, 0, len(self._fans) - 1)
        return fan_orders(self._fans.take(indices.astype(np.int64), axis=0), self._two_bit)


class ContinuousFans(_FanView):
    """A number from -1 to 1 each for the antennas, the beams and the offset."""

    def __init__(self, task: LineTask, episodes: int) -> None:
        super().__init__(task)
        self._tx_antennas = task.radio.tx_antennas
        self.action_space = spaces.Box(-1, 1, (3,), np.float32)

    def orders(self, engine: LineEngine, actions: Any, batch: tuple[int, ...]) -> FanOrders:
        given = shaped("action", actions, (*batch, 3), whole=False).reshape(-1, 3)
        fans = clipped("action", given, 1)
        size, count, offset = fans.T
        beams = np.rint(MOST_FAN_BEAMS ** ((count - _COMMIT_BELOW) / (1 - _COMMIT_BELOW)))
        size[:] = np.rint(2 * (self._tx_antennas / 2) ** ((size + 1) / 2))
        count[:] = np.where(count < _COMMIT_BELOW, 0, beams)
        offset *= OFFSETS[-1] * np.abs(offset)  # finer near the aim, where most fans belong
        return fan_orders(np.ascontiguousarray(fans), self._two_bit)
