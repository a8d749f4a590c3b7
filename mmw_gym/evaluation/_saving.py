"""Saving a result in the form that its file's ending names."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from mmw_gym.support._documents import Table, latex, markdown, require_replaceable
from mmw_gym.support._files import PathLike, staged_file, strict_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_ENDINGS = (".png", ".pdf", ".svg")
DOCUMENTS = {".md": markdown, ".tex": latex}


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...

    def figure(self, metric: str) -> "Figure": ...

    def _document(self, metric: str) -> Table: ...

    def _write_csv(self, file: Path) -> None: ...


def save_result(result: Result, path: PathLike, metric: str, overwrite: bool) -> None:
    require_replaceable(Path(path), overwrite)
    with staged_file(path) as file:
        ending = file.suffix.lower()
        if ending in FIGURE_ENDINGS:
            from mmw_gym.plots._estimates import save_figure  # Matplotlib is slow to import

            save_figure(result.figure(metric), file)
        elif ending in DOCUMENTS:
            file.write_text(DOCUMENTS[ending]([result._document(metric)]), encoding="utf-8")
        elif ending == ".csv":
            result._write_csv(file)
        else:
            file.write_text(strict_json(result.to_dict()) + "\n", encoding="utf-8")
