"""Conventional beam selection: the hierarchical search of IEEE 802.15.3c."""

from mmw_gym import Beam, Commit, Context, Probe, Report, TwoBitCodebook


class HierarchicalSearch:
    """CBS: double the antennas, and probe around the strongest beam."""

    def reset(self, context: Context) -> None:
        self._radio, self._codebook = context.radio, TwoBitCodebook(context.radio)

    def act(self, report: Report) -> Probe | Commit:
        if not report.beams:
            return Probe(self._codebook.level(antennas=2))
        strongest = report.strongest_beam
        if strongest.antennas == self._codebook.antennas:
            return Commit(strongest)
        return Probe(self._codebook.around(strongest.direction, 2 * strongest.antennas))


class SteeredHierarchicalSearch(HierarchicalSearch):
    """CBS that commits a steered beam at the aim: what hardware and inference alone are worth."""

    def act(self, report: Report) -> Probe | Commit:
        action = super().act(report)
        if isinstance(action, Commit):
            return Commit(Beam(self._radio.tx_antennas, report.aim))
        return action
