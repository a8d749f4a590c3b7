"""What one environment shows of itself, whether it is alone or one of a batch."""

import math
from typing import Any

from mmw_gym.envs._rendering import METADATA, Renderer
from mmw_gym.physics._truth import Truth
from mmw_gym.protocol._policy import Context, Report
from mmw_gym.tasks._catalogue import View
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._script_io import context_of, reports_of
from mmw_gym.tasks.line._task import Task


class Member:
    metadata = METADATA

    def __init__(
        self, engine: Engine, view: View, row: int, render_mode: str | None, renderer: Renderer
    ) -> None:
        self._engine, self._view, self._row = engine, view, row
        self.render_mode, self._renderer = render_mode, renderer
        self.action_space, self.observation_space = view.action_space, view.observation_space

    @property
    def report(self) -> Report:
        """The latest report, as a scripted policy sees it."""
        self._engine.require_started("report")
        return reports_of(self._engine, self._engine.rows[self._row : self._row + 1])[0]

    @property
    def context(self) -> Context:
        """What a scripted policy is told of the current episode."""
        self._engine.require_started("context")
        return context_of(self._engine, self._row)

    @property
    def truth(self) -> Truth:
        """The true channel of the current frame: for analysis, and never for a policy."""
        self._engine.require_started("truth")
        return self._engine.truth(self._row)

    def render(self) -> Any:
        self._engine.require_started("render")
        return self._renderer.render(self._engine, self._row)


def blank_info(task: Task) -> dict[str, Any]:
    """The keys of the last `info`, for the steps before it: NaN, or 0 for a whole number."""
    counted = "frames" if task.tracking else "transactions"
    return {key: 0 if key == counted else math.nan for key in task.info_keys}


def call_member(member: Member, name: str, *args: Any, **kwargs: Any) -> Any:
    """An attribute's value, or a method's result."""
    if name not in dir(member) or name.startswith("_"):
        known = ", ".join(own for own in dir(member) if not own.startswith("_"))
        raise AttributeError(f"The environments of a batch have no {name!r}. They have: {known}.")
    found = getattr(member, name)
    return found(*args, **kwargs) if callable(found) else found
