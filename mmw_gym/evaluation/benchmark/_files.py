"""The benchmark's files: Markdown, LaTeX, JSON, each episode as CSV, and the plot."""

from pathlib import Path

from mmw_gym.evaluation._cells import cell
from mmw_gym.evaluation._results import ranked, write_episodes
from mmw_gym.evaluation.benchmark._plot import draw_trade_off
from mmw_gym.evaluation.benchmark._results import VS_BEST, Benchmark, caption, vs_reference
from mmw_gym.support._documents import Table, latex, markdown, require_replaceable
from mmw_gym.support._files import strict_json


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
    """In two blocks, since all columns side by side would not fit a page."""
    evaluation = result.tasks[task]
    metrics = evaluation._kind.metrics_of(evaluation.settings)
    usual = vs_reference(evaluation)
    leading = {
        "score": metrics["score"],
        usual.shown.header: usual,
        VS_BEST.shown.header: VS_BEST,
        "transactions": metrics["transactions"],
        "SNR (dB)": metrics["snr_db"],
    }
    details = evaluation._kind.details_of(evaluation.settings)
    first = [["policy", "beams", *leading]]
    second = [["policy", *(metric.detail.header for metric in details if metric.detail)]]
    for name, row in ranked(evaluation.policies):
        first.append([name, row["codebook"], *(cell(row, own) for own in leading.values())])
        second.append([name, *(cell(row, own, own.detail) for own in details)])
    return Table(caption(result, task), [first, second], evaluation._remarks())
