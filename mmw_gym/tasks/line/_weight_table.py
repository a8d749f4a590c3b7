"""Where an engine keeps the weights of beams that have no closed form."""

import numpy as np

from mmw_gym.codebooks._interface import CodebookPart
from mmw_gym.physics._beam_records import weight_rows
from mmw_gym.physics._beams import Beam, WeightedBeam
from mmw_gym.physics._patterns import NO_ROW
from mmw_gym.physics._radio import Radio, radio_record

_SAME_BEAM = 1 - 1e-12  # a correlation that only rounding keeps from 1


class WeightTable:
    """The codebook's rows, and then a row for each beam of each episode's frame, as needed."""

    def __init__(self, radio: Radio, codebook: CodebookPart, episodes: int) -> None:
        self.radio = radio_record(radio)._replace(table=codebook.table)
        self._settings, self._episodes = radio, episodes
        listed = codebook.beams or ()
        self._listed = {beam: row for row, beam in reversed(list(enumerate(listed)))}
        self._listed_weights = codebook.table[:, : radio.tx_antennas]

    def row_for(self, beam: WeightedBeam, episode: int, slot: int) -> int:
        """The row to send it from, or NO_ROW if the codebook will replace it."""
        if self._listed:
            return self._listed_row(beam)
        row, table = slot * self._episodes + episode, self.radio.table
        if row >= len(table):
            grown = np.zeros((2 * (slot + 1) * self._episodes, table.shape[1]), complex)
            grown[: len(table)] = table
            self.radio = self.radio._replace(table=grown)
        self.radio.table[row] = weight_rows(self._settings, [beam])[0]
        return row

    def _listed_row(self, beam: Beam) -> int:
        if beam in self._listed:
            return self._listed[beam]
        alike = np.abs(self._listed_weights @ beam.weights(self._settings).conj()) > _SAME_BEAM
        return int(alike.argmax()) if alike.any() else NO_ROW
