"""The `rsrp` receiver: the handset measures and rounds, and the transmitter infers."""

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.physics._grid import grid_of
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers.rsrp._assumptions import assume
from mmw_gym.receivers.rsrp._inference import carry_over, forget, infer_from_probes
from mmw_gym.receivers.rsrp._measurement import measure_data, measure_probes, report_fixes
from mmw_gym.receivers.rsrp._posterior import Workspace, empty_beliefs, empty_workspace
from mmw_gym.receivers.rsrp._rounding import REPORTED_BEAMS


class RsrpReceiver:
    """Reports a few rounded powers, and carries its belief from frame to frame.

    Args:
        reported_beams: how many of a probe's beams are reported; None for all.
        span: the lowest and the highest direction that a path can have.
        measured_antennas: for measured beams, whose weights are unknown, the size of the steered
            beams that the belief takes them for; 0 where the patterns are known.
    """

    def __init__(
        self,
        radio: Radio,
        episodes: int,
        most_beams: int,
        *,
        reported_beams: int | None = REPORTED_BEAMS,
        span: tuple[float, float] = (-1.0, 1.0),
        measured_antennas: int = 0,
    ) -> None:
        self._grid, self._cells = grid_of(radio), len(radio.belief_directions)
        reported = most_beams if reported_beams is None else min(reported_beams, most_beams)
        self._assumed = assume(radio, reported, span, measured_antennas)
        self._beliefs = empty_beliefs(episodes, self._cells)
        self._ranges_m, self._data_rsps, self._elapsed_s = (np.zeros(episodes) for _ in range(3))
        self._free_rooms: list[Workspace] = []

    def begin(self, radio: Record, links: LinkBatch, reports: Reports, rows: np.ndarray) -> None:
        forget(self._beliefs.tracks, rows)
        report_fixes(links.summary, reports.estimate, rows)

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        assumed, ranges_m, room = self._assumed, self._ranges_m, self._take_room()
        measure_probes(radio, links, probes, assumed.reported_beams, reports.rsps, ranges_m, rows)
        infer_from_probes(
            radio, self._grid, assumed, probes, ranges_m, self._beliefs, room, reports, rows
        )
        self._free_rooms.append(room)
        report_fixes(links.summary, reports.estimate, rows)

    def next_frame(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        measure_data(radio, links.summary, self._data_rsps, self._elapsed_s, rows)
        ended, room = (probes.committed, self._data_rsps, self._elapsed_s), self._take_room()
        carry_over(radio, self._grid, self._assumed, *ended, self._beliefs, room, reports, rows)
        self._free_rooms.append(room)
        report_fixes(links.summary, reports.estimate, rows)

    def _take_room(self) -> Workspace:
        """A workspace that no other thread has."""
        try:
            return self._free_rooms.pop()
        except IndexError:
            return empty_workspace(self._cells)
