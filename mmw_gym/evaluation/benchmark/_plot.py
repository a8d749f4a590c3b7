"""SNR loss against transactions: what each policy pays for its alignment."""

from typing import Any

from matplotlib.figure import Figure

from mmw_gym.evaluation._cells import estimate
from mmw_gym.evaluation.benchmark._results import Benchmark
from mmw_gym.plots._style import colour_of, literal, marker_of, new_figure
from mmw_gym.support._tables import printable

_COLUMNS = 4


def _reaches(summary: dict[str, Any], name: str) -> list[list[float]]:
    value, low, high = estimate(summary, name)
    return [[abs(value - low)], [abs(high - value)]]


def draw_trade_off(result: Benchmark) -> Figure:
    panels = len(result.tasks) + 1  # the last holds the legend
    rows, columns = -(-panels // _COLUMNS), min(panels, _COLUMNS)
    figure, handles = new_figure(3.2 * columns, 3.2 * rows, dpi=120), {}
    for index, (task, evaluation) in enumerate(result.tasks.items(), start=1):
        axes = figure.add_subplot(rows, columns, index)
        for name, row in evaluation.policies.items():
            handles[name] = axes.errorbar(
                row["transactions"],
                row["snr_loss_db"],
                _reaches(row, "snr_loss_db"),
                _reaches(row, "transactions"),
                marker=marker_of(name),
                color=colour_of(name),
                linestyle="",
                elinewidth=0.8,
            ).lines[0]
        axes.set_yscale("symlog", linthresh=1, linscale=0.6)
        axes.set_yticks([0, 0.5, 1, 2, 5, 10, 20], ["0", "0.5", "1", "2", "5", "10", "20"])
        axes.set_title(literal(printable(task if len(task) <= 30 else f"...{task[-27:]}")))
        axes.set(xlabel="Transactions", ylabel="SNR loss (dB)", ylim=(-0.1, None))
        axes.grid(alpha=0.3)
    key = figure.add_subplot(rows, columns, panels)
    key.axis("off")
    labels = [" " + literal(printable(name)) for name in handles]  # a leading _ would hide one
    key.legend(
        handles.values(),
        labels,
        loc="center",
        ncols=1 + len(labels) // 11,
        fontsize="small",
        frameon=False,
    )
    return figure
