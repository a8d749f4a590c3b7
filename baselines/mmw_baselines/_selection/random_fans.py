"""The floor of any table."""

from collections.abc import Sequence
from typing import Any

from mmw_gym import Beam, Commit, Context, Probe, Report, fan


class RandomFans:
    """Uniformly random actions of `BeamSelection-v0`: what a learner starts from."""

    def reset(self, context: Context) -> None:
        self._context, self._radio, self._rng = context, context.radio, context.rng
        self._choices: tuple[Sequence[Any], ...] = context.fan_choices

    def act(self, report: Report) -> Probe | Commit:
        picks = self._rng.integers([len(choices) for choices in self._choices])
        antennas, count, offset = (
            own[pick] for own, pick in zip(self._choices, picks, strict=True)
        )
        if count == 0:
            return Commit(Beam(self._radio.tx_antennas, report.aim))
        apart = self._context.fan_spacing(antennas)
        return Probe(fan(antennas, report.aim + offset * count * apart / 2, count, apart))
