"""What one environment shows of itself, whether it is alone or one of a batch."""

import math
import numbers
from typing import Any

from mmw_gym.envs._rendering import METADATA, Renderer
from mmw_gym.support._errors import InputError
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Kind, View


class EpisodeAccess:
    metadata = METADATA

    def __init__(self, engine: Engine, view: View, row: int, renderer: Renderer) -> None:
        self._engine = engine
        self._view = view
        self._row = row
        self._renderer = renderer
        self.render_mode = renderer.mode
        self.metadata = renderer.metadata
        self.action_space = view.action_space
        self.observation_space = view.observation_space

    @property
    def report(self) -> Any:
        """The latest report, as a scripted policy sees it."""
        self._engine.require_started("report")
        return self._engine.script_reports(self._engine.rows[self._row : self._row + 1])[0]

    @property
    def context(self) -> Any:
        """What a scripted policy is told of the current episode."""
        self._engine.require_started("context")
        return self._engine.context(self._row)

    @property
    def truth(self) -> Any:
        """The true channel of the current frame: for analysis, and never for a policy."""
        self._engine.require_started("truth")
        return self._engine.truth(self._row)

    @property
    def frame_ended(self) -> bool:
        """Whether the latest step ended a frame. A learner should discount only then."""
        return bool(self._engine.frame_ended[self._row])

    def render(self) -> Any:
        self._engine.require_started("render")
        return self._renderer.render(self._engine, self._row)

    def _call(self, name: str, *args: Any, **kwargs: Any) -> Any:
        """An attribute's value, or a method's result."""
        if name not in dir(self) or name.startswith("_"):
            known = ", ".join(own for own in dir(self) if not own.startswith("_"))
            raise AttributeError(
                f"The environments of a batch have no {name!r}. They have: {known}."
            )
        found = getattr(self, name)
        return found(*args, **kwargs) if callable(found) else found


def blank_info(kind: Kind, uniform_info: bool, info_filler: float | None) -> dict[str, Any]:
    """The `info` of the steps before an episode's last."""
    if info_filler is None:
        return kind.blank_info(None) if uniform_info else {}
    if not uniform_info:
        raise InputError("info_filler does not apply here: add uniform_info=True, or leave it out.")
    if not isinstance(info_filler, numbers.Real) or math.isinf(info_filler):
        raise InputError(f"info_filler={info_filler!r} is not allowed: give a number, such as 0.")
    return kind.blank_info(float(info_filler))
