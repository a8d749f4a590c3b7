"""Sweeping every beam of a line of antennas, in every frame of some episodes."""

import numpy as np

from mmw_gym.data.sweeps._simulation import Simulation, Swept
from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.numerics._random import BEAM_NOISE, TRAINING, Key, complex_normal, series_key
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._paths import LinkBatch, empty_links
from mmw_gym.physics._radio import radio_record
from mmw_gym.physics._snr import link_snr
from mmw_gym.receivers.rsrp._measurement import noisy_power
from mmw_gym.receivers.rsrp._rounding import round_report
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._rules import COMMITTED
from mmw_gym.tasks.line._frames import count_frames
from mmw_gym.tasks.line._task import LineTask


class Sweeper:
    """It sweeps the codebook's beams, or else `beams` steered ones: by default one an antenna."""

    def __init__(self, task: LineTask, beams: int | None) -> None:
        swept = task.codebook.beams
        if swept is None:
            swept = _even_beams(task, beams or task.radio.tx_antennas)
        elif beams is not None:
            raise InputError(
                f"beams does not apply here: the codebook has its own {len(swept)}. Leave it out."
            )
        self._task = task
        self._radio, self._records = prepared_beams(task.radio, swept)
        self.beams = len(swept)
        self.simulation = Simulation(task.radio.tx_antennas, *_ends_if_even(swept))

    def sweep(self, plans: np.ndarray) -> Swept:
        task = self._task
        radio = radio_record(task.radio)
        links = empty_links(len(plans), task.channel.most_paths, task.radio.followed_paths, 0)
        channel = task.channel.open(len(plans))
        rows = np.arange(len(plans))
        channel.begin(radio, plans.copy(), links, rows)
        summary = links.summary
        frames = summary["frames"].astype(np.int64)
        firsts = np.cumsum(frames) - frames
        total = int(frames.sum())
        swept = Swept(frames, np.empty(total), np.empty((total, 2)), np.empty((total, self.beams)))
        while len(rows):
            places = firsts[rows] + summary["frame"][rows]
            _write_snr(self._radio, links, self._records, rows, places, swept.snr)
            swept.time_s[places] = summary["time_s"][rows]
            swept.position_m[places, 0] = summary["x_m"][rows]
            swept.position_m[places, 1] = summary["y_m"][rows]
            status = np.full(len(plans), COMMITTED, np.int64)
            sorted_rows = np.empty_like(rows)
            rows = sorted_rows[: count_frames(summary, status, rows, sorted_rows)]
            if len(rows):
                channel.advance(radio, links, rows)
        return swept


def reported(task: LineTask, snr: np.ndarray) -> np.ndarray:
    """What a probe would report of beams with these SNRs: a row for each probe.

    A user's receiver is taken to measure as ours do, with noise and without rounding.
    """
    powers = np.array(snr, np.float64, order="C")
    if task.settings["receiver"] != "ideal":  # which reports the truth
        listed = task.settings.get("reported_beams", 0)
        count = powers.shape[1] if listed == "all" else listed
        _measure(radio_record(task.radio), np.uint64(series_key(TRAINING, 0)), count, powers)
    return powers


def _even_beams(task: LineTask, count: int) -> tuple[Beam, ...]:
    """At the middles of equal parts of the directions that the array can tell apart."""
    reach = min(1.0, 0.5 / task.radio.spacing_wavelengths) * (1 - 1 / count)
    directions = np.linspace(-reach, reach, count).tolist()
    return tuple(Beam(task.radio.tx_antennas, direction) for direction in directions)


def _ends_if_even(beams: tuple[Beam, ...]) -> tuple[float, float]:
    """The first and last direction of beams that rise evenly, to a tenth of a step; else zeros."""
    directions = np.array([beam.direction for beam in beams])
    first = beams[0].direction
    last = beams[-1].direction
    astray = np.abs(directions - np.linspace(first, last, len(beams))).max()
    even = -1 <= first < last <= 1 and astray <= 0.1 * (last - first) / len(beams)
    return (first, last) if even else (0.0, 0.0)


@kernel
def _measure(radio: Record, key: Key, reported_beams: int, powers: np.ndarray) -> None:
    """`reported_beams` is 0 for a receiver that reports every power unrounded."""
    beams = powers.shape[1]
    for probe in range(len(powers)):
        for beam in range(beams):
            noise = complex_normal(key, BEAM_NOISE, probe * beams + beam)
            powers[probe, beam] = noisy_power(radio, powers[probe, beam], noise)
        if reported_beams:
            round_report(powers[probe], reported_beams)


@kernel
def _write_snr(
    radio: Record,
    links: LinkBatch,
    beams: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    snr: np.ndarray,
) -> None:
    for index, row in enumerate(rows):
        for beam in range(len(beams)):
            snr[places[index], beam] = link_snr(radio, links, row, beams[beam])
