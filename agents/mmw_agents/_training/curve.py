"""The learning curve, with the baselines as lines."""

import csv
from collections.abc import Mapping
from pathlib import Path

from mmw_agents._core import colour_of, new_figure

FORMAT = 1


def write_curve(
    folder: Path, algo: str, curve: list[list[float]], baselines: Mapping[str, float]
) -> None:
    with (folder / "curve.csv").open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["format", "steps", "score", *baselines])
        writer.writerows([FORMAT, *point, *baselines.values()] for point in curve)
    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    axes.plot(*zip(*curve, strict=True), "o-", markersize=3, color=colour_of("ppo"), label=algo)
    for name, score in baselines.items():
        axes.axhline(score, linestyle="--", linewidth=1.2, color=colour_of(name), label=name)
    axes.set(xlabel="Environment steps", ylabel="Score", xlim=(0, None), ylim=(0, 1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", ncols=2)
    figure.savefig(folder / "curve.png")
