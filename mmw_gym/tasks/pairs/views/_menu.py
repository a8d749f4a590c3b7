"""The learners' view of beam pairs: a menu of schedules, laid out from the map of arrivals."""

import functools
from typing import Any

import numpy as np
from gymnasium import spaces

from mmw_gym.numerics._jit import stage
from mmw_gym.tasks._action_checks import require_range, shaped
from mmw_gym.tasks._flat_view import FlatView
from mmw_gym.tasks.pairs._engine import PairEngine
from mmw_gym.tasks.pairs._records import LISTEN, PROBES, RX, SENSORS, TX, Schedules
from mmw_gym.tasks.pairs._task import PairTask
from mmw_gym.tasks.pairs.memory._atlas import Atlas, atlas_of
from mmw_gym.tasks.pairs.memory._outlook import (
    NEXT_BEST,
    Memory,
    empty_memory,
    empty_room,
    note_schedule,
    remember,
    write_rivals,
)
from mmw_gym.tasks.pairs.views._observation import FEATURES, PLACE, conditions_of, observe

_SIZES = {"data": 3, "listening": 4, "probes": 3}
_NEXT_BEST_LISTENS = 2  # the choices before these are the outlook's own listeners
_DATA_LISTENS = 3
_RIVALS = (0, 2, 6)


class PairMenuView(FlatView):
    def __init__(self, task: PairTask, episodes: int) -> None:
        super().__init__(FEATURES)
        self.action_space = spaces.MultiDiscrete(list(_SIZES.values()))
        self._atlas = atlas_of(task.base_station, task.handset)
        self._memory = empty_memory(self._atlas, episodes, task.report_delay, task.radio.symbols)
        self._places = np.zeros(episodes, PLACE)
        self._conditions = conditions_of(task, SENSORS.index(task.sensor))
        # The menu never loses a frame.
        room = max(task.rules.frame - 2 - task.rules.probe_overhead, 0)
        self._rivals = np.minimum(_RIVALS, min(room, len(task.base_station.beams) - 1))
        self._schedules = Schedules(
            np.zeros((episodes, 4), np.int64), np.zeros((episodes, max(_RIVALS)), np.int16)
        )

    def orders(self, engine: PairEngine, actions: Any, batch: tuple[int, ...]) -> Any:
        choices = shaped("action", actions, (*batch, 3), whole=True).reshape(-1, 3)
        for column, (name, size) in zip(choices.T, _SIZES.items(), strict=True):
            require_range(f"action's choice of {name}", column, 0, size - 1)
        return functools.partial(self._schedule, choices.astype(np.int64, "C"))

    def _schedule(self, choices: np.ndarray, rows: np.ndarray) -> Schedules:
        _lay_out(self._atlas, self._memory, self._rivals, choices, self._schedules, rows)
        return self._schedules

    def observe(self, engine: PairEngine, observations: np.ndarray, rows: np.ndarray) -> None:
        atlas = self._atlas
        remember(atlas, engine.inbox, self._memory, empty_room(atlas), rows)
        observe(
            atlas, self._conditions, engine.inbox, self._memory, self._places, observations, rows
        )


@stage
def _lay_out(
    atlas: Atlas,
    memory: Memory,
    rivals: np.ndarray,
    choices: np.ndarray,
    schedules: Schedules,
    rows: np.ndarray,
) -> None:
    for row in rows:
        data = choices[row, 0]
        listening = choices[row, 1]
        probing = choices[row, 2]
        candidate = memory.candidates[row, data]
        beams = schedules.beams[row]
        beams[TX] = candidate.tx
        beams[RX] = candidate.rx
        if listening == _DATA_LISTENS:
            beams[LISTEN] = candidate.rx
        elif listening == _NEXT_BEST_LISTENS:
            beams[LISTEN] = memory.candidates[row, NEXT_BEST].rx
        else:
            beams[LISTEN] = memory.outlooks[row].listeners[listening]
        beams[PROBES] = rivals[probing]
        write_rivals(atlas, memory, row, data, schedules.probes[row, : beams[PROBES]])
        note_schedule(memory, row, beams[TX], beams[RX], beams[LISTEN], beams[PROBES])
