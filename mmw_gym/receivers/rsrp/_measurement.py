"""What the handset measures. This is the only module of the receiver that sees the truth."""

import math

import numpy as np

from mmw_gym.numerics._elementary import clip, power
from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.numerics._random import BEAM_NOISE, ESTIMATE_NOISE, complex_normal
from mmw_gym.physics._fisher import information_per_energy
from mmw_gym.physics._geometry import FARTHEST_M
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._snr import beam_snr, link_snr
from mmw_gym.receivers._interface import Probes
from mmw_gym.receivers._memoryless import data_power
from mmw_gym.receivers.rsrp._rounding import from_db, nearest_db, round_report, strongest_beam

FALSE_ALARM_RATE = 1e-3  # of a range from a probe of noise alone


@stage
def measure_probes(
    radio: Record,
    links: LinkBatch,
    probes: Probes,
    reported_beams: int,
    rsps: np.ndarray,
    ranges_m: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Write each latest probe's report, and its range or NaN."""
    for row in rows:
        link, first, sent = (
            links.summary[row],
            probes.progress[row].first,
            probes.progress[row].sent,
        )
        beams, powers = probes.beams[row, first:sent], rsps[row, first:sent]
        for index in range(len(beams)):
            noise = complex_normal(link.key, BEAM_NOISE, first + index)
            powers[index] = noisy_power(radio, link_snr(radio, links, row, beams[index]), noise)
        strongest, ranges_m[row] = strongest_beam(powers), math.nan
        if link.paths and detects(radio, powers[strongest], len(beams)):
            noise = complex_normal(link.key, ESTIMATE_NOISE, first)
            paths = links.paths[row, : link.paths]
            ranges_m[row] = _range_m(radio, beams[strongest], paths, math.sqrt(2) * noise.real)
        round_report(powers, reported_beams)


@stage
def measure_data(
    radio: Record, links: np.ndarray, data_rsps: np.ndarray, elapsed_s: np.ndarray, rows: np.ndarray
) -> None:
    """Write the power of the last frame's data, to the nearest dB, and the time since."""
    for row in rows:
        heard = data_power(radio, links[row])
        data_rsps[row] = from_db(nearest_db(heard)) if heard > 0 else 0.0
        elapsed_s[row] = links[row].elapsed_s


@stage
def report_fixes(links: np.ndarray, estimates: np.ndarray, rows: np.ndarray) -> None:
    """Pass each link's GPS fix on as the position, if it has one. The belief never sees it."""
    for row in rows:
        link, estimate = links[row], estimates[row]
        if not math.isnan(link.fix_m[0]):
            estimate.has_position = True
            for i in range(2):
                estimate.position_m[i] = link.fix_m[i]
                for j in range(2):
                    estimate.covariance[i, j] = link.fix_covariance[i, j]


@inlined
def noisy_power(radio: Record, snr: float, noise: complex) -> float:
    return power(math.sqrt(radio.symbols * snr) + noise) / radio.symbols


@inlined
def detects(radio: Record, strongest_power: float, beams: int) -> bool:
    """Noise alone takes a beam's |y|^2 over t with a chance of exp(-t)."""
    return radio.symbols * strongest_power > math.log(beams / FALSE_ALARM_RATE)


@inlined
def _range_m(radio: Record, beam: Record, paths: np.ndarray, deviations: float) -> float:
    """The length of the path that the beam lights most, with an error at its bound."""
    length_m, most = paths[0].length_m, 1e-30
    for index in range(len(paths)):
        if power(paths[index].gain) <= most:  # they come in order of falling power
            break
        snr = beam_snr(radio, beam, paths[index : index + 1])
        if snr > most:
            length_m, most = paths[index].length_m, snr
    information = information_per_energy(radio)[0] * radio.symbols * most
    return noisy_range_m(length_m, information, deviations)


@inlined
def noisy_range_m(length_m: float, information: float, deviations: float) -> float:
    std_m = 1 / math.sqrt(information)
    return clip(length_m + deviations * std_m, 0.0, FARTHEST_M)
