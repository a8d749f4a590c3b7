"""The flat observation: the report, as float32 features of order one."""

import math

import numpy as np

from mmw_gym.envs._transmitter import Rules, fan_spacing
from mmw_gym.numerics._elementary import Float32, clip, log32
from mmw_gym.numerics._jit import Record, inlined, jitable, stage
from mmw_gym.numerics._prefetch import prefetch, row_after
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._grid import cell_width
from mmw_gym.physics._paths import distance_m, facing
from mmw_gym.receivers._belief import total_mass
from mmw_gym.receivers._interface import Probes, Reports

MOST_FAN_BEAMS = 12
_BINS_A_SIDE = 7
LIMIT = 3.0
_LIMIT_32 = np.float32(LIMIT)

# Where each group of features starts
_RSPS = 0
_POSITION = _RSPS + MOST_FAN_BEAMS
_AIM = _POSITION + 8
_FAN = _AIM + 3
_CLOCK = _FAN + 3
_BELIEF = _CLOCK + 1
FEATURES = _BELIEF + 2 * _BINS_A_SIDE + 1


@stage
def observe(
    radio: Record,
    rules: Rules,
    probes: Probes,
    reports: Reports,
    observations: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each row's observation. The truth is not among the arguments."""
    for position, row in enumerate(rows):
        coming = row_after(rows, position)
        first, sent = probes.progress[coming].first, probes.progress[coming].sent
        prefetch(reports.belief[coming])
        prefetch(reports.rsps[coming, first:sent])
        prefetch(probes.beams[coming, first : first + 1])
        progress, estimate, out = probes.progress[row], reports.estimate[row], observations[row]
        out[:] = 0
        for index in range(progress.sent - progress.first):
            out[_RSPS + index] = (
                _log(1 + radio.symbols * reports.rsps[row, progress.first + index]) / 4
            )
        _position(estimate, out[_POSITION:])
        out[_AIM] = estimate.aim
        out[_AIM + 1] = _log(estimate.aim_std * radio.tx_antennas * radio.spacing_wavelengths) / 2
        out[_AIM + 2] = _log(0.01 + estimate.aim_snr) / 3
        if progress.sent:
            fan = probes.beams[row, progress.first : progress.sent]
            _fan(radio, rules, fan, estimate.aim, out[_FAN:])
        out[_CLOCK] = LIMIT * math.sqrt(progress.transactions / rules.frame)
        _belief_from_peak(radio, reports.belief[row], estimate.aim, out[_BELIEF:])
        for index in range(FEATURES):
            out[index] = min(max(out[index], -_LIMIT_32), _LIMIT_32)


@inlined
def _log(value: float) -> Float32:
    return log32(np.float32(clip(value, 1e-30, 1e30)))


@inlined
def _position(estimate: Record, out: np.ndarray) -> None:
    out[0] = estimate.aod_rad
    out[1] = _log(estimate.aod_std_rad / 0.05) / 3
    if estimate.has_position:
        covariance, boresight = estimate.covariance, facing(estimate.orientation_rad)
        out[2] = 1
        out[3] = _log(distance_m(estimate.position_m[0], estimate.position_m[1]) / 10) / 2
        out[4] = _log((covariance[0, 0] + covariance[1, 1]) / 0.1**2) / 4
        out[5], out[6] = boresight.real, boresight.imag
        out[7] = _log(covariance[2, 2] / 0.05**2) / 6


@inlined
def _fan(radio: Record, rules: Rules, beams: np.ndarray, aim: float, out: np.ndarray) -> None:
    antennas, count, spacing = beams[0].antennas, len(beams), radio.spacing_wavelengths
    apart = fan_spacing(antennas, spacing, rules.two_bit)
    centre = beams[0].direction + apart * (count - 1) / 2
    out[0] = 2 * _log(antennas / 1.0) / _log(radio.tx_antennas / 1.0)
    out[1] = _log(1.0 + count) / 2
    out[2] = wrap_direction(aim - centre, spacing) / (apart * count / 2)


@inlined
def _belief_from_peak(radio: Record, belief: np.ndarray, aim: float, out: np.ndarray) -> None:
    """Twice the root of the mass in the aim's cell, and in bins that double in width each side."""
    cells = len(belief)
    peak = math.floor((aim + 1) / cell_width(radio) + 0.5)
    near = 0
    for ring in range(_BINS_A_SIDE + 1):
        far = max(1, (cells // 2) >> (_BINS_A_SIDE - ring))
        if ring == 0:
            out[_BINS_A_SIDE] = 2 * math.sqrt(_mass(belief, peak - far + 1, peak + far))
        else:
            opposite = ring == _BINS_A_SIDE  # the cell opposite the aim joins the last bin
            right = _mass(belief, peak + near, peak + far + opposite)
            out[_BINS_A_SIDE + ring] = 2 * math.sqrt(right)
            out[_BINS_A_SIDE - ring] = 2 * math.sqrt(_mass(belief, peak - far + 1, peak - near + 1))
        near = far


@jitable
def _mass(belief: np.ndarray, start: int, stop: int) -> Float32:
    """The mass from cell `start` up to `stop`, around the circle."""
    cells = len(belief)
    turn = cells if start < 0 else -cells if start >= cells else 0
    start, stop = start + turn, stop + turn
    if stop <= cells:
        return total_mass(belief[start:stop])
    return total_mass(belief[start:]) + total_mass(belief[: stop - cells])
