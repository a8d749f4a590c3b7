"""The exhaustive search."""

from mmw_gym import Commit, Context, Probe, Report, TwoBitCodebook


class Sweep:
    """Probe every beam of the codebook at once, and commit the strongest.

    Where any beam can be sent, those are the narrowest beams of the two-bit codebook.
    """

    def reset(self, context: Context) -> None:
        two_bit = TwoBitCodebook(context.radio)
        self._probe = Probe(context.beams or two_bit.level(two_bit.antennas))

    def act(self, report: Report) -> Probe | Commit:
        return Commit(report.strongest_beam) if report.beams else self._probe
