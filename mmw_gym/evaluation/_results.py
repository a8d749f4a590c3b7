"""The result of an evaluation, and its files."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group

from mmw_gym.evaluation._captions import conditions, place, title
from mmw_gym.evaluation._metrics import METRICS, cell, estimate, require_metric
from mmw_gym.evaluation._play import PLACE_KEYS
from mmw_gym.evaluation._saving import save_result
from mmw_gym.evaluation._statistics import mean, mean_difference, summarise
from mmw_gym.support._documents import Table
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import (
    PathLike,
    read_json,
    require_format,
    spreadsheet_text,
)
from mmw_gym.support._tables import as_plain_text, number, titled_table
from mmw_gym.tasks._outcomes import LINK_KEYS, ROUTE_KEYS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "score": lambda row: f"{row['score']:.3f}",
    "±95%": lambda row: number(half_width(row), ".3f"),
    "trans-\nactions": lambda row: f"{row['transactions']:.1f}",
    "SNR\n(dB)": lambda row: f"{row['snr_db']:.2f}",
    "mis-\naligned": lambda row: f"{row['misaligned']:.1%}",
    "within\n1 dB": lambda row: f"{row['within_1db']:.1%}",
    "PEB\n(m)": lambda row: number(row["peb_m"], ".3f"),
    "error\n(m)": lambda row: number(row["position_error_m"], ".3f"),
}


class Evaluation:
    """How policies fared on the same episodes. Printing it gives the ranked table.

    Attributes:
        settings: all that is needed to repeat it.
        policies: by name, each metric and its 95% interval as [low, high]. A method with
            several seeds has their mean, and `seed_scores`.
        episodes: by name, a structured array with each episode's last `info`, and where it was or
            began: `link` (its index among stored links or routes, else -1), `x_m`, `y_m` and
            `distance_m`. With several seeds, its shape is [seed, episode].
    """

    def __init__(
        self,
        settings: dict[str, Any],
        episodes: dict[str, np.ndarray],
        labels: np.ndarray | None = None,
        seeds: Mapping[str, list[str]] | None = None,
    ) -> None:
        self.settings, self.episodes, self._labels = settings, episodes, labels
        codebook = settings["codebook"] if isinstance(settings["codebook"], str) else "custom"
        self.policies = {name: summarise(own, codebook) for name, own in episodes.items()}
        self._seeds = {name: own for name, own in (seeds or {}).items() if name in episodes}
        for name, own in self._seeds.items():
            scores = (mean(row)[0] for row in episodes[name]["score"])
            self.policies[name]["seed_scores"] = dict(zip(own, scores, strict=True))

    def _only(self, names: Iterable[str]) -> "Evaluation":
        episodes = {name: self.episodes[name] for name in names}
        return Evaluation(self.settings, episodes, self._labels, self._seeds)

    def difference(self, policy: str, reference: str) -> tuple[float, list[float]]:
        """The mean of one's score less the other's, episode by episode, and its 95% interval.

        The interval counts the seeds too, of either that has several.
        """
        for name in policy, reference:
            require_known("policy", name, self.episodes)
        if policy == reference:
            return 0.0, [0.0, 0.0]
        return mean_difference(*(self.episodes[name]["score"] for name in (policy, reference)))

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "settings": self.settings, "policies": self.policies}

    def save(self, path: PathLike, *, metric: str = "score", overwrite: bool = False) -> None:
        """Write a file, in the form that its name's ending asks for.

        Args:
            path: a .csv gets a row for each episode; .md and .tex a table; .png, .pdf and .svg a
                figure; any other the summary as JSON.
            metric: what a figure shows. A table has it beside the usual ones.
            overwrite: replace a .md or .tex file even if it is not one of ours.
        """
        save_result(self, path, metric, overwrite)

    def figure(self, metric: str = "score") -> "Figure":
        """Each policy's value of this metric, with its interval, in order of score."""
        from mmw_gym.plots._estimates import draw_ranking

        require_metric(metric, self.settings)
        estimates = {name: estimate(row, metric) for name, row in ranked(self.policies)}
        gaps = " What is infinite is not drawn." * (not np.isfinite([*estimates.values()]).all())
        note = f"{self._title()}. {conditions(self.settings)}{gaps} {seed_counts(self)}"
        return draw_ranking(estimates, METRICS[metric].label, note)

    def _title(self) -> str:
        return title(self.settings, [self.settings["episodes"]])

    def _note(self) -> str:
        return f"{seeds_note(self.policies)} {conditions(self.settings)}".strip()

    def _document(self, metric: str) -> Table:
        require_metric(metric, self.settings)
        metrics = dict.fromkeys(["score", "transactions", "snr_loss_db", metric])
        header = ["Policy", "Beams", *(METRICS[key].label for key in metrics)]
        rows = [
            [name, row["codebook"], *(cell(row, key) for key in metrics)]
            for name, row in ranked(self.policies)
        ]
        return Table(self._title(), [[header, *rows]], self._note())

    def _write_csv(self, file: Path) -> None:
        write_episodes(file, {place(self.settings): self})

    def __rich__(self) -> Group:
        tracking = self.settings.get("track", False)
        columns = {
            k: v for k, v in _COLUMNS.items() if k != ("PEB\n(m)" if tracking else "within\n1 dB")
        }
        return titled_table(
            self._title(),
            ["policy", "beams", *columns],
            (
                [name, row["codebook"], *(text(row) for text in columns.values())]
                for name, row in ranked(self.policies)
            ),
            text_columns=2,
            note=self._note(),
        )

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def ranked(policies: Mapping[str, dict[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    return iter(sorted(policies.items(), key=lambda item: -item[1]["score"]))


def seeds_note(policies: Mapping[str, dict[str, Any]]) -> str:
    """Each seed's score, to stand under a table."""
    return " ".join(
        f"{name} is the mean of {len(scores)} seeds, and its intervals count them: "
        + ", ".join(f"{score:.3f} (seed {seed})" for seed, score in scores.items())
        + "."
        for name, row in ranked(policies)
        if (scores := row.get("seed_scores"))
    )


def seed_counts(evaluation: Evaluation) -> str:
    return " ".join(
        f"{name} is the mean of {len(seeds)} seeds, and its intervals count them."
        for name, seeds in evaluation._seeds.items()
    )


def half_width(summary: Mapping[str, Any], metric: str = "score") -> float:
    low, high = summary[f"{metric}_ci95"]
    return (high - low) / 2


def write_episodes(file: Path, tasks: Mapping[str, Evaluation]) -> None:
    """A cell is empty where a task has no such figure. `link_label` is the source's own name."""
    kinds = {bool(evaluation.settings.get("track")) for evaluation in tasks.values()}
    metrics = (LINK_KEYS if False in kinds else ()) + (
        (*ROUTE_KEYS, "top1") if True in kinds else ()
    )
    keys = [*dict.fromkeys(metrics), *PLACE_KEYS]
    seeded = any(evaluation._seeds for evaluation in tasks.values())
    header = ["format", "task", "policy", "episode", *keys, "link_label"]
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, header + ["training_seed", "seed_score"] * seeded)
        writer.writeheader()
        for task, evaluation in tasks.items():
            fixed = {"format": FORMAT, "task": spreadsheet_text(task)}
            writer.writerows(fixed | row for row in _episode_rows(evaluation, keys))


def _episode_rows(evaluation: Evaluation, keys: list[str]) -> Iterator[dict[str, Any]]:
    for name, outcomes in evaluation.episodes.items():
        own = [key for key in keys if key in (outcomes.dtype.names or ())]
        seeds = [
            {"training_seed": spreadsheet_text(seed), "seed_score": score}
            for seed, score in evaluation.policies[name].get("seed_scores", {}).items()
        ]
        for seed, played in zip(seeds or [{}], np.atleast_2d(outcomes[own]), strict=True):
            fixed = seed | {"policy": spreadsheet_text(name)}
            for episode, values in enumerate(played.tolist()):
                row = dict(zip(own, values, strict=True), **fixed, episode=episode)
                if evaluation._labels is None:
                    del row["link"]
                else:
                    row["link_label"] = spreadsheet_text(str(evaluation._labels[row["link"]]))
                yield row


def load_results(path: PathLike) -> dict[str, Any]:
    """Read the JSON of `evaluate`, `benchmark` or `reproduce`, from this or an earlier release."""
    results = read_json(path)
    if not results.keys() & {"policies", "points", "tasks", "claims"}:
        raise InputError(f"{path} holds no results. Give a file from `evaluate` or `benchmark`.")
    require_format(path, results.get("format"), FORMAT)
    return results
