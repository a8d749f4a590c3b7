"""The waveform receiver, behind the interface of the others.

The truth reaches the estimator through the samples, and as the side of the array that a detected
path arrives on. The estimator also knows whether the channels are ray-traced.
"""

import functools
import math
import warnings

import numpy as np

from mmw_gym.numerics._elementary import power
from mmw_gym.numerics._jit import Record, stage
from mmw_gym.physics._fisher import LENGTH, U_RX
from mmw_gym.physics._grid import Grid, cell_direction, cell_width, grid_of
from mmw_gym.physics._paths import FREE, LinkBatch
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.receivers._belief import (
    correlate,
    posterior,
    prepare,
    report_aim,
    strongest_path,
    vertex_cells,
    visible_direction,
)
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._memoryless import Memoryless
from mmw_gym.receivers._reporting import angle_std_rad, report_no_position
from mmw_gym.receivers._sums import WORKSPACE_ROWS, add_to_sums, empty_sums
from mmw_gym.receivers.waveform._cells import Cells
from mmw_gym.receivers.waveform._departure import second_moment
from mmw_gym.receivers.waveform._detection import FALSE_ALARM_RATE, find_paths, require_symbols
from mmw_gym.receivers.waveform._evidence import pooled_evidence
from mmw_gym.receivers.waveform._position import PositionEstimate, locate
from mmw_gym.receivers.waveform._recording import Recording, Recordings
from mmw_gym.receivers.waveform._signal import cycles_per_unit, longest_path_m
from mmw_gym.support._errors import InputError

_CLEARLY_MORE = 1.0001  # mirrored directions can tie, and rounding must not choose between them
_MOST_SAMPLES = 1 << 18  # for one beam; with its search grid that is 12 MB


class WaveformReceiver(Memoryless):
    """Reports what `estimate_position` finds in the noisy samples of all beams so far."""

    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None:
        require_symbols(radio)
        if radio.rx_antennas * radio.symbols > _MOST_SAMPLES:
            raise InputError(
                f"rx_antennas={radio.rx_antennas} times symbols={radio.symbols} is too many "
                f"samples for the waveform receiver, which takes {_MOST_SAMPLES:,} a beam. "
                "Use fewer, or the coherent receiver."
            )
        self._radio, self._grid = radio, grid_of(radio)
        self._recordings = Recordings(radio, episodes, most_beams)

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        for row in rows.tolist():
            link, progress = links.summary[row], probes.progress[row]
            paths, first = links.paths[row, : link["paths"]], int(progress["first"])
            beams = probes.beams[row, : progress["sent"]]
            if first == 0:
                _warn_beyond_window(paths, self._radio)
            recording = self._recordings.extended(radio, row, link["key"], paths, beams, first)
            cells = self._recordings.cells(row, recording, first)
            outputs = self._report(radio, recording, cells, paths, beams, reports, row)
            energies = (np.abs(outputs[first:]) ** 2).sum(axis=1)
            reports.rsps[row, first : len(beams)] = energies / self._radio.symbols

    def _report(
        self,
        record: Record,
        recording: Recording,
        cells: Cells,
        paths: np.ndarray,
        beams: np.ndarray,
        reports: Reports,
        row: int,
    ) -> np.ndarray:
        """Fill in all but the RSPS. Returns the outputs, [beam, path], of the filters followed."""
        radio, estimate = self._radio, reports.estimate[row]
        responses = recording.responses
        found = find_paths(recording.samples, recording.weights, cells, radio, FALSE_ALARM_RATE)
        if found is None:
            kept_sums = functools.partial(self._recordings.antenna_sums, row)
            evidence, likeliest = pooled_evidence(cells, recording, radio, kept_sums)
            aim = _report_pooled(evidence, reports.belief[row], record)
            aim_std = math.sqrt(second_moment(evidence, aim, radio))
            _report_undetected(record, beams, likeliest, aim, aim_std, estimate)
            return likeliest[:, None]

        behind = functools.partial(_arrives_behind, paths, radio)
        # Ray-traced paths leave the plane, so no geometry is assumed for them.
        position, order = locate(found, responses, radio, behind, not (paths["kind"] == FREE).any())
        _report_position(position, estimate, reports.paths[row])
        outputs = np.ascontiguousarray(found.fit.outputs[:, order[: radio.followed_paths]])
        directions = responses.shape[1]
        sums = empty_sums(1, outputs.shape[1], directions)[0]
        scratch = np.empty((WORKSPACE_ROWS, directions), np.float32)
        _report_belief(record, self._grid, beams, outputs, sums, scratch, reports, row)
        return outputs


