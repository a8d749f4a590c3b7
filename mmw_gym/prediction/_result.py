"""How predictors fared: as figures, a table, a picture and files."""

import csv
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Group

from mmw_gym.evaluation._saving import save_result
from mmw_gym.support._documents import Table
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike, read_json, require_format, spreadsheet_text
from mmw_gym.support._tables import as_plain_text, number, titled_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
HOLD = "hold"
_SHOWN_K = (1, 3)
_ENOUGH = 0.9
_OTHERS_GAP = "other_choices_gap_db"


class Prediction:
    """How predictors ranked the beams of the same test sweeps. Printing it gives the table.

    Attributes:
        settings: the beams, what the predictors saw, and the sweeps' description.
        predictors: by name, `top_k` (a list, from K = 1), `within_1db`, `rsrp_gap_db` and
            `overhead_reduction`. The first three have 95% intervals over routes, as `top_k_ci95`.
            `silent_choices` counts the first choices that heard nothing, which make the gap
            infinite. `other_choices_gap_db` is then that of the rest.
    """

    def __init__(self, settings: dict[str, Any], predictors: dict[str, dict[str, Any]]) -> None:
        self.settings = settings
        self.predictors = predictors

    @classmethod
    def load(cls, path: PathLike) -> "Prediction":
        """Read the JSON that `save` or `mmw-gym predict --json` wrote."""
        stored = read_json(path)
        require_format(path, stored.get("format"), FORMAT)
        try:
            predictors = {
                name: {key: _with_infinities(value) for key, value in figures.items()}
                for name, figures in stored["predictors"].items()
            }
            loaded = cls(stored["settings"], predictors)
            repr(loaded)  # it reads every field
        except (KeyError, IndexError, TypeError, AttributeError, ValueError):
            raise InputError(
                f"{path} is not a whole result of `predict`. Run that again, with --out."
            ) from None
        return loaded

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "settings": self.settings, "predictors": self.predictors}

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a file, in the form that its name's ending asks for.

        Args:
            path: a .csv gets a row for each predictor and K; .md and .tex the table; .png, .pdf
                and .svg the figure; any other JSON.
            overwrite: replace a .md or .tex file even if it is not one of ours.
        """
        save_result(self, path, "top_k", overwrite)

    def figure(self, metric: str = "top_k") -> "Figure":
        """Top-K against K, with each predictor's interval as a band."""
        from mmw_gym.plots._top_k import draw_top_k

        if metric != "top_k":
            raise InputError(f"metric={metric!r} is not allowed: the figure shows top_k.")
        curves = {name: (own["top_k"], own["top_k_ci95"]) for name, own in self._ranked()}
        return draw_top_k(curves, f"{self._title()}. {self._conditions()}")

    def _ranked(self) -> list[tuple[str, dict[str, Any]]]:
        return sorted(self.predictors.items(), key=lambda item: item[1]["top_k"], reverse=True)

    def _title(self) -> str:
        settings = self.settings
        later = f", {_counted(settings['ahead'], 'sweep')} ahead" if settings["ahead"] else ""
        return (
            f"{settings['sweeps']['source']}: the best of {len(settings['candidates'])} beams "
            f"from {len(settings['measured'])} measured{later}"
        )

    def _conditions(self) -> str:
        settings = self.settings
        sentences = [
            f"{_counted(settings['test_sweeps'], 'test sweep')}, with 95% intervals over "
            f"{_counted(settings['test_routes'], 'route')}."
        ]
        also = ["the position"] * settings["position"]
        also += [_counted(settings["history"], "earlier sweep")] * bool(settings["history"])
        if also:
            sentences.append(f"Predictors also see {' and '.join(also)}.")
        if settings["ahead"]:
            sentences.append(f"{HOLD} measures every candidate now, and keeps that order.")
        if "simulated" in settings["sweeps"]:
            sentences.append("The powers are simulated, and have no noise.")
        if settings["sweeps"]["settings"]["split_by"] == "sweep":
            sentences.append("The split is by sweep, which flatters if neighbours are alike.")
        return " ".join(sentences)

    def _note(self) -> str:
        silent = [
            f" In {_counted(own['silent_choices'], 'sweep')} the first choice of {name} heard "
            "nothing, so its gap is infinite."
            + (f" The others' is {gap:.2f} dB." if (gap := own.get(_OTHERS_GAP)) else "")
            for name, own in self._ranked()
            if own["silent_choices"]
        ]
        return self._conditions() + "".join(silent)

    def _shown_k(self) -> list[int]:
        return [k for k in _SHOWN_K if k <= len(self.settings["candidates"])]

    def _headers(self) -> list[str]:
        return [
            "predictor",
            *(f"Top-{k}\n(%)" for k in self._shown_k()),
            f"K for\n{_ENOUGH:.0%}",
            "within\n1 dB (%)",
            "gap\n(dB)",
            "overhead\nsaved",
        ]

    def _rows(self) -> list[list[str]]:
        return [
            [
                name,
                *(_percent(own["top_k"][k - 1], own["top_k_ci95"][k - 1]) for k in self._shown_k()),
                str(1 + sum(share < _ENOUGH for share in own["top_k"])),
                format(100 * own["within_1db"], ".1f"),
                number(own["rsrp_gap_db"], ".2f"),
                format(own["overhead_reduction"], ".0%"),
            ]
            for name, own in self._ranked()
        ]

    def _document(self, metric: str) -> Table:
        headers = [header[0].upper() + header[1:].replace("\n", " ") for header in self._headers()]
        return Table(self._title(), [[headers, *self._rows()]], self._note())

    def _write_csv(self, file: Path) -> None:
        with file.open("w", newline="", encoding="utf-8") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(["predictor", "k", "top_k", "top_k_low", "top_k_high", "format"])
            for name, own in self.predictors.items():
                for k, share in enumerate(own["top_k"], start=1):
                    interval = own["top_k_ci95"][k - 1]
                    writer.writerow([spreadsheet_text(name), k, share, *interval, FORMAT])

    def __rich__(self) -> Group:
        return titled_table(self._title(), self._headers(), self._rows(), note=self._note())

    def __repr__(self) -> str:
        return as_plain_text(self.__rich__())


def _percent(share: float, interval: list[float]) -> str:
    """With both ends of the interval, which is lopsided near 100% or with few routes."""
    low, high = interval
    return f"{100 * share:.1f} ({100 * low:.1f}-{100 * high:.1f})"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _with_infinities(value: Any) -> Any:
    """JSON has null for them."""
    if isinstance(value, list):
        return [_with_infinities(inner) for inner in value]
    return math.inf if value is None else value
