"""The window of `render_mode="human"`."""

import warnings
from collections.abc import Callable
from typing import Any

from mmw_gym.plots._marks import DPI, SIZE_IN


class Window:
    def __init__(self) -> None:
        from matplotlib import pyplot  # only here, since it chooses a backend

        self._figure = pyplot.figure(figsize=SIZE_IN, dpi=DPI)
        self._visible = self._figure.canvas.required_interactive_framework is not None
        if not self._visible:
            warnings.warn("There is no display to show. Use render_mode='rgb_array'.", stacklevel=1)

    def show(self, draw: Callable[[Any, Any], None], snapshot: Any, pause_s: float) -> None:
        self._figure.clear()
        draw(self._figure, snapshot)
        self._figure.canvas.draw_idle()
        if self._visible:
            self._figure.show()
            self._figure.canvas.start_event_loop(pause_s)

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self._figure)
