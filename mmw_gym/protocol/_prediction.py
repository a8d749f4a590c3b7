"""The PEB that sets of beams would give, on a channel as a report estimates it."""

import math

import numpy as np

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._paths import DIRECT, FREE, SCATTERED, LinkBatch, empty_links
from mmw_gym.physics._pose import Workspace, bounds_workspace, error_bounds, pose_covariance
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.protocol._policy import Report


def predicted_peb_m(
    radio: Record, report: Report, beams: np.ndarray, sets: np.ndarray
) -> np.ndarray:
    """The PEB of each row of `sets`, which holds indices into the records `beams`."""
    size = 2 * len(report.paths)
    sums, peb_m = np.zeros((len(beams) + 1, size, size), complex), np.empty(len(sets))
    scratch = bounds_workspace(len(report.paths))
    _predict(radio, _estimated_link(report), beams, sets, sums, scratch, peb_m)
    return peb_m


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
