"""The simplest tracker: an exhaustive search now and then."""

from dataclasses import dataclass

from mmw_baselines._selection.sweep import Sweep
from mmw_gym import Commit, Context, InputError, Probe, Report


@dataclass(kw_only=True)
class PeriodicSweep(Sweep):
    """Probe every narrow beam in every kth frame, and keep the strongest until the next sweep.

    Attributes:
        period: that k.
    """

    period: int = 2

    def __post_init__(self) -> None:
        if self.period < 1 or self.period % 1:
            raise InputError(f"period={self.period!r} is not allowed: give 1 or more whole frames.")

    def reset(self, context: Context) -> None:
        super().reset(context)
        self._kept: Commit | None = None

    def act(self, report: Report) -> Probe | Commit:
        if self._kept and report.frame_index % self.period:
            return self._kept
        action = super().act(report)
        self._kept = action if isinstance(action, Commit) else None
        return action