@stage
def _report_pooled(evidence: np.ndarray, belief: np.ndarray, radio: Record) -> float:
    """Write the belief from the evidence in all cells, and return its peak."""
    total, peak = evidence.sum(), 0
    for cell in range(len(belief)):
        belief[cell] = evidence[cell] / total
        if evidence[cell] > evidence[peak] * _CLEARLY_MORE:
            peak = cell
    left = math.log(evidence[peak - 1] / evidence[peak])
    right = math.log(evidence[(peak + 1) % len(belief)] / evidence[peak])
    vertex = vertex_cells(left, right)
    return visible_direction(radio, cell_direction(radio, peak) + vertex * cell_width(radio))


@stage
def _report_undetected(
    radio: Record, beams: np.ndarray, outputs: np.ndarray, aim: float, std: float, estimate: Record
) -> None:
    """Before any detection there is no position, and the AOD is the aim."""
    report_no_position(estimate)
    estimate.aim, estimate.aim_std = aim, std
    estimate.aim_snr = power(correlate(radio, beams, outputs, aim)[2])
    estimate.aod_rad, estimate.aod_std_rad = math.asin(aim), angle_std_rad(aim, std)


@stage
def _report_belief(
    radio: Record,
    grid: Grid,
    beams: np.ndarray,
    outputs: np.ndarray,
    sums: np.ndarray,
    scratch: np.ndarray,
    reports: Reports,
    row: int,
) -> None:
    """The coherent receiver's belief and aim. Each refit moves the filters, so the sums restart."""
    add_to_sums(radio, grid, beams, outputs, outputs.shape[1], sums, scratch)
    prepare(sums, scratch)
    slot, highest = strongest_path(sums, outputs.shape[1], scratch)
    peak = posterior(radio, beams, outputs, sums, slot, highest, scratch, reports.belief[row])
    report_aim(peak, reports.estimate[row])


def _report_position(position: PositionEstimate, estimate: Record, slots: np.ndarray) -> None:
    for name, value in vars(position).items():
        estimate[name] = min(len(value), len(slots)) if name == "paths" else value
    for slot, path in enumerate(position.paths[: len(slots)]):
        place = path.scatterer_m or (math.nan, math.nan)
        slots[slot] = path.delay_s, path.aod_rad, path.aoa_rad, path.gain, *place


def _arrives_behind(paths: np.ndarray, radio: Radio, delay_s: float, u_rx: float) -> bool:
    """The side of the true path that gives most of what is found at this delay and AOA."""
    per_unit = cycles_per_unit(radio)
    in_delay = (paths["length_m"] - delay_s * SPEED_OF_LIGHT_M_S) * per_unit[LENGTH]
    in_aoa = (paths["u_rx"] - u_rx) * per_unit[U_RX]
    cells = np.hypot(
        (in_delay - in_delay.round()) * radio.symbols, (in_aoa - in_aoa.round()) * radio.rx_antennas
    )
    return bool(paths["cos_rx"][np.argmax(np.abs(paths["gain"]) / (1 + (2 * cells) ** 4))] < 0)


def _warn_beyond_window(paths: np.ndarray, radio: Radio) -> None:
    if paths["length_m"].min() > longest_path_m(radio):
        warnings.warn(
            f"A link is longer than the {longest_path_m(radio):.4g} m that the waveform receiver "
            "can measure with this radio, so its range wraps. Raise the radio's symbols.",
            stacklevel=1,
        )
