"""The tracking learners' view: a menu of probes and commits, each laid out from the report."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mmw_gym.numerics._elementary import clip
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.physics._beams import two_bit_antennas
from mmw_gym.physics._patterns import set_beam
from mmw_gym.protocol._fan import fan_spacing
from mmw_gym.tasks._action_checks import require_range, shaped
from mmw_gym.tasks._flat_view import FlatView
from mmw_gym.tasks._rules import COMMITTED, RUNNING
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._orders import Transmitter, set_fan
from mmw_gym.tasks.line._task import LineTask
from mmw_gym.tasks.line.views._beam_to_commit import learn_serving, serving_direction
from mmw_gym.tasks.line.views._route_memory import RECOLLECTION, position_direction
from mmw_gym.tasks.line.views._route_observation import FEATURES, observe_routes

# What an entry of the menu is centred on
_AIM, _EVERYWHERE, _WINDOW, _POSITION, _CORRECTED_POSITION = range(5)
_MENU = np.array(
    [
        (_AIM, 0, 0.0),
        *((_EVERYWHERE, beams, 0.0) for beams in (8, 12, 16)),
        *((_WINDOW, beams, mass) for mass in (0.5, 0.75, 0.9) for beams in (2, 3, 5, 8)),
        (_POSITION, 0, 0.0),
        (_CORRECTED_POSITION, 0, 0.0),
        (_POSITION, 5, 0.6),
        (_CORRECTED_POSITION, 3, 0.0),
    ],
    # Zero beams commits. The extent is a window's share of the belief, or else a width in u.
    np.dtype([("target", np.int64), ("beams", np.int64), ("extent", np.float64)]),
)
_OVERLAP = 1.5  # a window's beams are this over n apart, at half-wavelength spacing


class _Layout(NamedTuple):
    """What the menu needs to know of the task."""

    lowest: float
    highest: float
    narrowest: int
    two_bit: bool
    serving: np.ndarray


class MenuView(FlatView):
    def __init__(self, task: LineTask, episodes: int) -> None:
        super().__init__(FEATURES)
        self.action_space = spaces.Discrete(len(_MENU))
        codebook, (lowest, highest) = task.codebook, map(float, task.codebook.span)
        # The sizes of measured beams are stand-ins. Their main lobes are as the site states.
        narrowest = codebook.narrowest if task.sweeps is None else task.sweeps._settings.antennas
        serving = learn_serving(task.sweeps)
        self._layout = _Layout(lowest, highest, narrowest, codebook.two_bit_fans, serving)
        self._memories = np.zeros(episodes, RECOLLECTION)

    def orders(self, engine: LineEngine, actions: Any, batch: tuple[int, ...]) -> "_MenuOrders":
        indices = shaped("action", actions, batch, whole=True).reshape(-1)
        require_range("action", indices, 0, len(_MENU) - 1)
        entries = _MENU.take(indices.astype(np.int64))
        counts = entries["beams"].copy()
        return _MenuOrders(counts, entries, self._layout, self._memories, engine.reports.belief)

    def observe(self, engine: LineEngine, observations: np.ndarray, rows: np.ndarray) -> None:
        state = engine.probes, engine.reports, self._memories
        observe_routes(engine.radio, engine.rules, self._layout, *state, observations, rows)


class _MenuOrders(NamedTuple):
    counts: np.ndarray
    entries: np.ndarray
    layout: _Layout
    memories: np.ndarray
    beliefs: np.ndarray

    def lay_beams(self, *arguments: Record) -> None:
        _lay_beams(self, *arguments)


@stage
def _lay_beams(
    orders: _MenuOrders, radio: Record, transmitter: Transmitter, rows: np.ndarray
) -> None:
    estimates, probes, status = transmitter
    layout = orders.layout
    for row in rows:
        entry = orders.entries[row]
        progress = probes.progress[row]
        estimate = estimates[row]
        centre, width = _target(entry, layout, estimate, orders.memories[row], orders.beliefs[row])
        beams = probes.beams[row, progress.ordered_first : progress.ordered_stop]
        if status[row] == RUNNING:
            _cover(radio, layout, beams, centre, width, entry.target == _EVERYWHERE)
        else:
            direction = centre if status[row] == COMMITTED else estimate.aim
            direction = serving_direction(layout.serving, direction)
            set_beam(radio, beams[0], radio.tx_antennas, direction, False)


@inlined
def _target(
    entry: Record, layout: _Layout, estimate: Record, memory: Record, belief: np.ndarray
) -> tuple[float, float]:
    """The centre and the width of what an entry covers. With no position, the aim stands in."""
    if entry.target == _WINDOW:
        return _narrowest_window(belief, entry.extent)
    if entry.target == _EVERYWHERE:
        width = layout.highest - layout.lowest
        # Scans alternate sides, so that no direction always falls between two beams.
        shift = (0.25 if memory.scans & 1 else -0.25) * width / entry.beams
        return (layout.lowest + layout.highest) / 2 + shift, width
    if entry.target == _AIM or not estimate.has_position:
        return estimate.aim, entry.extent
    bias = memory.bias if entry.target == _CORRECTED_POSITION else 0.0
    return clip(position_direction(estimate) - bias, -1.0, 1.0), entry.extent


@jitable
def _narrowest_window(belief: np.ndarray, mass: float) -> tuple[float, float]:
    """The shortest arc of cells that holds this much; of several, the one that holds most."""
    cells = len(belief)
    best_first, best_length, most = 0, cells, 0.0
    stop, held = 0, 0.0
    for first in range(cells):
        while held < mass and stop - first < best_length:
            held += belief[stop - cells if stop >= cells else stop]
            stop += 1
        if held >= mass and (stop - first < best_length or held > most):
            best_first, best_length, most = first, stop - first, held
        held -= belief[first]
    return (2 * best_first + best_length - 1) / cells - 1, 2 * best_length / cells


@inlined
def _cover(
    radio: Record, layout: _Layout, beams: np.ndarray, centre: float, width: float, scan: bool
) -> None:
    """Lay beams side by side over a span of directions, each as narrow as that allows."""
    count, spacing = len(beams), radio.spacing_wavelengths
    pitch = (2.0 if scan else _OVERLAP) / (2 * spacing)
    # Beams much closer together than the codebook's narrowest is wide would all hear the same.
    most = min(radio.tx_antennas, 2 * layout.narrowest)
    antennas = int(clip(pitch * count / width + 1e-9, 2.0, float(most)))
    apart = width / count if scan else pitch / antennas
    if layout.two_bit:
        antennas = two_bit_antennas(antennas, radio.tx_antennas)
        apart = fan_spacing(antennas, spacing, True)
    set_fan(radio, beams, antennas, centre - apart * (count - 1) / 2, apart, layout.two_bit)
