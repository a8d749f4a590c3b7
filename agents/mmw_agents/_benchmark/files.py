"""The benchmark's files: Markdown, LaTeX, JSON, each episode as CSV, and the plot."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mmw_agents._benchmark.plot import draw_trade_off
from mmw_agents._benchmark.results import Benchmark, caption, with_interval
from mmw_agents._core import number, printable, ranked, strict_json, write_episodes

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
_TABLES: list[dict[str, Callable[[_Summary], str]]] = [
    {
        "beams": lambda summary: summary["codebook"],
        "score": _mean("score", ".3f"),
        "vs CBS": _mean("vs_cbs", "+.3f"),
        "vs best script": _mean("vs_best_script", "+.3f"),
        "transactions": _mean("transactions", ".1f"),
        "SNR (dB)": _mean("snr_db", ".2f"),
    },
    {
        "misaligned (%)": _ranged("misaligned", ".1f", 100),
        "PEB (cm)": _ranged("peb_m", ".1f", 100),
        "REB (mrad)": _ranged("reb_rad", ".1f", 1000),
        "position error (cm)": _ranged("position_error_m", ".1f", 100),
    },
]
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "±": r"$\pm$"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"} | {sign: f"{{{sign}}}" for sign in "[]*"}


def write_files(result: Benchmark, folder: Path) -> None:
    (folder / "results.json").write_text(strict_json(result.to_dict()) + "\n", encoding="utf-8")
    (folder / "tables.md").write_text(markdown(result), encoding="utf-8")
    (folder / "tables.tex").write_text(latex(result), encoding="utf-8")
    write_episodes(folder / "episodes.csv", result.tasks)
    figure = draw_trade_off(result)
    figure.savefig(folder / "trade-off.png")


def _cells(result: Benchmark, task: str) -> list[list[list[str]]]:
    """Each table's rows, the header first."""
    policies = list(ranked(result.tasks[task].policies))
    return [
        [
            ["policy", *columns],
            *(
                [printable(name), *(cell(row) for cell in columns.values())]
                for name, row in policies
            ),
        ]
        for columns in _TABLES
    ]


def markdown(result: Benchmark) -> str:
    def line(cells: list[str]) -> str:
        name = re.sub(r"[\\`*_\[\]<>|&~$!@:#]", r"\\\g<0>", cells[0])
        return f"| {' | '.join([name, *cells[1:]])} |"

    lines = []
    for task in result.tasks:
        lines += [f"### {caption(result, task)}", ""]
        for header, *rows in _cells(result, task):
            lines += [line(header), "|---" + "|--:" * (len(header) - 1) + "|", *map(line, rows), ""]
    return "\n".join(lines)


def latex(result: Benchmark) -> str:
    def text(plain: str) -> str:
        return plain.translate(str.maketrans(_LATEX))

    def line(cells: list[str]) -> str:
        numbers = (re.sub(r"^-(?=\d)", "$-$", text(cell)) for cell in cells[1:])
        return " & ".join([text(cells[0]), *numbers]) + r" \\"

    lines = [r"% Needs \usepackage{booktabs}. Intervals are 95%."]
    for task in result.tasks:
        lines += [r"\begin{table*}\centering\small", rf"\caption{{{text(caption(result, task))}}}"]
        for header, *rows in _cells(result, task):
            lines += [
                rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}",
                r"\toprule",
                line(header),
            ]
            lines += [r"\midrule", *map(line, rows), r"\bottomrule", r"\end{tabular}\par\medskip"]
        lines += [r"\end{table*}", ""]
    return "\n".join(lines)
