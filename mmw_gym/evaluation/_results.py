"""The result of an evaluation, and its files."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group

from mmw_gym.evaluation._captions import conditions, place, title, unit_name
from mmw_gym.evaluation._caveats import lost_frames, sentences
from mmw_gym.evaluation._cells import cell, estimate, find_metric, half_width, is_centred
from mmw_gym.evaluation._per_frame import frame_summary, frame_table, save_frames, snr_figure
from mmw_gym.evaluation._saving import save_result
from mmw_gym.evaluation._statistics import FEWEST_UNITS, mean, mean_difference, summarise
from mmw_gym.support._documents import Table
from mmw_gym.support._errors import InputError, require_known
from mmw_gym.support._files import (
    PathLike,
    read_json,
    require_format,
    spreadsheet_text,
)
from mmw_gym.support._tables import as_plain_text, number, titled_table
from mmw_gym.tasks._catalogue import kinds
from mmw_gym.tasks._kind import Kind
from mmw_gym.tasks._outcomes import PLACE_KEYS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_USUAL = ("score", "transactions", "snr_loss_db")  # in a table for a paper


class Evaluation:
    """How policies fared on the same episodes. Printing it gives the ranked table.

    Attributes:
        settings: all that is needed to repeat it.
        policies: by name, each metric and its 95% interval as [low, high]. A method with
            several seeds has their mean, and `seed_scores`. Where there are any, `notes` says what
            a reader must know of its score, and `lost_frames` counts those.
        episodes: by name, a structured array with each episode's last `info`, and where it was or
            began: `link` (its index among stored links or routes, else -1), `x_m`, `y_m` and
            `distance_m`. With several seeds, its shape is [seed, episode].
        per_frame: if asked for, by name, a structured array with a row for each frame. With several
            seeds, its shape is [seed, row].
    """

    def __init__(
        self,
        kind: Kind,
        settings: dict[str, Any],
        episodes: dict[str, np.ndarray],
        labels: np.ndarray | None = None,
        seeds: Mapping[str, list[str]] | None = None,
        caveats: Mapping[str, list[str]] | None = None,
        per_frame: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self._kind = kind
        self.settings = settings
        self.episodes = episodes
        self.per_frame = dict(per_frame or {})
        self._labels = labels
        self._units = _units(kind, np.atleast_2d(next(iter(episodes.values())))[0], labels)
        self._caveats = {name: own for name, own in (caveats or {}).items() if name in episodes}
        self.policies: dict[str, dict[str, Any]] = {}
        for name, outcomes in episodes.items():
            summary: dict[str, Any] = {"codebook": kind.beams_label(settings, outcomes)}
            summary |= summarise(kind.metrics, outcomes, self._units)
            if name in self.per_frame:
                frames = self.per_frame[name]
                summary |= frame_summary(frames, self._units, settings.get("outage_db"))
            if lost := lost_frames(outcomes):
                summary["lost_frames"] = lost
            if self._caveats.get(name):
                summary["notes"] = [f"It {phrase}." for phrase in self._caveats[name]]
            self.policies[name] = summary
        self._seeds = {name: own for name, own in (seeds or {}).items() if name in episodes}
        for name, own in self._seeds.items():
            scores = (mean(row)[0] for row in episodes[name]["score"])
            self.policies[name]["seed_scores"] = dict(zip(own, scores, strict=True))

    def _only(self, names: Iterable[str]) -> "Evaluation":
        episodes = {name: self.episodes[name] for name in names}
        return Evaluation(
            self._kind, self.settings, episodes, self._labels, self._seeds, self._caveats
        )

    def difference(self, policy: str, reference: str) -> tuple[float, list[float]]:
        """The mean of one's score less the other's, episode by episode, and its 95% interval.

        The interval counts the seeds too, of either that has several.
        """
        for name in policy, reference:
            require_known("policy", name, self.episodes)
        if policy == reference:
            return 0.0, [0.0, 0.0]
        first, second = (self.episodes[name]["score"] for name in (policy, reference))
        return mean_difference(first, second, self._units)

    def to_dict(self) -> dict[str, Any]:
        notes = {"notes": doubts} if (doubts := self._doubts()) else {}
        return {"format": FORMAT, "settings": self.settings, "policies": self.policies} | notes

    def _doubts(self) -> list[str]:
        """Why these figures are not to be taken at face value. Every table and figure says so."""
        doubts = sentences(self._caveats)
        if self._units is not None and (count := len(np.unique(self._units))) < FEWEST_UNITS:
            units = f"{count} {unit_name(self._kind, count)}"
            doubts.append(f"The intervals rest on {units}: too few to trust them.")
        return doubts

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

        shown = find_metric(metric, self._kind, self.settings).shown
        estimates = {
            name: estimate(row, metric, shown.scale) for name, row in ranked(self.policies)
        }
        gaps = " What is infinite is not drawn." * (not np.isfinite([*estimates.values()]).all())
        note = f"{self._title()}. {conditions(self._kind, self.settings)}{gaps} {seed_counts(self)}"
        return draw_ranking(estimates, shown.header, " ".join([note.strip(), *self._doubts()]))

    def snr_figure(self) -> "Figure":
        """The distribution of each policy's SNR over all frames. It needs `per_frame=True`."""
        note = f"{self._title()}. {self._note()}".replace(" Intervals are 95%.", "")
        return snr_figure(self._frames(), self.settings.get("outage_db"), note)

    def save_frames(self, path: PathLike) -> None:
        """Write a row for each policy and frame, or with a figure's ending `snr_figure()`.

        The rows are CSV, or as the name says, .tsv, .gz, .parquet or .npz.
        """
        save_frames(path, self)

    def _frames(self) -> dict[str, np.ndarray]:
        if not self.per_frame:
            raise InputError("This evaluation kept no frames. Run it with per_frame=True.")
        return self.per_frame

    def _frame_blocks(self) -> list[tuple[dict[str, str], np.ndarray]]:
        blocks = []
        for name, frames in self._frames().items():
            seeds = [{"training_seed": seed} for seed in self._seeds.get(name, [])]
            for seed, own in zip(seeds or [{}], np.atleast_2d(frames), strict=True):
                blocks.append(({"policy": name} | seed, own))
        return blocks

    def _title(self) -> str:
        return title(self._kind, [self.settings])

    def _note(self) -> str:
        return f"{self._remarks()} {conditions(self._kind, self.settings)}".strip()

    def _remarks(self) -> str:
        return " ".join([*self._doubts(), seeds_note(self.policies)]).strip()

    def _document(self, metric: str) -> Table:
        usual = [key for key in _USUAL if key in self._kind.metrics_of(self.settings)]
        names = dict.fromkeys([*usual, metric])
        metrics = [find_metric(key, self._kind, self.settings) for key in names]
        header = ["Policy", "Beams", *(own.shown.header for own in metrics)]
        rows = [
            [name, row["codebook"], *(cell(row, key) for key in metrics)]
            for name, row in ranked(self.policies)
        ]
        return Table(self._title(), [[header, *rows]], self._note())

    def _write_csv(self, file: Path) -> None:
        write_episodes(file, {place(self._kind, self.settings): self})

    def __rich__(self) -> Group:
        if not self.per_frame:
            return self._ranking()
        of_frames = frame_table(dict(ranked(self.policies)), self.settings.get("outage_db"))
        return Group(self._ranking(), "", of_frames)

    def _ranking(self) -> Group:
        metrics = self._kind.metrics_of(self.settings).values()
        score, *others = [(metric.name, metric.console) for metric in metrics if metric.console]
        centred = all(map(is_centred, self.policies.values()))
        interval = ["±95%"] if centred else ["95%\nfrom", "to"]
        return titled_table(
            self._title(),
            ["policy", "beams", score[1].header, *interval, *(own.header for _, own in others)],
            (
                [
                    name,
                    row["codebook"],
                    number(row["score"], score[1].style),
                    *(
                        number(value, score[1].style)
                        for value in ([half_width(row)] if centred else row["score_ci95"])
                    ),
                    *(number(row[key], column.style) for key, column in others),
                ]
                for name, row in ranked(self.policies)
            ),
            text_columns=2,
            note=self._note(),
        )

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def _units(kind: Kind, outcomes: np.ndarray, labels: np.ndarray | None) -> np.ndarray | None:
    """What each episode counts as in an interval. See `summarise` for sampled links."""
    if labels is not None:
        return outcomes["link"]
    return np.arange(len(outcomes)) if kind.routes else None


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


def write_episodes(file: Path, tasks: Mapping[str, Evaluation]) -> None:
    """A cell is empty where a task has no such figure. `link_label` is the source's own name."""
    played = [kind for kind in kinds() if any(own._kind == kind for own in tasks.values())]
    keys = [*dict.fromkeys(key for kind in played for key in kind.episode_keys), *PLACE_KEYS]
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
