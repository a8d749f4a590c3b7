"""The exhaustive search."""

from mmw_gym import Commit, Context, Probe, Report, TwoBitCodebook


class Sweep:
    """Probe every full-array beam of the two-bit codebook at once, and commit the strongest."""

    def reset(self, context: Context) -> None:
        self._codebook = TwoBitCodebook(context.radio)

    def act(self, report: Report) -> Probe | Commit:
        if not report.beams:
            return Probe(self._codebook.level(self._codebook.antennas))
        return Commit(report.strongest_beam)
