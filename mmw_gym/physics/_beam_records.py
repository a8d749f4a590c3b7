"""Between `Beam` objects and the records that kernels read."""

import functools
from collections.abc import Sequence

import numpy as np

from mmw_gym.numerics._jit import Record, kernel
from mmw_gym.physics._beams import Beam, WeightedBeam, require_fit
from mmw_gym.physics._grid import grid_patterns
from mmw_gym.physics._patterns import (
    BEAM,
    NO_ROW,
    ORDER_COLUMNS,
    ROW,
    STEERED,
    WEIGHTED,
    set_ordered_beam,
)
from mmw_gym.physics._radio import Radio, radio_record
from mmw_gym.support._errors import InputError


def order_table(radio: Radio, beams: Sequence[Beam]) -> np.ndarray:
    """A row of `ORDER_COLUMNS` for each beam. Those given by weights still need their `ROW`."""
    rows = [
        (beam.antennas, beam.cycles / radio.spacing_wavelengths, False, NO_ROW)
        if isinstance(beam, WeightedBeam)
        else (beam.antennas, beam.direction, beam.codebook == "two-bit", NO_ROW)
        for beam in beams
    ]
    return np.array(rows, np.float64)


def weight_rows(radio: Radio, beams: Sequence[Beam]) -> np.ndarray:
    """Rows for a radio record's `table`: each beam's weights, then its pattern on the grid."""
    weights = np.array([beam.weights(radio) for beam in beams]).reshape(-1, radio.tx_antennas)
    return np.hstack([weights, grid_patterns(radio, weights)])


def prepared_beams(radio: Radio, beams: Sequence[Beam]) -> tuple[Record, np.ndarray]:
    """Any beams as records, and the radio record whose table holds their weights."""
    if not len(beams) or not all(isinstance(beam, Beam) for beam in beams):
        raise InputError(f"beams={beams!r} is not allowed: give at least one Beam.")
    for beam in beams:
        require_fit(beam, radio)
    record, orders = radio_record(radio), order_table(radio, beams)
    if weighted := [index for index, beam in enumerate(beams) if isinstance(beam, WeightedBeam)]:
        orders[weighted, ROW] = range(len(weighted))
        record = record._replace(table=weight_rows(radio, [beams[index] for index in weighted]))
    return record, _records(record, orders)


def steered_records(radio: Record, antennas: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Records of many steered beams, without an object for each."""
    columns = np.broadcast_arrays(antennas, directions, False, NO_ROW)
    return _records(radio, np.column_stack(columns).astype(np.float64))


def _records(radio: Record, orders: np.ndarray) -> np.ndarray:
    assert orders.shape[1] == ORDER_COLUMNS
    records = np.zeros(len(orders), BEAM)
    _fill(radio, orders, records)
    return records


@kernel
def _fill(radio: Record, orders: np.ndarray, beams: np.ndarray) -> None:
    for index in range(len(beams)):
        set_ordered_beam(radio, beams[index], orders[index])


@functools.lru_cache(maxsize=4096)
def _two_bit_beam(antennas: int, direction: float) -> Beam:
    return Beam(antennas, direction, "two-bit")


def beams_of(radio: Record, records: np.ndarray, *, as_reported: bool = False) -> list[Beam]:
    """The beams that were sent. A report gives a snapped one the size that was asked for."""
    beams = []
    for antennas, pattern, direction, _, _, row, asked_antennas in records.tolist():
        if as_reported and asked_antennas:
            beams.append(Beam(asked_antennas, direction))
        elif pattern == STEERED:
            beams.append(Beam(antennas, direction))
        elif pattern == WEIGHTED:
            vector = radio.table[row, : radio.tx_antennas].tobytes()
            cycles = direction * radio.spacing_wavelengths
            beams.append(WeightedBeam(antennas, direction, "weights", cycles, vector))
        else:
            beams.append(_two_bit_beam(antennas, direction))
    return beams
