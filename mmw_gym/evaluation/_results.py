"""The result of an evaluation, and its files."""

import csv
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Group

from mmw_gym.envs._score import INFO_KEYS
from mmw_gym.evaluation._statistics import mean, summarise
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import (
    PathLike,
    read_json,
    require_format,
    spreadsheet_text,
    staged_file,
    strict_json,
)
from mmw_gym.support._tables import as_plain_text, number, titled_table

FORMAT = 1
_COLUMNS: dict[str, Callable[[dict[str, Any]], str]] = {
    "score": lambda row: f"{row['score']:.3f}",
    "±95%": lambda row: number(half_width(row), ".3f"),
    "trans-\nactions": lambda row: f"{row['transactions']:.1f}",
    "SNR\n(dB)": lambda row: f"{row['snr_db']:.2f}",
    "mis-\naligned": lambda row: f"{row['misaligned']:.1%}",
    "PEB\n(m)": lambda row: number(row["peb_m"], ".3f"),
    "error\n(m)": lambda row: number(row["position_error_m"], ".3f"),
}


class Evaluation:
    """How policies fared on the same episodes. Printing it gives the ranked table.

    Attributes:
        settings: all that is needed to repeat it.
        policies: by name, each metric and its 95% interval as [low, high].
        episodes: by name, a structured array with each episode's last `info`.
    """

    def __init__(self, settings: dict[str, Any], episodes: dict[str, np.ndarray]) -> None:
        self.settings, self.episodes = settings, episodes
        self.policies = {name: summarise(outcomes) for name, outcomes in episodes.items()}

    def difference(self, policy: str, reference: str) -> tuple[float, list[float]]:
        """The mean of one's score less the other's, episode by episode, and its 95% interval."""
        for name in policy, reference:
            require_known("policy", name, self.episodes)
        return mean(self.episodes[policy]["score"] - self.episodes[reference]["score"])

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "settings": self.settings, "policies": self.policies}

    def save(self, path: PathLike) -> None:
        """Write the summary as JSON, or a row for each episode if the name ends in .csv."""
        with staged_file(path) as file:
            if file.suffix.lower() == ".csv":
                write_episodes(file, {_place(self.settings): self})
            else:
                file.write_text(strict_json(self.to_dict()) + "\n", encoding="utf-8")

    def __rich__(self) -> Group:
        count, receiver = self.settings["episodes"], self.settings["receiver"]
        return titled_table(
            f"{_place(self.settings)}, {receiver} receiver, {count:,} episodes",
            ["policy", "beams", *_COLUMNS],
            (
                [name, row["codebook"], *(cell(row) for cell in _COLUMNS.values())]
                for name, row in ranked(self.policies)
            ),
            text_columns=2,
        )

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def ranked(policies: Mapping[str, dict[str, Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    return iter(sorted(policies.items(), key=lambda item: -item[1]["score"]))


def half_width(summary: Mapping[str, Any], metric: str = "score") -> float:
    low, high = summary[f"{metric}_ci95"]
    return (high - low) / 2


def _place(settings: Mapping[str, Any]) -> str:
    name = settings["scenario"] or settings["channels"]["source"]
    if "channels" in settings and settings["split"] != "all":
        name += f" ({settings['split']} links)"
    if settings["distance_m"]:
        name += " at {:g} to {:g} m".format(*settings["distance_m"])
    return name


def write_episodes(file: Path, tasks: Mapping[str, Evaluation]) -> None:
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["format", "task", "policy", "episode", *INFO_KEYS])
        for task, evaluation in tasks.items():
            for name, outcomes in evaluation.episodes.items():
                labels = FORMAT, spreadsheet_text(task), spreadsheet_text(name)
                rows = enumerate(outcomes[list(INFO_KEYS)].tolist())
                writer.writerows((*labels, episode, *row) for episode, row in rows)


def load_results(path: PathLike) -> dict[str, Any]:
    """Read the JSON of `evaluate`, `benchmark` or `reproduce`, from this or an earlier release."""
    results = read_json(path)
    if not results.keys() & {"policies", "tasks", "claims"}:
        raise InputError(f"{path} holds no results. Give a file from `evaluate` or `benchmark`.")
    require_format(path, results.get("format"), FORMAT)
    return results
