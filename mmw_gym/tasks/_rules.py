"""The rules of a frame: what its transactions cost, and what it earns."""

from typing import Any, NamedTuple

from mmw_gym.numerics._jit import inlined
from mmw_gym.protocol._reward import data_share

# The status of an episode. The last two also say how its latest frame ended.
UNSTARTED, RUNNING, COMMITTED, OVERRUN = range(4)


class Rules(NamedTuple):
    frame: int
    probe_overhead: int
    position_weight: float = 0.0
    reward_baseline: float = 0.0
    scale_reward: bool = False


def rules_of(given: Any) -> Rules:
    """From a kind's keywords, which may lack those that have a default here."""
    return Rules(**{name: getattr(given, name) for name in Rules._fields if hasattr(given, name)})


@inlined
def probe_cost(rules: Rules, beams: int) -> int:
    return beams + rules.probe_overhead if beams else 0


@inlined
def frame_reward(
    rules: Rules, score: float, best_snr: float, route_rate: float, frames: int
) -> float:
    """A frame's term of the score, shaped for a learner."""
    reward = score
    if rules.reward_baseline:  # a lost frame pays it too, or losing a bad frame would pay
        reward -= rules.reward_baseline * data_share(0.0, best_snr, route_rate)
    return reward * frames if rules.scale_reward else reward
