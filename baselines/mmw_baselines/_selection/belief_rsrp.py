"""The belief-greedy script, tuned for reports of a few rounded powers."""

from dataclasses import dataclass

from mmw_baselines._selection.belief_greedy import BeliefGreedy


@dataclass(kw_only=True)
class BeliefRsrp(BeliefGreedy):
    """`BeliefGreedy`, with the values that suit the `rsrp` receiver."""

    window_mass: float = 0.4
    wide: float = 0.06
    spacing: float = 1.55
