"""The benchmark's result: an evaluation for each task, with paired differences."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Group

from mmw_gym.evaluation import _captions
from mmw_gym.evaluation._cells import cell
from mmw_gym.evaluation._results import FORMAT, Evaluation, ranked
from mmw_gym.support._tables import as_plain_text, titled_table
from mmw_gym.tasks._metrics import SCORE, Column, Metric

_TERMINAL = 80
VS_BEST = Metric("vs_best_script", Column("vs best script", "+.3f"))


class Benchmark:
    """How policies fared on each task. Printing it gives the tables.

    Attributes:
        suite: the benchmark's version.
        tasks: an `Evaluation` by task. Each of its policies also has the paired differences
            `vs_best_script` and `vs_cbs` (on beam pairs, `vs_pairs_round_robin`), with their
            intervals.
        best_script: by task, the shipped script with the highest score.
    """

    def __init__(
        self,
        suite: str,
        evaluations: Mapping[str, Evaluation],
        scripts: Mapping[str, Sequence[str]],
        asked_for: Sequence[str],
    ) -> None:
        self.suite = suite
        self.tasks: dict[str, Evaluation] = {}
        self.best_script: dict[str, str] = {}
        for task, played in evaluations.items():
            best = next(name for name, _ in ranked(played.policies) if name in scripts[task])
            own = [name for name in asked_for if name in played.episodes]
            shown = [*own, played._kind.reference, best] if asked_for else played.episodes
            evaluation = played._only(shown)
            references = {vs_reference(played).name: played._kind.reference, VS_BEST.name: best}
            for name, summary in evaluation.policies.items():
                for key, reference in references.items():
                    summary[key], summary[f"{key}_ci95"] = evaluation.difference(name, reference)
            self.tasks[task], self.best_script[task] = evaluation, best

    def to_dict(self) -> dict[str, Any]:
        tasks = {
            task: evaluation.to_dict() | {"best_script": self.best_script[task]}
            for task, evaluation in self.tasks.items()
        }
        return {"format": FORMAT, "suite": self.suite, "tasks": tasks}

    def __rich__(self) -> Group:
        tables: list[Any] = []
        for task, evaluation in self.tasks.items():
            usual = vs_reference(evaluation)
            headers = ["policy", "beams", "score", "trans-\nactions", "loss\n(dB)"]
            headers += [usual.shown.header.lower().replace(" ", "\n"), VS_BEST.shown.header]
            rows = [
                [
                    name,
                    row["codebook"],
                    cell(row, SCORE),
                    f"{row['transactions']:.1f}",
                    f"{row['snr_loss_db']:.2f}",
                    f"{row[usual.name]:+.3f}",
                    cell(row, VS_BEST),
                ]
                for name, row in ranked(evaluation.policies)
            ]
            if _width([headers, *rows]) > _TERMINAL:  # the files keep every column
                headers, *rows = ([row[0], *row[2:4], *row[5:]] for row in [headers, *rows])
            text_columns = 1 + ("beams" in headers)
            title, note = caption(self, task), evaluation._remarks()
            tables += [titled_table(title, headers, rows, text_columns=text_columns, note=note), ""]
        return Group(*tables[:-1])

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def _width(rows: list[list[str]]) -> int:
    columns = zip(*rows, strict=True)
    return sum(2 + max(map(len, "\n".join(column).split("\n"))) for column in columns) - 2


def vs_reference(evaluation: Evaluation) -> Metric:
    """The paired difference from the script that everyone knows, for this kind of task."""
    script = evaluation._kind.reference
    header = f"vs {evaluation._kind.reference_title}"
    return Metric(f"vs_{script.replace('-', '_')}", Column(header, "+.3f"))


def caption(result: Benchmark, task: str) -> str:
    evaluation = result.tasks[task]
    count = _captions.played(evaluation._kind, [evaluation.settings])
    return f"{task}: suite {result.suite}, {count}, best script {result.best_script[task]}"
