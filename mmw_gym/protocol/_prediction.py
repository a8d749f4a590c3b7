"""The bounds that further beams would give, on a channel as a report estimates it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._beam_records import prepared_beams, steered_records
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._fisher import add_beams, information_per_energy
from mmw_gym.physics._paths import DIRECT, FREE, SCATTERED, LinkBatch, empty_links
from mmw_gym.physics._pose import Workspace, bounds_workspace, error_bounds, pose_covariance
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio, radio_record
from mmw_gym.protocol._policy import Report
from mmw_gym.support._errors import InputError


def range_std_m(radio: Radio, snr: float) -> float:
    """The bound on the deviation of a lone path's length, after one beam at this linear SNR."""
    information = information_per_energy(radio_record(radio))[0] * radio.symbols * snr
    return 1 / math.sqrt(information) if information > 0 else math.inf


def predicted_peb_m(
    radio: Radio, report: Report, beams: Sequence[Beam] | np.ndarray, sets: ArrayLike | None = None
) -> np.ndarray:
    """The position error bound that each set of beams would give on the paths of a report.

    Args:
        beams: the candidates. Many steered ones are quicker as rows of (antennas, direction).
        sets: a row of indices into `beams` for each set. By default one set of all of them.

    Returns:
        A bound for each set; `inf` where there is none, as when the report has no paths.
    """
    record, records = _candidates(radio, beams)
    chosen = np.array([range(len(records))] if sets is None else sets, order="C")
    whole = chosen.ndim == 2 and chosen.dtype.kind in "iu"
    if not whole or (chosen.size and not 0 <= chosen.min() <= chosen.max() < len(records)):
        raise InputError(f"sets must be rows of indices from 0 to {len(records) - 1}.")
    peb_m, size = np.full(len(chosen), math.inf), 2 * len(report.paths)
    if report.paths:
        sums = np.zeros((len(records) + 1, size, size), complex)
        links, scratch = _estimated_link(report), bounds_workspace(len(report.paths))
        _predict(record, links, records, chosen.astype(np.int64), sums, scratch, peb_m)
    return peb_m


def _candidates(radio: Radio, beams: Sequence[Beam] | np.ndarray) -> tuple[Record, np.ndarray]:
    if not isinstance(beams, np.ndarray):
        return prepared_beams(radio, beams)
    fits = beams.shape[1:] == (2,) and beams.dtype.kind in "iuf" and np.isfinite(beams).all()
    if not fits or not np.all((beams[:, 0] >= 2) & (beams[:, 0] <= radio.tx_antennas)):
        raise InputError(
            f"An array of beams needs rows of (antennas from 2 to {radio.tx_antennas}, direction)."
        )
    return radio_record(radio), steered_records(radio_record(radio), beams[:, 0], beams[:, 1])


def _estimated_link(report: Report) -> LinkBatch:
    links = empty_links(1, 0, len(report.paths))
    links.summary[["x_m", "y_m", "has_los"]] = *report.position_m, True
    for index, (record, path) in enumerate(zip(links.followed[0], report.paths, strict=True)):
        record["kind"] = DIRECT if index == 0 else FREE
        record["length_m"], record["gain"] = path.delay_s * SPEED_OF_LIGHT_M_S, path.gain
        record["u_tx"], record["cos_tx"] = math.sin(path.aod_rad), math.cos(path.aod_rad)
        record["u_rx"], record["cos_rx"] = math.sin(path.aoa_rad), math.cos(path.aoa_rad)
        if path.scatterer_m is not None:
            record["kind"] = SCATTERED
            record["scatterer_x_m"], record["scatterer_y_m"] = path.scatterer_m
    return links


@kernel
def _predict(
    radio: Record,
    links: LinkBatch,
    beams: np.ndarray,
    sets: np.ndarray,
    sums: np.ndarray,
    scratch: Workspace,
    peb_m: np.ndarray,
) -> None:
    link, paths, total = links.summary[0], links.followed[0], sums[len(beams)]
    for beam in range(len(beams)):
        add_beams(radio, paths, beams[beam : beam + 1], sums[beam], scratch.responses)
    for index in range(len(sets)):
        for i in range(len(total)):
            for j in range(i + 1):
                total[i, j] = 0
                for beam in sets[index]:
                    total[i, j] += sums[beam, i, j]
        pose_covariance(radio, link, paths, total, scratch)
        peb_m[index] = error_bounds(link, scratch.covariance)[0]
