"""What the tracking view remembers of each episode's reports. The truth never reaches it."""

import numpy as np

from mmw_gym.numerics._elementary import clip
from mmw_gym.numerics._jit import Record, inlined, jitable
from mmw_gym.physics._beams import wrap_direction
from mmw_gym.physics._paths import distance_m
from mmw_gym.physics._patterns import reported_antennas

SECTORS = 12
LONG_AGO_S = 100.0
_SENT_FADES_S, _PEAK_FADES_S, _BIAS_FOLLOWS = 0.25, 1.5, 0.7
_SCAN_SHARE = 0.7  # of the codebook's span: a probe that lights this much counts as a scan
RECOLLECTION = np.dtype(
    [
        ("frame", np.int64),  # of the latest report taken in
        ("sent", np.int64),
        ("scans", np.int64),
        ("since_probe_s", np.float64),
        ("since_scan_s", np.float64),
        ("peak_aim_snr", np.float64),
        ("peak_data_rsps", np.float64),
        ("data_rsps", np.float64),
        ("earlier_data_rsps", np.float64),
        ("bias", np.float64),  # the position's direction less the aim, when the aim was sure
        ("frame_bias", np.float64),  # the same, as this frame began
        ("sectors", np.float64, SECTORS),  # how much was lately sent toward each
    ],
    align=True,
)


@jitable
def recollect(
    radio: Record,
    layout: Record,
    memory: Record,
    progress: Record,
    beams: np.ndarray,
    estimate: Record,
) -> None:
    """Take in an episode's latest report, unless it has been already."""
    if estimate.frame_index == 0 and progress.sent == 0:
        _forget(memory)
    if estimate.frame_index != memory.frame:
        _let_time_pass(memory, estimate)
    if progress.sent != memory.sent:
        _count_probe(radio, layout, memory, beams[progress.first : progress.sent])
        sure = estimate.aim_std * layout.narrowest * radio.spacing_wavelengths < 0.5
        if sure and estimate.has_position:
            bias = position_direction(estimate) - estimate.aim
            memory.bias = memory.frame_bias + _BIAS_FOLLOWS * (bias - memory.frame_bias)
    memory.frame, memory.sent = estimate.frame_index, progress.sent
    memory.peak_aim_snr = max(memory.peak_aim_snr, estimate.aim_snr)


@inlined
def position_direction(estimate: Record) -> float:
    """The sine of the position's bearing."""
    range_m = distance_m(estimate.position_m[0], estimate.position_m[1])
    return estimate.position_m[1] / range_m if range_m > 0 else 0.0


@inlined
def _forget(memory: Record) -> None:
    memory.frame = memory.sent = memory.scans = 0
    memory.since_probe_s = memory.since_scan_s = LONG_AGO_S
    memory.peak_aim_snr = memory.peak_data_rsps = memory.bias = memory.frame_bias = 0.0
    memory.data_rsps = memory.earlier_data_rsps = 0.0
    for sector in range(SECTORS):
        memory.sectors[sector] = 0


@inlined
def _let_time_pass(memory: Record, estimate: Record) -> None:
    elapsed_s, memory.sent, memory.frame_bias = estimate.elapsed_s, 0, memory.bias
    memory.since_probe_s += elapsed_s
    memory.since_scan_s += elapsed_s
    kept = 1 / (1 + elapsed_s / _PEAK_FADES_S)
    memory.peak_aim_snr *= kept
    memory.peak_data_rsps = max(memory.peak_data_rsps * kept, estimate.data_rsps)
    earlier = memory.data_rsps if estimate.frame_index > 1 else estimate.data_rsps
    memory.earlier_data_rsps, memory.data_rsps = earlier, estimate.data_rsps
    kept = 1 / (1 + elapsed_s / _SENT_FADES_S)
    for sector in range(SECTORS):
        memory.sectors[sector] *= kept


@inlined
def _count_probe(radio: Record, layout: Record, memory: Record, beams: np.ndarray) -> None:
    """A beam counts once, shared among the sectors that its main lobe lies over."""
    spacing, lit = radio.spacing_wavelengths, 0.0
    for beam in beams:
        width = 1 / (spacing * reported_antennas(beam))
        lit += width
        for sector in range(SECTORS):
            apart = abs(wrap_direction(beam.direction - ((2 * sector + 1) / SECTORS - 1), spacing))
            overlap = clip(width / 2 + 1 / SECTORS - apart, 0.0, min(width, 2 / SECTORS))
            memory.sectors[sector] += overlap / width
    memory.since_probe_s = 0.0
    if lit >= _SCAN_SHARE * (layout.highest - layout.lowest):
        memory.since_scan_s = 0.0
        memory.scans += 1
