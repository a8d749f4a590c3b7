"""The flat observation of tracking: the report and what is recalled of earlier ones."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._paths import distance_m
from mmw_gym.physics._patterns import reported_antennas
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.tasks._rules import Rules
from mmw_gym.tasks.line.views._features import (
    BELIEF_FEATURES,
    LIMIT,
    aim_features,
    belief_from_aim,
    belief_mass,
    clip_features,
    log_feature,
)
from mmw_gym.tasks.line.views._route_memory import SECTORS, position_direction, recollect

_TYPICAL_FRAME_S = 0.04
_FAINT = 0.003  # an SNR below which powers no longer differ

# Where each group of features starts
_CLOCKS, _AIM, _DATA, _PROBE, _SINCE, _POSITION, _BELIEF = 0, 3, 8, 11, 15, 17, 23
_SECTORS = _BELIEF + BELIEF_FEATURES
_SENT = _SECTORS + SECTORS
FEATURES = _SENT + SECTORS


@stage
def observe_routes(
    radio: Record,
    rules: Rules,
    layout: Record,
    probes: Probes,
    reports: Reports,
    memories: np.ndarray,
    observations: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each row's observation. The truth is not among the arguments."""
    for row in rows:
        progress, estimate, out = probes.progress[row], reports.estimate[row], observations[row]
        memory, belief = memories[row], reports.belief[row]
        recollect(radio, layout, memory, progress, probes.beams[row], estimate)
        out[:] = 0
        out[_CLOCKS] = LIMIT * math.sqrt(progress.transactions / rules.frame)
        out[_CLOCKS + 1] = math.sqrt(progress.probes)
        out[_CLOCKS + 2] = _time(estimate.elapsed_s)
        aim_features(radio, estimate, out[_AIM:])
        out[_AIM + 3] = _ratio(estimate.aim_snr, memory.peak_aim_snr)
        out[_AIM + 4] = _in_widths(radio, estimate.aim_rate * estimate.elapsed_s)
        out[_DATA] = _ratio(estimate.data_rsps, 1.0) / 2
        out[_DATA + 1] = _ratio(estimate.data_rsps, memory.earlier_data_rsps)
        out[_DATA + 2] = _ratio(estimate.data_rsps, memory.peak_data_rsps)
        if progress.sent:
            first, sent = progress.first, progress.sent
            beams, rsps = probes.beams[row, first:sent], reports.rsps[row, first:sent]
            _probe(radio, beams, rsps, estimate, out[_PROBE:])
        out[_SINCE], out[_SINCE + 1] = _time(memory.since_probe_s), _time(memory.since_scan_s)
        if estimate.has_position:
            _position(radio, estimate, memory.bias, out[_POSITION:])
        belief_from_aim(radio, belief, estimate.aim, out[_BELIEF:])
        for sector in range(SECTORS):
            start, stop = sector * len(belief) // SECTORS, (sector + 1) * len(belief) // SECTORS
            out[_SECTORS + sector] = 2 * math.sqrt(belief_mass(belief, start, stop))
            out[_SENT + sector] = math.sqrt(memory.sectors[sector])
        clip_features(out)


@inlined
def _time(time_s: float) -> float:
    return log_feature(1 + time_s / _TYPICAL_FRAME_S) / 1.5


@inlined
def _ratio(power: float, other: float) -> float:
    return log_feature((power + _FAINT) / (other + _FAINT)) / 1.5


@inlined
def _in_widths(radio: Record, apart: float) -> float:
    """A difference of directions: linear within the full array's beam, and a logarithm beyond."""
    spacing = radio.spacing_wavelengths
    widths = wrap_direction(apart, spacing) * radio.tx_antennas * spacing
    return math.copysign(log_feature(1 + 2 * abs(widths)) / 1.5, widths)


@inlined
def _probe(
    radio: Record, beams: np.ndarray, rsps: np.ndarray, estimate: Record, out: np.ndarray
) -> None:
    strongest = 0
    for index in range(len(beams)):
        if rsps[index] > rsps[strongest]:
            strongest = index
    gain = radio.tx_antennas / reported_antennas(beams[strongest])  # of the full array over it
    out[0], out[1] = log_feature(gain), log_feature(float(len(beams))) / 1.5
    out[2] = _ratio(rsps[strongest] * gain, estimate.aim_snr)
    out[3] = abs(_in_widths(radio, beams[strongest].direction - estimate.aim))


@inlined
def _position(radio: Record, estimate: Record, bias: float, out: np.ndarray) -> None:
    range_m = distance_m(estimate.position_m[0], estimate.position_m[1])
    direction = position_direction(estimate)
    out[0], out[1], out[2] = 1, direction, log_feature(range_m / 10)
    out[3] = log_feature(estimate.covariance[0, 0] + estimate.covariance[1, 1]) / 4
    out[4] = _in_widths(radio, direction - estimate.aim)
    out[5] = _in_widths(radio, direction - bias - estimate.aim)
