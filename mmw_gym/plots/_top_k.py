"""Top-K against K, at the width of one column of a journal."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mmw_gym.plots._estimates import TEXT_PT, page, wrapped
from mmw_gym.plots._style import BLACK, BLUE, BROWN, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION

Curve = tuple[Sequence[float], Sequence[Sequence[float]]]  # each K's share, and its interval

_SHIPPED = {"prior": (GREY, "s"), "knn": (BLUE, "^"), "mlp": (VERMILION, "o"), "hold": (BLACK, "x")}
_OTHERS = [(colour, mark) for mark in "DvP" for colour in (GREEN, PURPLE, ORANGE, SKY, BROWN)]
_FEWEST_K = 15
_NEARLY_ALL = 0.95
_NAME_LETTERS = 22


def draw_top_k(curves: Mapping[str, Curve], note: str) -> Figure:
    """K runs until the first curve, which should be the best, has nearly every sweep."""
    first = np.array(next(iter(curves.values()))[0])
    shown = min(max(int((first < _NEARLY_ALL).sum()) + 1, _FEWEST_K), len(first))
    names = [" " + wrapped(name, _NAME_LETTERS) for name in curves]  # a leading _ hides one
    columns = 4 if max(map(len, names)) < 9 else 2
    lines = -(-len(names) // columns) + sum(name.count("\n") for name in names)
    figure, axes = page(2.25 + 0.17 * lines, note)
    ks = np.arange(1, shown + 1)
    others = itertools.cycle(_OTHERS)
    handles = []
    for name, (shares, intervals) in curves.items():
        colour, marker = _SHIPPED.get(name) or next(others)
        low, high = 100 * np.array(intervals[:shown]).T
        axes.fill_between(ks, low, high, color=colour, alpha=0.15, linewidth=0)
        handles += axes.plot(
            ks,
            100 * np.array(shares[:shown]),
            color=colour,
            marker=marker,
            markersize=3,
            markevery=1 + shown // 30,
            linewidth=1,
            clip_on=False,
        )
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.set(xlim=(0.5, shown + 0.5), ylim=(0, 100))
    axes.set_xlabel("K", fontsize=TEXT_PT)
    axes.set_ylabel("Top-K accuracy (%)", fontsize=TEXT_PT)
    figure.legend(
        handles,
        names,
        columnspacing=1,
        handletextpad=0.2,
        loc="outside upper center",
        ncols=columns,
        fontsize=TEXT_PT,
        frameon=False,
    )
    return figure
