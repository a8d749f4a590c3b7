"""The distribution of the SNR over frames, at the width of one column of a journal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmw_gym.plots._estimates import LEGEND_LETTERS, TEXT_PT, looks, page, wrapped
from mmw_gym.plots._style import GREY

_POINTS = 400
_SHOWN = (0.005, 0.999)  # the quantiles that the axis spans


def draw_distributions(
    snr_db: Mapping[str, np.ndarray], best_db: np.ndarray | None, outage_db: float | None, note: str
) -> Figure:
    """For each policy, and for the best beam, the share of frames below each SNR."""
    figure, axes = page(2.4 + 0.17 * (1 + len(snr_db) // 2), note)
    everything = np.concatenate([*snr_db.values(), [] if best_db is None else best_db])
    finite = everything[np.isfinite(everything)]
    ends = [*(np.quantile(finite, _SHOWN) if len(finite) else [0.0])]
    ends += [] if outage_db is None else [outage_db]
    places = np.linspace(min(ends) - 1, max(ends) + 1, _POINTS)
    for index, (look, (name, values)) in enumerate(zip(looks(snr_db), snr_db.items(), strict=True)):
        del look["capsize"]
        label = " " + wrapped(name, LEGEND_LETTERS // 2 - 4)  # a leading _ would hide it
        _draw_curve(axes, places, values, label=label, markevery=(13 * index % 50, 50), **look)
    if best_db is not None:
        _draw_curve(axes, places, best_db, label=" best beam", color=GREY, linestyle=":")
    if outage_db is not None:
        axes.axvline(
            outage_db, color=GREY, linestyle="--", linewidth=0.8, label=" outage threshold"
        )
    axes.set(xlim=places[[0, -1]], ylim=(0, 1.02))
    axes.set_xlabel("SNR (dB)", fontsize=TEXT_PT)
    axes.set_ylabel("Share of frames below", fontsize=TEXT_PT)
    figure.legend(loc="outside upper center", ncols=2, fontsize=TEXT_PT, frameon=False, borderpad=0)
    return figure


def _draw_curve(axes: Axes, places: np.ndarray, values: np.ndarray, **look: Any) -> None:
    axes.plot(places, np.searchsorted(np.sort(values), places) / len(values), **look)
