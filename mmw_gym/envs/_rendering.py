"""An environment's render modes. The drawing itself is in `mmw_gym.plots`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.plots._snapshot import as_text
from mmw_gym.support._errors import require_known
from mmw_gym.tasks.line._engine import Engine
from mmw_gym.tasks.line._snapshots import snapshot_of

if TYPE_CHECKING:
    from mmw_gym.plots._pictures import Camera
    from mmw_gym.plots._window import Window

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 1}
ROUTE_METADATA = METADATA | {"render_fps": 10}


def metadata_for(tracking: bool) -> dict[str, Any]:
    return ROUTE_METADATA if tracking else METADATA


class Renderer:
    def __init__(self, mode: str | None) -> None:
        if mode is not None:
            require_known("render_mode", mode, METADATA["render_modes"])
        self._mode = mode
        self._window: Window | None = None
        self._camera: Camera | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_mode": self._mode, "_window": None, "_camera": None}  # a copy makes its own

    def render(self, engine: Engine, row: int) -> np.ndarray | str | None:
        if self._mode is None:
            return None
        snapshot = snapshot_of(engine, row)
        if self._mode == "ansi":
            return as_text(snapshot)
        # Matplotlib is slow to import, and most runs never draw.
        from mmw_gym.plots._pictures import Camera
        from mmw_gym.plots._window import Window

        if self._mode == "rgb_array":
            self._camera = self._camera or Camera()
            return self._camera.pixels(snapshot)
        self._window = self._window or Window()
        self._window.show(snapshot, 1 / metadata_for(engine.task.tracking)["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None
