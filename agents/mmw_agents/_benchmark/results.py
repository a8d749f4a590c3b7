"""The benchmark's result: an evaluation for each task, with paired differences."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Group

from mmw_agents._core import FORMAT, as_plain_text, half_width, ranked, seeds_note, titled_table
from mmw_gym import Evaluation

REFERENCE = "cbs"


class Benchmark:
    """How policies fared on each task. Printing it gives the tables.

    Attributes:
        suite: the benchmark's version.
        tasks: an `Evaluation` by task. Each of its policies also has the paired differences
            `vs_cbs` and `vs_best_script`, with their intervals.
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
            shown = [*own, REFERENCE, best] if asked_for else played.episodes
            evaluation = played._only(shown)
            for name, summary in evaluation.policies.items():
                for key, reference in ("vs_cbs", REFERENCE), ("vs_best_script", best):
                    summary[key], summary[f"{key}_ci95"] = evaluation.difference(name, reference)
            self.tasks[task], self.best_script[task] = evaluation, best

    def to_dict(self) -> dict[str, Any]:
        tasks = {
            task: evaluation.to_dict() | {"best_script": self.best_script[task]}
            for task, evaluation in self.tasks.items()
        }
        return {"format": FORMAT, "suite": self.suite, "tasks": tasks}

    def __rich__(self) -> Group:
        headers = [
            "policy",
            "beams",
            "score",
            "trans-\nactions",
            "loss\n(dB)",
            "vs\ncbs",
            "vs best script",
        ]
        tables: list[Any] = []
        for task, evaluation in self.tasks.items():
            rows = (
                [
                    *(name, row["codebook"], with_interval(row, "score", ".3f")),
                    *(f"{row['transactions']:.1f}", f"{row['snr_loss_db']:.2f}"),
                    *(f"{row['vs_cbs']:+.3f}", with_interval(row, "vs_best_script", "+.3f")),
                ]
                for name, row in ranked(evaluation.policies)
            )
            title, note = caption(self, task), seeds_note(evaluation.policies)
            tables += [titled_table(title, headers, rows, text_columns=2, note=note), ""]
        return Group(*tables[:-1])

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def caption(result: Benchmark, task: str) -> str:
    settings = result.tasks[task].settings
    played = f"{settings['episodes']:,} {'routes' if 'track' in settings else 'episodes'}"
    return f"{task}: suite {result.suite}, {played}, best script {result.best_script[task]}"


def with_interval(summary: Mapping[str, Any], metric: str, style: str) -> str:
    return f"{summary[metric]:{style}} ±{half_width(summary, metric):{style.lstrip('+')}}"
