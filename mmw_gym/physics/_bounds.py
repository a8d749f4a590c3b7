"""The error bounds of a geometry and a set of beams."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._geometry import (
    checked_orientation,
    checked_point,
    checked_scatterers,
    require_apart,
)
from mmw_gym.physics._paths import LinkBatch, empty_links, resolve, trace
from mmw_gym.physics._pose import AOD, Workspace, bounds_workspace, error_bounds, pose_covariance
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._snr import beam_snr, decibels


@dataclass(frozen=True)
class Bounds:
    """Cramer-Rao bounds. One that does not exist is `inf`.

    Attributes:
        peb_m: the position error bound.
        reb_rad: the rotation error bound. For beam pairs, that of the heading.
        aod_std_rad: the bound on the deviation of the line of sight's azimuth of departure.
        snr_db: of the best beam, or pair, given.
    """

    peb_m: float
    reb_rad: float
    aod_std_rad: float
    snr_db: float


def bounds(
    rx: Sequence[float],
    beams: Iterable[Beam],
    *,
    orientation_rad: float = 0.0,
    scatterers: Iterable[Sequence[float]] = (),
    radio: Radio | None = None,
) -> Bounds:
    """The bounds for a receiver at `rx`, (x, y) in metres, once it has heard each beam.

    All resolved paths count, however many the radio's receiver would follow.
    """
    radio, beams = radio or Radio(), list(beams)
    record, sent = prepared_beams(radio, beams)
    links = placed_link(rx, orientation_rad, scatterers)
    paths = links.paths.shape[1]
    sums = np.zeros((2 * paths, 2 * paths), complex)
    scratch = bounds_workspace(paths)
    return Bounds(*_bounds(record, links, sent, sums, scratch))


def placed_link(
    rx: Sequence[float], orientation_rad: float, scatterers: Iterable[Sequence[float]]
) -> LinkBatch:
    """A batch of one link, ready to `trace`."""
    (x_m, y_m), places = checked_point("rx", rx), checked_scatterers(scatterers)
    require_apart((x_m, y_m), places)
    links = empty_links(1, 1 + len(places), 1 + len(places))
    links.summary[["x_m", "y_m", "paths"]] = x_m, y_m, 1 + len(places)
    links.summary["orientation_rad"] = checked_orientation(orientation_rad)
    links.paths[["scatterer_x_m", "scatterer_y_m"]][0, 1:] = places
    return links


@kernel
def _bounds(
    radio: Record, links: LinkBatch, beams: np.ndarray, sums: np.ndarray, scratch: Workspace
) -> tuple[float, float, float, float]:
    link, paths = links.summary[0], links.paths[0]
    trace(radio, link, paths)
    resolve(radio, link, paths, links.followed[0])
    resolved = links.followed[0, : link.followed]
    add_beams(radio, resolved, beams, sums, scratch.responses)
    pose_covariance(radio, link, resolved, sums, scratch)
    peb_m, reb_rad = error_bounds(link, scratch.covariance)
    snr = 0.0
    for beam in beams:
        snr = max(snr, beam_snr(radio, beam, paths))
    return peb_m, reb_rad, math.sqrt(scratch.covariance[AOD, AOD]), decibels(snr)
