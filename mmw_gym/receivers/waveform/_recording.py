"""The samples of each episode's beams so far, within a bound on memory."""

import functools
import threading
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record
from mmw_gym.numerics._random import Key
from mmw_gym.physics._beam_records import beams_of
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._radio import Radio
from mmw_gym.receivers.waveform._antenna_sums import AntennaSums, empty_antenna_sums, has_transform
from mmw_gym.receivers.waveform._cells import (
    Cells,
    cells_extended,
    cells_without,
    empty_outputs,
    transform,
)
from mmw_gym.receivers.waveform._departure import grid_responses
from mmw_gym.receivers.waveform._synthesis import synthesise

KEPT_BYTES = 256 << 20  # for a whole batch
_SPARE_BEAMS = 32
_SUMS_SHARE = 0.3  # the most of an episode's memory that its antenna sums may take


class Recording(NamedTuple):
    """What the estimator needs of each beam, which is the first axis."""

    samples: np.ndarray
    outputs: np.ndarray  # their `transform`
    weights: np.ndarray
    responses: np.ndarray  # their `grid_responses`


class Recordings:
    """Keeps each episode's first beams, as many as its share of the memory holds.

    Later ones are synthesised again at each step. The noise is counter-based, so they come out the
    same, and a large batch costs time but not memory. For the same reason a copy starts empty.
    """

    def __init__(self, radio: Radio, episodes: int, most_beams: int) -> None:
        self._radio, self._most_beams = radio, most_beams
        one_beam, share = _empty_recording(1, radio), KEPT_BYTES // episodes
        cell_bytes = sum(array.nbytes for array in empty_antenna_sums(1, radio))
        cells = one_beam.outputs.size
        kept = has_transform(radio) and cells * cell_bytes <= _SUMS_SHARE * share
        self._summed_cells = cells if kept else 1
        share -= self._summed_cells * cell_bytes
        self._capacity = min(most_beams, max(share, 0) // sum(array.nbytes for array in one_beam))
        self._sums: dict[int, AntennaSums] = {}
        self._kept: dict[int, Recording] = {}
        self._cells: dict[int, Cells] = {}
        self._counts = [0] * episodes
        self._overflow = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recordings, (self._radio, len(self._counts), self._most_beams)

    def extended(
        self, radio: Record, row: int, key: Key, paths: np.ndarray, beams: np.ndarray, first: int
    ) -> Recording:
        """All `beams` of an episode, new from `first` on. It holds until the thread's next call."""
        if row not in self._kept:
            self._kept[row] = _empty_recording(self._capacity, self._radio)
        recording, held = self._kept[row], min(len(beams), self._capacity)
        for index in range(min(first, self._counts[row]), held):
            self._record_beam(radio, key, paths, beams, index, recording)
        self._counts[row] = held
        if held < len(beams):
            recording = self._scratch_for(len(beams))
            for target, source in zip(recording, self._kept[row], strict=True):
                target[:held] = source
            for index in range(held, len(beams)):
                self._record_beam(radio, key, paths, beams, index, recording)
        return Recording(*(array[: len(beams)] for array in recording))

    def cells(self, row: int, recording: Recording, first: int) -> Cells:
        """Those of the recording just `extended`, with nothing cancelled."""
        if first and row in self._cells:
            self._cells[row] = cells_extended(self._cells[row], recording.outputs)
        else:
            self._cells[row] = cells_without(recording.outputs, None, self._radio)
            if row in self._sums:
                self._sums[row].beams.fill(0)
        return self._cells[row]

    def antenna_sums(self, row: int) -> AntennaSums:
        """Those of the latest `cells`. They last from step to step if there is memory for that."""
        if row not in self._sums:
            self._sums[row] = empty_antenna_sums(self._summed_cells, self._radio)
        return self._sums[row]

    def _scratch_for(self, beams: int) -> Recording:
        scratch = getattr(self._overflow, "scratch", None)
        if scratch is None or len(scratch.samples) < beams:
            scratch = self._overflow.scratch = _empty_recording(beams + _SPARE_BEAMS, self._radio)
        return scratch

    def _record_beam(
        self,
        radio: Record,
        key: Key,
        paths: np.ndarray,
        beams: np.ndarray,
        index: int,
        recording: Recording,
    ) -> None:
        samples = recording.samples[index]
        scratch = np.empty(sum(samples.shape), complex)
        synthesise(radio, key, paths, beams, index, samples, scratch)
        transform(samples, recording.outputs[index])
        pattern = _pattern(self._radio, beams_of(radio, beams[index : index + 1])[0])
        recording.weights[index], recording.responses[index] = pattern


def _empty_recording(beams: int, radio: Radio) -> Recording:
    return Recording(
        np.empty((beams, radio.rx_antennas, radio.symbols), complex),
        empty_outputs(beams, radio),
        np.empty((beams, radio.tx_antennas), complex),
        np.empty((beams, len(radio.belief_directions)), complex),
    )


@functools.lru_cache(maxsize=256)
def _pattern(radio: Radio, beam: Beam) -> tuple[np.ndarray, np.ndarray]:
    weights = beam.weights(radio)
    return weights, grid_responses(weights, radio)
