"""How selection and tracking are drawn: which snapshots to take, and who draws them."""

from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any

from mmw_gym.plots._snapshot import RouteSnapshot, as_text
from mmw_gym.tasks._kind import Camera, Recorder
from mmw_gym.tasks.line._engine import LineEngine
from mmw_gym.tasks.line._snapshots import route_snapshot, snapshot_of, with_history

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Frames = Callable[[int], Collection[int]]


class LinePictures:
    """Matplotlib is slow to import, and text needs none, so each method imports its own part."""

    snapshot = staticmethod(snapshot_of)
    as_text = staticmethod(as_text)

    def __init__(self, routes: bool) -> None:
        self._routes = routes

    def draw(self, figure: "Figure", snapshot: Any) -> None:
        from mmw_gym.plots._pictures import draw

        draw(figure, snapshot)

    def camera(self, title: str = "", film: Sequence[Any] = ()) -> Camera:
        from mmw_gym.plots import _pictures

        return _pictures.Camera(title, _pictures.common_limits(film))

    def side_by_side(self, snapshots: dict[str, Any]) -> "Figure":
        from mmw_gym.plots._pictures import side_by_side

        return side_by_side(snapshots)

    def recorder(self, frames: _Frames) -> Recorder:
        return _RouteRecorder(frames) if self._routes else _LinkRecorder()


class _LinkRecorder:
    """It keeps every step."""

    def __init__(self) -> None:
        self.film: list[Any] = []

    def __call__(self, engine: LineEngine, *step: Any) -> None:
        self.film.append(snapshot_of(engine, 0))


class _RouteRecorder:
    """A frame's picture is its scene just before the commit, with what that commit delivered."""

    def __init__(self, frames: _Frames) -> None:
        self.film: list[Any] = []
        self._choose = frames
        self._chosen: Collection[int] = ()
        self._open: RouteSnapshot | None = None

    def __call__(self, engine: LineEngine, *step: Any) -> None:
        number, frames = engine.links.summary[["frame", "frames"]][0].item()
        self._chosen = self._chosen or self._choose(frames)
        if self._open is not None and self._open.number < number:
            self.film.append(with_history(self._open, engine, 0))
        self._open = route_snapshot(engine, 0) if number in self._chosen else None
