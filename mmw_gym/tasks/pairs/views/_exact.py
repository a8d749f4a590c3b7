"""The exact ID's spaces: any schedule in, and the report's arrays out, with no inference."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mmw_gym.protocol._pairs import Schedule
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._action_checks import require_range, shaped
from mmw_gym.tasks.pairs._engine import PairEngine
from mmw_gym.tasks.pairs._records import Schedules
from mmw_gym.tasks.pairs._task import PairTask

_MOST_DB = 400.0
_HUGE = 1e30  # for quantities with no natural limit, since a space should be bounded
_BEAMS = ("tx", "rx", "listen")


def _box(limit: float, *shape: int, dtype: type = np.float64) -> spaces.Box:
    return spaces.Box(-limit, limit, shape, dtype)


class ExactPairView:
    """Each group of arrays has a flag, and is all zeros while that is 0."""

    def __init__(self, task: PairTask, episodes: int) -> None:
        narrow = len(task.base_station.beams)
        broadcast = len(task.base_station.broadcast_beams)
        receivers = len(task.handset.beams)
        self._sizes = dict(zip(_BEAMS, (narrow, receivers, receivers), strict=True))

        def schedule() -> dict[str, spaces.Space]:
            beams = {key: spaces.Discrete(size) for key, size in self._sizes.items()}
            return {**beams, "probes": spaces.MultiBinary(narrow)}

        self.action_space: spaces.Space = spaces.Dict(schedule())
        self._observation = spaces.Dict(
            {
                "has_access": spaces.Discrete(2),
                "access_db": _box(_MOST_DB, broadcast * receivers, dtype=np.float32),
                "has_report": spaces.Discrete(2),
                "age": spaces.Discrete(task.report_delay + 1),
                **schedule(),
                "data_db": _box(_MOST_DB, 1, dtype=np.float32),
                "broadcast_db": _box(_MOST_DB, broadcast, dtype=np.float32),
                "probe_db": _box(_MOST_DB, narrow, dtype=np.float32),
                "has_position": spaces.Discrete(2),
                "range_m": spaces.Box(0, _HUGE, (1,), np.float64),
                "position_m": _box(_HUGE, 3),
                "has_attitude": spaces.Discrete(2),
                "attitude": _box(1, 9),
                "has_fix": spaces.Discrete(2),
                "fix_m": _box(_HUGE, 3),
                "elapsed_s": spaces.Box(0, _HUGE, (1,), np.float64),
            }
        )
        self.observation_space: spaces.Space = self._observation

    def orders(self, engine: PairEngine, actions: Any, batch: tuple[int, ...]) -> Schedules:
        if not batch and isinstance(actions, Schedule):
            engine.check_action(actions)
            return engine.script_orders([actions], [0])
        if not isinstance(actions, Mapping) or set(actions) != {*_BEAMS, "probes"}:
            raise InputError(
                f"The action {actions!r} is not allowed: give a dict of tx, rx, listen and probes"
                + ("." if batch else ", or a Schedule.")
            )
        columns = []
        for key, size in self._sizes.items():
            columns.append(shaped(f"action's {key}", actions[key], batch, whole=True).reshape(-1))
            require_range(f"action's {key}", columns[-1], 0, size - 1)
        narrow = self._sizes["tx"]
        chosen = shaped("action's probes", actions["probes"], (*batch, narrow), whole=True)
        require_range("flag of a probe", chosen, 0, 1)
        chosen = chosen.reshape(-1, narrow).astype(bool)
        beams = np.column_stack([*columns, chosen.sum(axis=1)]).astype(np.int64)
        return Schedules(beams, np.argsort(~chosen, axis=1, kind="stable").astype(np.int16, "C"))

    def empty_observations(self, episodes: int) -> dict[str, np.ndarray]:
        return {
            key: np.zeros((episodes, *(space.shape or ())), space.dtype)
            for key, space in self._observation.items()
        }

    def observe(self, engine: PairEngine, out: dict[str, np.ndarray], rows: np.ndarray) -> None:
        inbox = engine.inbox
        sensed = inbox.sensed[rows]
        head = inbox.heard.head[rows]

        def show(flag: str, shown: np.ndarray, **arrays: np.ndarray) -> None:
            out[flag][rows] = shown
            for key, values in arrays.items():
                flat = np.where(shown[:, None], values.reshape(len(rows), -1), 0)
                out[key][rows] = flat.reshape(len(rows), *out[key].shape[1:])

        reported = head["has_report"]
        probed = reported[:, None] & (
            np.arange(inbox.heard.probes.shape[1]) < head["probes"][:, None]
        )
        where = np.nonzero(probed)[0], inbox.heard.probes[rows][probed]
        probes = np.zeros((len(rows), self._sizes["tx"]), np.int8)
        probe_db = np.zeros(probes.shape, np.float32)
        probes[where] = 1
        probe_db[where] = inbox.heard.probe_db[rows][probed]
        show("has_access", sensed["frame_index"] == 0, access_db=inbox.access_db[rows])
        show(
            "has_report",
            reported,
            age=sensed["frame_index"] - head["reported_frame"],
            probes=probes,
            probe_db=probe_db,
            broadcast_db=inbox.heard.broadcast_db[rows],
            **{key: head[key] for key in (*_BEAMS, "data_db")},
        )
        ranged = reported & head["has_range"]
        show("has_position", ranged, range_m=head["range_m"], position_m=head["position_m"])
        show("has_attitude", sensed["has_attitude"], attitude=sensed["attitude"].clip(-1, 1))
        show("has_fix", sensed["has_fix"], fix_m=sensed["fix_m"])
        out["elapsed_s"][rows, 0] = sensed["elapsed_s"]

    def unbatch(self, observations: dict[str, np.ndarray], row: int) -> dict[str, Any]:
        return {key: values[row] for key, values in observations.items()}
