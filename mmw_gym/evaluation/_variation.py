"""The result of evaluating policies at several values of one setting."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group

from mmw_gym.evaluation._captions import conditions, place, title
from mmw_gym.evaluation._cells import cell, estimate, find_metric
from mmw_gym.evaluation._per_frame import frame_table, save_frames, snr_figure
from mmw_gym.evaluation._results import FORMAT, Evaluation, seed_counts
from mmw_gym.evaluation._saving import save_result
from mmw_gym.evaluation._varied_tasks import axis_label
from mmw_gym.support._documents import Table
from mmw_gym.support._files import PathLike, spreadsheet_text
from mmw_gym.support._tables import as_plain_text, titled_table
from mmw_gym.tasks._captions import value_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTERS = 56  # that the policies' columns may take, side by side


class Variation:
    """How policies fared at each value of one setting. Printing it gives the table of scores.

    Attributes:
        name: the setting.
        evaluations: an `Evaluation` by value, in the order given.
    """

    def __init__(self, name: str, evaluations: dict[Any, Evaluation]) -> None:
        self.name, self.evaluations = name, evaluations
        self._first = next(iter(evaluations.values()))
        self._kind = self._first._kind
        self._label = axis_label(self._kind, name)

    def to_dict(self) -> dict[str, Any]:
        points = [
            {"value": value} | {key: item for key, item in own.to_dict().items() if key != "format"}
            for value, own in self.evaluations.items()
        ]
        return {"format": FORMAT, "vary": self.name, "points": points}

    def save(self, path: PathLike, *, metric: str = "score", overwrite: bool = False) -> None:
        """As `Evaluation.save`. A .csv gets a row for each value and policy, with all metrics."""
        save_result(self, path, metric, overwrite)

    def figure(self, metric: str = "score") -> "Figure":
        """A curve of this metric for each policy, with its intervals."""
        from mmw_gym.plots._estimates import Axis, draw_curves

        shown = find_metric(metric, self._kind, self._first.settings).shown
        curves = {
            name: [
                estimate(own.policies[name], metric, shown.scale)
                for own in self.evaluations.values()
            ]
            for name in self._first.policies
        }
        values = list(self.evaluations)
        places = None if "all" in values else [float(np.mean(value)) for value in values]
        axis = Axis(self._label, list(map(value_text, values)), places)
        gaps = " What is infinite is not drawn." * (not np.isfinite([*curves.values()]).all())
        note = f"{self._title()}. {self._note()}{gaps}"
        return draw_curves(curves, axis, shown.header, note)

    def snr_figure(self) -> "Figure":
        """As `Evaluation.snr_figure`, with a curve for each policy and value."""
        frames = self._by_policy_and_value(Evaluation._frames)
        note = f"{self._title()}. {self._note()}".replace(" Intervals are 95%.", "")
        return snr_figure(frames, self._first.settings.get("outage_db"), note)

    def save_frames(self, path: PathLike) -> None:
        """As `Evaluation.save_frames`. The rows start with the value, under `varied_NAME`."""
        save_frames(path, self)

    def _frame_blocks(self) -> list[tuple[dict[str, str], np.ndarray]]:
        return [
            ({f"varied_{self.name}": value_text(value)} | labels, frames)
            for value, own in self.evaluations.items()
            for labels, frames in own._frame_blocks()
        ]

    def _by_policy_and_value(self, part: Callable[[Evaluation], dict[str, Any]]) -> dict[str, Any]:
        return {
            f"{name}, {self.name}={value_text(value)}": part(own)[name]
            for name in self._first.policies
            for value, own in self.evaluations.items()
        }

    def _title(self) -> str:
        return title(self._kind, [own.settings for own in self.evaluations.values()], self.name)

    def _note(self) -> str:
        said = conditions(self._kind, self._first.settings, self.name)
        return " ".join([*self._doubts(), said, seed_counts(self._first)]).strip()

    def _doubts(self) -> list[str]:
        """Each once, with the values that it concerns unless that is all of them."""
        values: dict[str, list[str]] = {}
        for value, own in self.evaluations.items():
            for doubt in own._doubts():
                values.setdefault(doubt, []).append(value_text(value))
        return [
            doubt if len(at) == len(self.evaluations) else f"At {', '.join(at)}: {doubt}"
            for doubt, at in values.items()
        ]

    def _document(self, metric: str) -> Table:
        """A row for each value and a column for each policy, in as many blocks as fit a page."""
        found = find_metric(metric, self._kind, self._first.settings)
        values = [self._label, *map(value_text, self.evaluations)]
        blocks, room = [], 0
        for name in self._first.policies:
            column = [name, *(cell(e.policies[name], found) for e in self.evaluations.values())]
            if (width := max(map(len, column)) + 2) > room:
                blocks.append([[value] for value in values])
                room = _LETTERS
            room -= width
            for row, text in zip(blocks[-1], column, strict=True):
                row.append(text)
        return Table(f"{found.shown.header} on {self._title()}", blocks, self._note())

    def _write_csv(self, file: Path) -> None:
        metrics = list(self._kind.metrics_of(self._first.settings))
        task = place(self._kind, self._first.settings, self.name)
        ends = [f"{metric}{end}" for metric in metrics for end in ("", "_low", "_high")]
        with file.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream)
            writer.writerow(
                ["format", "task", self.name, "policy", "episodes", *ends, "seed_scores"]
            )
            for value, own in self.evaluations.items():
                for name, row in own.policies.items():
                    labels = spreadsheet_text(task), value_text(value), spreadsheet_text(name)
                    figures = (x for key in metrics for x in (row[key], *row[f"{key}_ci95"]))
                    seeds = " ".join(map(str, row.get("seed_scores", {}).values()))
                    writer.writerow([FORMAT, *labels, own.settings["episodes"], *figures, seeds])

    def __rich__(self, metric: str = "score") -> Group:
        heading, blocks, note = self._document(metric)
        tables = [
            titled_table("" if i else heading, header, rows, note=note * (i == len(blocks) - 1))
            for i, (header, *rows) in enumerate(blocks)
        ]
        if self._first.per_frame:
            rows = self._by_policy_and_value(lambda own: own.policies)
            return Group(*tables, "", frame_table(rows, self._first.settings.get("outage_db")))
        return Group(*tables)

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())
