"""Playing measured sweeps: each is a frame, which lists its beams' SNRs in place of paths."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.sweeps._recording import first_sweeps
from mmw_gym.data.sweeps._sweeps import Sweeps
from mmw_gym.numerics._jit import Record, jitable, stage
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._paths import LinkBatch
from mmw_gym.physics._radio import Radio
from mmw_gym.scenarios._interface import checked_index
from mmw_gym.scenarios._link_table import TRACED_ROUTE
from mmw_gym.scenarios._stretches import draw_stretch
from mmw_gym.support._errors import InputError


class _Frames(NamedTuple):
    routes: np.ndarray  # of TRACED_ROUTE
    snr: np.ndarray
    best_snr: np.ndarray
    time_s: np.ndarray
    fix_m: np.ndarray
    bearing_variance: float


def measured_beams(sweeps: Sweeps, radio: Radio) -> tuple[Beam, ...]:
    """What stands for each measured beam: the radio's narrowest, in the same direction."""
    if sweeps.directions[-1] * radio.spacing_wavelengths >= 0.5:
        raise InputError(
            f"With spacing_wavelengths={radio.spacing_wavelengths:g}, the array cannot tell the "
            f"ends of field_of_view_deg={sweeps._settings.field_of_view_deg:g} apart. Lower one."
        )
    return tuple(Beam(radio.tx_antennas, direction) for direction in sweeps.directions.tolist())


class MeasuredRoutes:
    """The routes of some sweeps, in stretches of at most `stretch` frames."""

    options, most_paths = ("route",), 1

    def __init__(self, sweeps: Sweeps, stretch: int) -> None:
        best_snr, first = sweeps.snr.max(axis=1), first_sweeps(sweeps.route)
        routes = np.zeros(len(first), TRACED_ROUTE)
        routes["first_frame"], routes["frames"] = first, np.bincount(sweeps.route)
        heard = np.maximum.reduceat(best_snr, first) > 0
        if not heard.any():
            raise InputError(
                f"No beam of these routes of {sweeps.source} is above noise_floor. Lower it."
            )
        # Unpickled arrays are writeable, and kernels are compiled for one kind or the other.
        snr, time_s, fix_m = (it.copy() for it in (sweeps.snr, sweeps.time_s, sweeps.position_m))
        variance = sweeps._orientation.bearing_std_rad**2
        self._frames = _Frames(routes[heard], snr, best_snr, time_s, fix_m, variance)
        self._stretch, self.measured_beams = stretch, snr.shape[1]
        self.labels = sweeps._recording.labels[heard].astype(object)
        self.most_frames = int(routes["frames"][heard].max())

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return checked_index(options, "route", len(self.labels))

    def open(self, episodes: int) -> "_OpenSweeps":
        return _OpenSweeps(self._frames, self._stretch, np.zeros(episodes, np.int64))


class _OpenSweeps(NamedTuple):
    frames: _Frames
    stretch: int
    first: np.ndarray  # each episode's first frame

    def begin(self, radio: Record, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
        _begin(self, plans, links, rows)

    def advance(self, radio: Record, links: LinkBatch, rows: np.ndarray) -> None:
        _advance(self, links, rows)


@stage
def _begin(played: _OpenSweeps, plans: np.ndarray, links: LinkBatch, rows: np.ndarray) -> None:
    routes, best_snr = played.frames.routes, played.frames.best_snr
    for row in rows:
        link = links.summary[row]
        played.first[row] = draw_stretch(plans[row], link, routes, best_snr, played.stretch)
        link.paths, link.has_los = 0, False
        _load_sweep(played, links, row)


@stage
def _advance(played: _OpenSweeps, links: LinkBatch, rows: np.ndarray) -> None:
    for row in rows:
        _load_sweep(played, links, row)


@jitable
def _load_sweep(played: _OpenSweeps, links: LinkBatch, row: int) -> None:
    link, frames, first = links.summary[row], played.frames, played.first[row]
    sweep = first + link.frame
    link.time_s, link.best_snr = frames.time_s[sweep] - frames.time_s[first], frames.best_snr[sweep]
    for beam in range(frames.snr.shape[1]):
        links.measured_snr[row, beam] = frames.snr[sweep, beam]
    # Nobody knows where the receiver truly was, so a fix has no error to report.
    link.x_m = link.y_m = np.nan
    x_m, y_m = frames.fix_m[sweep, 0], frames.fix_m[sweep, 1]
    link.fix_m[0], link.fix_m[1] = x_m, y_m
    # Only the error across the bearing is measured. That along it is taken to be the same.
    variance_m2 = frames.bearing_variance * (x_m * x_m + y_m * y_m)
    link.fix_covariance[0, 0] = link.fix_covariance[1, 1] = variance_m2
    link.fix_covariance[0, 1] = link.fix_covariance[1, 0] = 0.0
