"""The benchmark's files: Markdown, LaTeX, JSON, each episode as CSV, and the plot."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mmw_agents._benchmark.plot import draw_trade_off
from mmw_agents._benchmark.results import Benchmark, caption, with_interval
from mmw_agents._core import (
    Table,
    latex,
    markdown,
    number,
    ranked,
    require_replaceable,
    seeds_note,
    strict_json,
    write_episodes,
)

_Summary = Mapping[str, Any]


def _mean(metric: str, style: str) -> Callable[[_Summary], str]:
    return lambda summary: with_interval(summary, metric, style)


def _ranged(metric: str, style: str, scale: float = 1) -> Callable[[_Summary], str]:
    """For intervals that are not symmetric."""

    def cell(summary: _Summary) -> str:
        value, low, high = (
            number(scale * x, style) for x in (summary[metric], *summary[f"{metric}_ci95"])
        )
        return value if low == "-" else f"{value} ({low}, {high})"

    return cell


# One table each, since all of them side by side would not fit a page
_SCORES: dict[str, Callable[[_Summary], str]] = {
    "beams": lambda summary: summary["codebook"],
    "score": _mean("score", ".3f"),
    "vs CBS": _mean("vs_cbs", "+.3f"),
    "vs best script": _mean("vs_best_script", "+.3f"),
    "transactions": _mean("transactions", ".1f"),
    "SNR (dB)": _mean("snr_db", ".2f"),
}
_OF_LINKS = {
    "misaligned (%)": _ranged("misaligned", ".1f", 100),
    "PEB (cm)": _ranged("peb_m", ".1f", 100),
    "REB (mrad)": _ranged("reb_rad", ".1f", 1000),
    "position error (cm)": _ranged("position_error_m", ".1f", 100),
}
_OF_ROUTES = {
    "SNR loss (dB)": _mean("snr_loss_db", ".2f"),
    "misaligned (%)": _ranged("misaligned", ".1f", 100),
    "within 1 dB (%)": _ranged("within_1db", ".1f", 100),
    "position error (cm)": _ranged("position_error_m", ".1f", 100),
}
# A measured site has a best beam, and no true position.
_OF_SWEEPS = {key: cell for key, cell in _OF_ROUTES.items() if "position" not in key} | {
    "best beam (%)": _ranged("top1", ".1f", 100)
}


def require_writable(folder: Path, overwrite: bool) -> None:
    """Call this before the work starts."""
    for name in "tables.md", "tables.tex":
        require_replaceable(folder / name, overwrite)


def write_files(result: Benchmark, folder: Path) -> None:
    tables = [_table(result, task) for task in result.tasks]
    (folder / "results.json").write_text(strict_json(result.to_dict()) + "\n", encoding="utf-8")
    (folder / "tables.md").write_text(markdown(tables), encoding="utf-8")
    (folder / "tables.tex").write_text(latex(tables), encoding="utf-8")
    write_episodes(folder / "episodes.csv", result.tasks)
    figure = draw_trade_off(result)
    figure.savefig(folder / "trade-off.png")


def _table(result: Benchmark, task: str) -> Table:
    policies, settings = result.tasks[task].policies, result.tasks[task].settings
    own = _OF_SWEEPS if "sweeps" in settings else _OF_ROUTES if "track" in settings else _OF_LINKS
    blocks = [
        [
            ["policy", *columns],
            *([name, *(cell(row) for cell in columns.values())] for name, row in ranked(policies)),
        ]
        for columns in (_SCORES, own)
    ]
    return Table(caption(result, task), blocks, seeds_note(policies))
