"""The two codebooks that have a name: any beam at all, and the two-bit beams of IEEE 802.15.3c."""

import numpy as np

from mmw_gym.numerics._jit import Record, stage
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import Beam, TwoBitCodebook, two_bit_antennas
from mmw_gym.physics._patterns import BEAM, set_beam
from mmw_gym.physics._radio import Radio, radio_record


class Unrestricted:
    """Every beam is sent as it was asked for."""

    name, span, two_bit_fans = "steered", (-1.0, 1.0), False

    def __init__(self, radio: Radio) -> None:
        self.beams: tuple[Beam, ...] | None = None
        self.records, self.table = np.zeros(0, BEAM), radio_record(radio).table
        self.narrowest = radio.tx_antennas

    def snap(
        self, radio: Record, progress: np.ndarray, beams: np.ndarray, rows: np.ndarray
    ) -> None:
        """There is nothing to replace."""


class TwoBit:
    """Every beam becomes the two-bit beam that is nearest in size, and then in direction."""

    name, span, two_bit_fans = "two-bit", (-1.0, 1.0), True

    def __init__(self, radio: Radio) -> None:
        levels = TwoBitCodebook(radio)
        self.narrowest = levels.antennas
        self.beams: tuple[Beam, ...] | None = levels.level(levels.antennas)
        record, self.records = prepared_beams(radio, levels.level(levels.antennas))
        self.table = record.table

    def snap(
        self, radio: Record, progress: np.ndarray, beams: np.ndarray, rows: np.ndarray
    ) -> None:
        _snap(radio, progress, beams, rows)


@stage
def _snap(radio: Record, progress: np.ndarray, beams: np.ndarray, rows: np.ndarray) -> None:
    for row in rows:
        for beam in beams[row, progress[row].ordered_first : progress[row].ordered_stop]:
            antennas = two_bit_antennas(beam.antennas, radio.tx_antennas)
            set_beam(radio, beam, antennas, beam.direction, True)


BUILT_IN: dict[str, type[Unrestricted | TwoBit]] = {"steered": Unrestricted, "two-bit": TwoBit}
