"""The exact environments' spaces: any beams in, and the whole report out, in SI units."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mmw_gym.physics._patterns import NO_ROW
from mmw_gym.protocol._policy import Commit, Probe
from mmw_gym.receivers._reporting import WIDEST_RAD
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._action_checks import clipped, require_range, shaped
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._orders import BeamOrders
from mmw_gym.tasks.line._script_io import beam_orders, check_action
from mmw_gym.tasks.line._task import LineTask

_HUGE = 1e30  # for quantities with no natural limit, since a space should be bounded
_SCALARS = ("orientation_rad", "aod_rad", "aod_std_rad", "aim", "aim_std", "aim_snr")
_PATH_FIELDS = ("delay_s", "aod_rad", "aoa_rad")


def _box(lowest: float, highest: float, *shape: int, dtype: type = np.float64) -> spaces.Box:
    return spaces.Box(lowest, highest, shape, dtype)


class ExactView:
    """Arrays over beams have room for max(2 Nt, 16), or for a longer codebook.

    The first `beams` of them count.
    """

    def __init__(self, task: LineTask, episodes: int) -> None:
        radio, frame = task.radio, task.rules.frame
        self._radio, self._most_beams = (
            radio,
            max(2 * radio.tx_antennas, 16, len(task.codebook.beams or ())),
        )
        most_beams, slots = self._most_beams, radio.followed_paths
        self._reach = reach = 0.5 / min(radio.spacing_wavelengths, 0.5)
        self.action_space: spaces.Space = spaces.Dict(
            beams=spaces.Discrete(most_beams + 1),
            antennas=spaces.MultiDiscrete(
                [radio.tx_antennas - 1] * most_beams, start=[2] * most_beams
            ),
            direction=_box(-reach, reach, most_beams),
            two_bit=spaces.MultiBinary(most_beams),
        )
        self._observation = spaces.Dict(
            beams=spaces.Discrete(most_beams + 1),
            antennas=_box(0, radio.tx_antennas, most_beams, dtype=np.int64),
            direction=_box(-reach, reach, most_beams),
            two_bit=spaces.MultiBinary(most_beams),
            rsps=_box(0, _HUGE, most_beams),
            transactions=spaces.Discrete(frame + 1),
            has_position=spaces.Discrete(2),
            position_m=_box(-_HUGE, _HUGE, 2),
            orientation_rad=_box(-math.pi, math.pi, 1),
            covariance=_box(-_HUGE, _HUGE, 3, 3),
            aod_rad=_box(-math.pi, math.pi, 1),
            aod_std_rad=_box(0, WIDEST_RAD, 1),
            belief=_box(0, 1, len(radio.belief_directions), dtype=np.float32),
            aim=_box(-1, 1, 1),
            aim_std=_box(0, _HUGE, 1),
            aim_snr=_box(0, _HUGE, 1),
            paths=spaces.Discrete(slots + 1),
            path_delay_s=_box(0, _HUGE, slots),
            path_aod_rad=_box(-math.pi, math.pi, slots),
            path_aoa_rad=_box(-math.pi, math.pi, slots),
            path_gain=_box(-_HUGE, _HUGE, slots, 2),
        )
        self._scalars: tuple[str, ...] = _SCALARS
        if task.kind.routes:  # the route's own clock is not observed
            self._scalars += ("data_rsps", "elapsed_s")
            more = {key: _box(0, _HUGE, 1) for key in self._scalars[-2:]}
            self._observation = spaces.Dict([*self._observation.items(), *more.items()])
        self.observation_space: spaces.Space = self._observation

    def orders(self, engine: LineEngine, actions: Any, batch: tuple[int, ...]) -> BeamOrders:
        if not batch and isinstance(actions, Probe | Commit):
            if isinstance(actions, Probe):
                require_range("number of beams", np.array(len(actions.beams)), 1, self._most_beams)
            check_action(actions, self._radio)
            return beam_orders(engine, [actions], [0])
        keys = "beams", "antennas", "direction", "two_bit"
        if not isinstance(actions, Mapping) or set(actions) != set(keys):
            raise InputError(
                f"The action {actions!r} is not allowed: give a dict of {', '.join(keys)}"
                + ("." if batch else ", or a Probe or a Commit.")
            )
        counts = shaped("action's beams", actions["beams"], batch, whole=True).reshape(-1)
        antennas, direction, two_bit = (
            shaped(
                f"action's {key}", actions[key], (*batch, self._most_beams), key != "direction"
            ).ravel()
            for key in keys[1:]
        )
        require_range("action's number of beams", counts, 0, self._most_beams)
        require_range("action's number of antennas", antennas, 2, self._radio.tx_antennas)
        require_range("action's two_bit flag", two_bit, 0, 1)
        direction = clipped("action's direction", direction, self._reach)
        firsts = np.arange(len(counts), dtype=np.int64) * self._most_beams
        beams = np.column_stack([antennas, direction, two_bit, np.full(len(direction), NO_ROW)])
        return BeamOrders(counts.astype(np.int64), firsts, beams)

    def empty_observations(self, episodes: int) -> dict[str, np.ndarray]:
        return {
            key: np.zeros((episodes, *(space.shape or ())), space.dtype)
            for key, space in self._observation.items()
        }

    def observe(self, engine: LineEngine, out: dict[str, np.ndarray], rows: np.ndarray) -> None:
        progress, estimate = engine.probes.progress[rows], engine.reports.estimate[rows]
        columns = progress["first"][:, None] + np.arange(self._most_beams)
        sent = columns < progress["sent"][:, None]
        latest = rows[:, None], np.where(sent, columns, 0)
        beams = engine.probes.beams[latest]
        out["beams"][rows], out["transactions"][rows] = sent.sum(axis=1), progress["transactions"]
        asked = beams["asked_antennas"]
        out["antennas"][rows] = np.where(asked, asked, beams["antennas"]) * sent
        out["direction"][rows] = np.where(sent, beams["direction"], 0)
        out["two_bit"][rows] = sent & (beams["pattern"] >= 0)
        out["rsps"][rows] = np.where(sent, engine.reports.rsps[latest], 0)
        out["belief"][rows] = engine.reports.belief[rows]
        for key in "has_position", "position_m", "covariance", "paths":
            out[key][rows] = estimate[key]
        for key in self._scalars:
            out[key][rows, 0] = estimate[key]
        paths = engine.reports.paths[rows]
        known = np.arange(paths.shape[1]) < estimate["paths"][:, None]
        for key in _PATH_FIELDS:
            out[f"path_{key}"][rows] = np.where(known, paths[key], 0)
        gains = np.where(known, paths["gain"], 0)
        out["path_gain"][rows] = np.stack([gains.real, gains.imag], axis=-1)

    def unbatch(self, observations: dict[str, np.ndarray], row: int) -> dict[str, Any]:
        return {key: values[row] for key, values in observations.items()}
