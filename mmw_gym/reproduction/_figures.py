"""The paper's five figures and the REB's two, each as PNG, PDF and CSV."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mmw_gym.plots._style import BLACK, VERMILION, colour_of, marker_of, new_figure
from mmw_gym.reproduction._study import PROTOCOLS, SCATTERER_M, SIDE_M, Study

FORMAT = 1
_DPI = 200


def write_figures(study: Study, folder: Path) -> None:
    snr_db = {name: study.by_circle(name, "snr_db") for name in PROTOCOLS}
    _curves(study, folder / "snr-distance", "SNR (dB)", "snr_db", {"mean": snr_db})
    relative = study.by_cell("d-jpbs", "transactions") / study.by_cell("cbs", "transactions")
    label, column = "Transactions, relative to CBS", "relative_transactions"
    _map(
        study,
        folder / "transactions-map",
        f"D-JPBS: {label.replace('T', 't', 1)}",
        column,
        relative,
    )
    shares = {name: study.relative_transactions(name) for name in PROTOCOLS}
    _curves(study, folder / "transactions-distance", label, column, {"mean": shares})
    for bound, unit in ("peb", "m"), ("reb", "rad"):
        metric, name = f"{bound}_{unit}", bound.upper()
        in_db = 20 * np.log10(study.by_cell("d-jpbs", metric))
        _map(
            study, folder / f"{bound}-map", f"D-JPBS: {name} (dB re 1 {unit})", f"{bound}_db", in_db
        )
        statistics = {
            statistic.__name__: {p: study.by_circle(p, metric, statistic) for p in PROTOCOLS}
            for statistic in (np.median, np.mean)
        }
        _curves(study, folder / f"{bound}-distance", f"{name} ({unit})", metric, statistics)


def _curves(
    study: Study,
    stem: Path,
    label: str,
    metric: str,
    curves: Mapping[str, Mapping[str, np.ndarray]],
) -> None:
    figure, columns = new_figure(5.2, 3.7, _DPI), {"distance_m": study.radii_m}
    axes = figure.subplots()
    for (statistic, protocols), style in zip(curves.items(), ("-", ":"), strict=False):
        for index, (name, values) in enumerate(protocols.items()):
            columns[f"{name}_{statistic}_{metric}"] = values
            axes.plot(
                study.radii_m,
                values,
                linestyle=style,
                linewidth=1.3,
                color=colour_of(name),
                marker=marker_of(name) if style == "-" else "",
                markersize=4,
                markevery=(0.035 * index, 0.105),
                label=name.upper() + (f", {statistic}" if len(curves) > 1 else ""),
            )
    axes.set(xlabel="Distance from the transmitter (m)", ylabel=label, xlim=(0, None))
    if len(curves) > 1:
        axes.set_yscale("log")
    axes.grid(alpha=0.3)
    axes.legend(ncols=len(curves), fontsize="small")
    _save(figure, stem, columns)


def _map(study: Study, stem: Path, label: str, column: str, values: np.ndarray) -> None:
    figure, side = new_figure(5.0, 4.4, _DPI), round(SIDE_M / study.cell_m)
    axes = figure.subplots()
    finite = values[np.isfinite(values)]
    # Endfire's few huge bounds would take up the whole scale.
    low, high = np.percentile(finite, [0, 99.5])
    image = axes.imshow(
        np.minimum(values, finite.max()).reshape(side, side),
        origin="lower",
        extent=(0, SIDE_M, -SIDE_M / 2, SIDE_M / 2),
        cmap="viridis",
        vmin=low,
        vmax=high,
        interpolation="none",
    )
    figure.colorbar(image, label=label, extend="max" if high < finite.max() else "neither")
    marked: dict[str, Any] = {
        "markeredgecolor": BLACK,
        "linestyle": "",
        "clip_on": False,
        "zorder": 5,
    }
    axes.plot(0, 0, ">", color="white", markersize=10, label="Transmitter", **marked)
    axes.plot(*SCATTERER_M, "*", color=VERMILION, markersize=12, label="Scatterer", **marked)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    _save(figure, stem, {"x_m": study.x_m, "y_m": study.y_m, column: values})


def _save(figure: Figure, stem: Path, columns: Mapping[str, np.ndarray]) -> None:
    figure.savefig(stem.with_suffix(".png"))
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})
    with stem.with_suffix(".csv").open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow([*columns, "format"])
        writer.writerows([*row, FORMAT] for row in np.column_stack([*columns.values()]).tolist())
