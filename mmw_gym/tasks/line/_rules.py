"""The rules of a frame, and the account of its transactions."""

from typing import NamedTuple

import numpy as np

from mmw_gym.numerics._jit import Record, inlined

# The status of an episode. The last two also say how its latest frame ended.
UNSTARTED, RUNNING, COMMITTED, OVERRUN = range(4)


class Rules(NamedTuple):
    frame: int
    probe_overhead: int
    position_weight: float
    reward_baseline: float
    scale_reward: bool


@inlined
def transact(rules: Rules, progress: Record, beams: int) -> int:
    """Charge for a probe, or for the commit if it has no beams. Returns the episode's status.

    A frame's last beam, which carries its data, is kept after those that it probed.
    """
    progress.ordered_first, progress.ordered_stop = progress.sent, progress.sent + 1
    if beams == 0:
        progress.transactions += 1
        return COMMITTED
    progress.transactions += beams + rules.probe_overhead
    progress.probes += 1
    if progress.transactions >= rules.frame:  # no room is left for the commit
        progress.transactions = rules.frame
        return OVERRUN
    progress.first, progress.sent = progress.sent, progress.sent + beams
    progress.ordered_stop = progress.sent
    return RUNNING


@inlined
def sort_row(row: int, leads: bool, sorted_rows: np.ndarray, leading: int, position: int) -> int:
    """Put the row at this position of a list with the first or the last. Counts the first."""
    sorted_rows[leading if leads else len(sorted_rows) - 1 - (position - leading)] = row
    return leading + leads
