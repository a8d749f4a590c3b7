"""The flat observation of beam selection: the report, as float32 features of order one."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.numerics._prefetch import prefetch, row_after
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._paths import distance_m, facing
from mmw_gym.physics._patterns import reported_antennas
from mmw_gym.protocol._fan import MOST_FAN_BEAMS, fan_spacing
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.tasks._rules import Rules
from mmw_gym.tasks.line.views._features import (
    BELIEF_FEATURES,
    LIMIT,
    aim_features,
    belief_from_aim,
    clip_features,
    log_feature,
)

# Where each group of features starts
_RSPS = 0
_POSITION = _RSPS + MOST_FAN_BEAMS
_AIM = _POSITION + 8
_FAN = _AIM + 3
_CLOCK = _FAN + 3
_BELIEF = _CLOCK + 1
FEATURES = _BELIEF + BELIEF_FEATURES


@stage
def observe(
    radio: Record,
    rules: Rules,
    two_bit: bool,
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
                log_feature(1 + radio.symbols * reports.rsps[row, progress.first + index]) / 4
            )
        _position(estimate, out[_POSITION:])
        aim_features(radio, estimate, out[_AIM:])
        if progress.sent:
            fan = probes.beams[row, progress.first : progress.sent]
            _fan(radio, two_bit, fan, estimate.aim, out[_FAN:])
        out[_CLOCK] = LIMIT * math.sqrt(progress.transactions / rules.frame)
        belief_from_aim(radio, reports.belief[row], estimate.aim, out[_BELIEF:])
        clip_features(out)


@inlined
def _position(estimate: Record, out: np.ndarray) -> None:
    out[0] = estimate.aod_rad
    out[1] = log_feature(estimate.aod_std_rad / 0.05) / 3
    if estimate.has_position:
        covariance, boresight = estimate.covariance, facing(estimate.orientation_rad)
        out[2] = 1
        out[3] = log_feature(distance_m(estimate.position_m[0], estimate.position_m[1]) / 10) / 2
        out[4] = log_feature((covariance[0, 0] + covariance[1, 1]) / 0.1**2) / 4
        out[5], out[6] = boresight.real, boresight.imag
        out[7] = log_feature(covariance[2, 2] / 0.05**2) / 6


@inlined
def _fan(radio: Record, two_bit: bool, beams: np.ndarray, aim: float, out: np.ndarray) -> None:
    antennas, count, spacing = reported_antennas(beams[0]), len(beams), radio.spacing_wavelengths
    apart = fan_spacing(antennas, spacing, two_bit)
    centre = beams[0].direction + apart * (count - 1) / 2
    out[0] = 2 * log_feature(antennas / 1.0) / log_feature(radio.tx_antennas / 1.0)
    out[1] = log_feature(1.0 + count) / 2
    out[2] = wrap_direction(aim - centre, spacing) / (apart * count / 2)
