"""The floor of any table."""

from mmw_baselines._fan import fan
from mmw_gym import Beam, Commit, Context, Probe, Report
from mmw_gym.envs._fans import BEAM_COUNTS, OFFSETS, antenna_counts
from mmw_gym.envs._transmitter import fan_spacing


class RandomFans:
    """Uniformly random actions of `BeamSelection-v0`: what a learner starts from."""

    def reset(self, context: Context) -> None:
        self._radio, self._rng = context.radio, context.rng
        self._choices = antenna_counts(context.radio), BEAM_COUNTS, OFFSETS

    def act(self, report: Report) -> Probe | Commit:
        size, number, side = self._rng.integers([len(choices) for choices in self._choices])
        antennas, count, offset = self._choices[0][size], BEAM_COUNTS[number], OFFSETS[side]
        if count == 0:
            return Commit(Beam(self._radio.tx_antennas, report.aim))
        apart = fan_spacing(antennas, self._radio.spacing_wavelengths, False)
        return Probe(fan(antennas, report.aim + offset * count * apart / 2, count, apart))
