"""Sweeping a base station's beams, each heard with the receive beam of the frame's best pair."""

import numpy as np

from mmw_gym.data.sweeps._simulation import Simulation, Swept
from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.numerics._random import TRAINING, Key, complex_normal, series_key
from mmw_gym.physics._radio import radio_record
from mmw_gym.receivers.rsrp._measurement import noisy_power
from mmw_gym.receivers.rsrp._rounding import from_db, nearest_db
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._kind import Use
from mmw_gym.tasks.pairs._records import BROADCAST_NOISE
from mmw_gym.tasks.pairs._task import PairTask
from mmw_gym.tasks.pairs._truth import snr_tables


class Sweeper:
    """It sweeps the narrow beams and then the broadcast ones, as `snr_table` lists them."""

    def __init__(self, task: PairTask, beams: int | None) -> None:
        if beams is not None:
            raise InputError("beams does not apply here: base_station has its own. Leave it out.")
        self._task = task
        self._narrow = len(task.base_station.beams)
        self.simulation = Simulation(broadcast_beams=len(task.base_station.broadcast_beams))
        self.beams = self._narrow + self.simulation.broadcast_beams

    def sweep(self, plans: np.ndarray) -> Swept:
        engine = self._task.engine(len(plans), Use.EVALUATION)
        engine.start(plans)
        played = engine.channel.routes
        routes = []
        for route, attitudes in zip(played.routes, engine.state.attitudes, strict=True):
            frames = played.frames[route["first_frame"] :][: route["frames"]]
            rays = played.rays[_runs(frames["first_ray"], frames["rays"])]
            tables = snr_tables(self._task, engine.setup, rays, frames["rays"], attitudes)
            best_rx = tables[:, : self._narrow].max(axis=1).argmax(axis=1)
            time_s = frames["time_s"] - frames["time_s"][0]
            snr = tables[np.arange(len(frames)), :, best_rx]
            routes.append(Swept(np.array([len(frames)]), time_s, frames["position_m"][:, :2], snr))
        return Swept.joined(routes)


def reported(task: PairTask, snr: np.ndarray) -> np.ndarray:
    """What a report would say of beams with these SNRs: a row for each frame."""
    powers = np.array(snr, np.float64, order="C")
    _measure(radio_record(task.radio), np.uint64(series_key(TRAINING, 0)), powers.reshape(-1))
    return powers


def _runs(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The indices of runs that start at `firsts`, one after another."""
    before = np.cumsum(counts) - counts
    return np.repeat(firsts - before, counts) + np.arange(counts.sum())


@kernel
def _measure(radio: Record, key: Key, powers: np.ndarray) -> None:
    for index in range(len(powers)):
        noise = complex_normal(key, BROADCAST_NOISE, index)
        powers[index] = from_db(nearest_db(noisy_power(radio, powers[index], noise)))
