"""An environment's render modes. The drawing itself is in `mmw_gym.plots`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.support._errors import require_known
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._kind import Camera, Kind

if TYPE_CHECKING:
    from mmw_gym.plots._window import Window

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 1}


class Renderer:
    def __init__(self, mode: str | None, kind: Kind) -> None:
        if mode is not None:
            require_known("render_mode", mode, METADATA["render_modes"])
        self.mode = mode
        self.metadata = METADATA | {"render_fps": kind.pictures_per_s}
        self._window: Window | None = None
        self._camera: Camera | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None, "_camera": None}  # a copy makes its own

    def render(self, engine: Engine, row: int) -> np.ndarray | str | None:
        if self.mode is None:
            return None
        pictures = engine.task.kind.pictures()
        snapshot = pictures.snapshot(engine, row)
        if self.mode == "ansi":
            return pictures.as_text(snapshot)
        if self.mode == "rgb_array":
            self._camera = self._camera or pictures.camera()
            return self._camera.pixels(snapshot)
        from mmw_gym.plots._window import Window  # Matplotlib is slow to import

        self._window = self._window or Window()
        self._window.show(pictures.draw, snapshot, 1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None
