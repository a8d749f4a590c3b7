"""An environment's render modes. The drawing itself is in `mmw_gym.plots`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_gym.envs._engine import Engine
from mmw_gym.envs._rules import RUNNING
from mmw_gym.envs._scripts import reports_of
from mmw_gym.physics._beam_records import beams_of
from mmw_gym.physics._paths import SCATTERED
from mmw_gym.plots._snapshot import Snapshot, as_text
from mmw_gym.support._errors import require_known

if TYPE_CHECKING:
    from mmw_gym.plots._window import Window

METADATA: dict[str, Any] = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 1}


def snapshot_of(engine: Engine, row: int) -> Snapshot:
    link, outcome = engine.links.summary[row], engine.frames[row, 0]
    paths = engine.links.paths[row, : link["paths"]]
    scattered = paths[paths["kind"] == SCATTERED]
    committed = None
    if engine.status[row] != RUNNING:
        committed = beams_of(engine.radio, engine.probes.committed[row : row + 1])[0]
    return Snapshot(
        radio=engine.task.radio,
        frame=engine.rules.frame,
        report=reports_of(engine, np.array([row]))[0],
        rx_m=(float(link["x_m"]), float(link["y_m"])),
        scatterers_m=scattered[["scatterer_x_m", "scatterer_y_m"]].tolist(),
        path_directions=paths["u_tx"].copy(),
        path_lengths_m=paths["length_m"].copy(),
        committed=committed,
        score=float(outcome["score"]),
        snr_loss_db=float(outcome["best_snr_db"] - outcome["snr_db"]),
    )


class Renderer:
    def __init__(self, mode: str | None) -> None:
        if mode is not None:
            require_known("render_mode", mode, METADATA["render_modes"])
        self._mode = mode
        self._window: Window | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_mode": self._mode, "_window": None}  # a copy opens a window of its own

    def render(self, engine: Engine, row: int) -> np.ndarray | str | None:
        if self._mode is None:
            return None
        snapshot = snapshot_of(engine, row)
        if self._mode == "ansi":
            return as_text(snapshot)
        # Matplotlib is slow to import, and most runs never draw.
        from mmw_gym.plots._frame import as_pixels
        from mmw_gym.plots._window import Window

        if self._mode == "rgb_array":
            return as_pixels(snapshot)
        self._window = self._window or Window()
        self._window.show(snapshot, 1 / METADATA["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None
