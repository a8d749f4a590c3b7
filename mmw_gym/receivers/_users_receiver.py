"""A user's receiver: plain Python for one episode, behind the interface of the others."""

import copy
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.numerics._random import USERS_RECEIVER, generator
from mmw_gym.physics._beam_records import beams_of
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._paths import LOST, LinkBatch
from mmw_gym.physics._radio import Radio
from mmw_gym.physics._truth import Truth
from mmw_gym.receivers._interface import Probes, Reports
from mmw_gym.receivers._memoryless import Memoryless
from mmw_gym.receivers._reporting import angle_std_rad, report_no_position
from mmw_gym.support._errors import InputError
from mmw_gym.support._returned import Returned
from mmw_gym.support._users_code import failure, load_part

_ESTIMATES = ("aim", "aim_snr", "position_m", "covariance")
_MOST_RSPS = 1e30
_ONE_AT_A_TIME = threading.RLock()  # users' code need not be safe for threads


class UsersReceiverMaker:
    """Holds an object with `reset(radio, rng)` and `receive(beams, truth)`."""

    def __init__(self, given: Any, listed_beams: Sequence[Beam]) -> None:
        self.name, self.code = load_part(given, "receiver", "receive")
        self.listed_beams = listed_beams
        if not all(callable(getattr(self.code, name, None)) for name in ("reset", "receive")):
            raise InputError(
                f"receiver={given!r} is not allowed: give a name, or a receiver with "
                "`reset(radio, rng)` and `receive(beams, truth)`."
            )

    def __call__(self, radio: Radio, episodes: int, most_beams: int) -> "_UsersReceiver":
        return _UsersReceiver(self, radio, episodes)


class _UsersReceiver(Memoryless):
    """A copy of the user's object for each episode. Without `next_frame`, each frame resets it."""

    def __init__(self, maker: UsersReceiverMaker, radio: Radio, episodes: int) -> None:
        self._maker, self._radio, self._cells = maker, radio, radio.belief_directions
        try:
            self._copies = [copy.deepcopy(maker.code) for _ in range(episodes)]
        except Exception as error:
            raise failure(f"Copying the receiver {maker.name!r} failed", error) from error

    def begin(self, radio: Record, links: LinkBatch, reports: Reports, rows: np.ndarray) -> None:
        for row in rows.tolist():
            rng = generator(int(links.summary["key"][row]), USERS_RECEIVER)
            self._call(links, row, "reset", self._radio, rng)

    def receive(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        for row in rows.tolist():
            sent = slice(probes.progress["first"][row], probes.progress["sent"][row])
            beams = tuple(beams_of(radio, probes.beams[row, sent]))
            truth = Truth(self._radio, links, row, self._maker.listed_beams)
            answer = self._call(links, row, "receive", beams, truth)
            returned = Returned(self._who(links, row), answer, ("rsps", "belief"), _ESTIMATES)
            rsps = returned.array("rsps", (len(beams),), least=0).clip(max=_MOST_RSPS)
            reports.rsps[row, sent] = rsps
            # The strongest beam's power, scaled to the full array, stands in for a missing SNR.
            snr = rsps.max() * self._radio.tx_antennas / beams[rsps.argmax()].antennas
            self._report(returned, snr, reports, row)

    def next_frame(
        self, radio: Record, links: LinkBatch, probes: Probes, reports: Reports, rows: np.ndarray
    ) -> None:
        super().next_frame(radio, links, probes, reports, rows)
        if not hasattr(self._maker.code, "next_frame"):
            self.begin(radio, links, reports, rows)
            return
        for row in rows.tolist():
            snr, elapsed_s = links.summary[["data_snr", "elapsed_s"]][row].item()
            beam = None if snr == LOST else beams_of(radio, probes.committed[row : row + 1])[0]
            answer = self._call(links, row, "next_frame", beam, max(snr, 0.0), elapsed_s)
            returned = Returned(self._who(links, row), answer, ("data_rsps", "belief"), _ESTIMATES)
            heard = min(float(returned.array("data_rsps", (), least=0)), _MOST_RSPS)
            reports.estimate["data_rsps"][row] = heard
            self._report(returned, heard, reports, row)

    def _who(self, links: LinkBatch, row: int) -> str:
        return f"The receiver {self._maker.name!r}, in episode {links.summary['episode'][row]},"

    def _call(self, links: LinkBatch, row: int, method: str, *arguments: Any) -> Any:
        try:
            with _ONE_AT_A_TIME:
                return getattr(self._copies[row], method)(*arguments)
        except Exception as error:
            raise failure(f"{self._who(links, row)} failed", error) from error

    def _report(self, returned: Returned, snr: float, reports: Reports, row: int) -> None:
        belief = returned.array("belief", self._cells.shape, least=0)
        if not belief.any():
            raise returned.refusal("a belief that is all zero: give some direction a weight.")
        belief /= belief.max()
        belief /= math.fsum(belief)
        aim = (
            float(returned.array("aim", ())) if "aim" in returned else self._cells[belief.argmax()]
        )
        if abs(aim) > 1:
            raise returned.refusal(f"an aim of {aim:g}: give the sine of an angle.")
        period = 1 / self._radio.spacing_wavelengths
        apart = (self._cells - aim + period / 2) % period - period / 2
        std = math.sqrt(math.fsum(belief * apart**2) + (2 / len(belief)) ** 2 / 12)
        reports.belief[row], estimate = belief, reports.estimate.view(np.recarray)[row]
        report_no_position(estimate)
        estimate.aim, estimate.aim_std = aim, std
        estimate.aim_snr = returned.array("aim_snr", (), least=0) if "aim_snr" in returned else snr
        estimate.aod_rad, estimate.aod_std_rad = math.asin(aim), angle_std_rad(aim, std)
        if "position_m" in returned:
            if "covariance" not in returned:
                raise returned.refusal("a position_m alone: give its 2 x 2 covariance too.")
            estimate.has_position, estimate.position_m = True, returned.array("position_m", (2,))
            estimate.covariance[:2, :2] = returned.array("covariance", (2, 2))
