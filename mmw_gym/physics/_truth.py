"""The true channel of one frame, for analysis."""

import math
from collections.abc import Iterable, Sequence
from typing import overload

import numpy as np

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._fisher import add_beams
from mmw_gym.physics._grid import array_response
from mmw_gym.physics._paths import DIRECT, LinkBatch
from mmw_gym.physics._pose import Workspace, bounds_workspace, pose_covariance
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.physics._snr import beam_snr
from mmw_gym.support._errors import InputError


class Truth:
    """The true channel of one frame. It is a copy, for analysis and never for a policy.

    Attributes:
        position_m: the receiver's (x, y); NaN where the channel does not say.
        orientation_rad: where the receive array faces, from +x.
        link: the index of the ray-traced link or of the route, as `reset`'s options take it;
            None where the scenario samples them.
        paths: a record array, the strongest first, with `delay_s`, `aod_rad`, `aoa_rad` (from
            the receive array's boresight), `gain` (whose squared magnitude is an SNR) and `los`.
            A measured sweep has none.
    """

    def __init__(
        self, radio: Radio, links: LinkBatch, row: int, measured_beams: Sequence[Beam] = ()
    ) -> None:
        link = links.summary[row]
        self._radio, self._has_los = radio, bool(link["has_los"])
        self._link = links.summary[row : row + 1].copy()
        paths = links.paths[row, : link["paths"]]
        self._paths = paths[paths["gain"] != 0]
        self._followed = links.followed[row, : link["followed"]].copy()
        self._measured_snr = links.measured_snr[row].copy()
        self._measured_beams = measured_beams
        self.position_m = np.array([link["x_m"], link["y_m"]])
        self.orientation_rad = float(link["orientation_rad"])
        self.link = int(link["index"]) if link["index"] >= 0 else None

    def __repr__(self) -> str:
        x_m, y_m = self.position_m
        return f"<Truth: receiver at ({x_m:.2f}, {y_m:.2f}) m, {len(self._paths)} paths>"

    @property
    def paths(self) -> np.recarray:
        paths = self._paths
        columns = {
            "delay_s": paths["length_m"] / SPEED_OF_LIGHT_M_S,
            "aod_rad": np.arctan2(paths["u_tx"], paths["cos_tx"]),
            "aoa_rad": np.arctan2(paths["u_rx"], paths["cos_rx"]),
            "gain": paths["gain"],
            "los": paths["kind"] == DIRECT,
        }
        return np.rec.fromarrays(
            columns.values(), [(key, own.dtype) for key, own in columns.items()]
        )

    @overload
    def snr(self, beam: Beam) -> float: ...
    @overload
    def snr(self, beam: Iterable[Beam]) -> np.ndarray: ...
    def snr(self, beam: Beam | Iterable[Beam]) -> float | np.ndarray:
        """The linear SNR of this beam, or an array with that of each of several.

        On a measured sweep it is that of the nearest measured beam.
        """
        asked = list(beam) if isinstance(beam, Iterable) else [beam]
        record, beams = prepared_beams(self._radio, asked)
        if len(self._measured_snr):
            measured = np.array([own.direction for own in self._measured_beams])
            snr = self._measured_snr[np.abs(measured - beams["direction"][:, None]).argmin(axis=1)]
        else:
            snr = np.empty(len(beams))
            _write_snr(record, beams, self._paths, snr)
        return snr if isinstance(beam, Iterable) else float(snr[0])

    def channel_matrix(self) -> np.ndarray:
        """H at the carrier, Nr x Nt, scaled so that |H f|^2 is the SNR on a link of one path.

        With more paths the SNR adds their powers, which is the mean of |H f|^2 over a wide band.
        """
        self._require_paths("channel matrix")
        radio, paths = self._radio, self._paths
        arrivals = array_response(radio.rx_antennas, radio.spacing_wavelengths, paths["u_rx"])
        departures = array_response(radio.tx_antennas, radio.spacing_wavelengths, paths["u_tx"])
        return (arrivals.T * paths["gain"]) @ departures.conj()

    def fisher_information(self, beams: Iterable[Beam]) -> np.ndarray:
        """What these beams tell of (x, y, orientation), 3 x 3, with all else unknown.

        Its inverse gives the PEB and the REB. Without a line of sight it is zero.
        """
        self._require_paths("Fisher information")
        record, sent = prepared_beams(self._radio, list(beams))
        if not self._has_los:
            return np.zeros((3, 3))
        count = len(self._followed)
        sums, scratch = np.zeros((2 * count, 2 * count), complex), bounds_workspace(count)
        _inform(record, self._link, self._followed, sent, sums, scratch)
        (x_m, y_m), range_m = self.position_m, math.hypot(*self.position_m)
        turn = np.array([-y_m, x_m]) / range_m**2
        # (range, AOD, AOA) by (x, y, orientation), where the AOA is AOD + pi - orientation
        jacobian = np.array([[x_m / range_m, y_m / range_m, 0], [*turn, 0], [*turn, -1]])
        return jacobian.T @ scratch.information @ jacobian

    def _require_paths(self, what: str) -> None:
        if len(self._measured_snr):
            raise InputError(f"A measured sweep has no paths, and so no {what}. Use `snr(beam)`.")


@kernel
def _write_snr(radio: Record, beams: np.ndarray, paths: np.ndarray, snr: np.ndarray) -> None:
    for index in range(len(beams)):
        snr[index] = beam_snr(radio, beams[index], paths)


@kernel
def _inform(
    radio: Record,
    links: np.ndarray,
    paths: np.ndarray,
    beams: np.ndarray,
    sums: np.ndarray,
    scratch: Workspace,
) -> None:
    add_beams(radio, paths, beams, sums, scratch.responses)
    pose_covariance(radio, links[0], paths, sums, scratch)
