"""Policies' figures with their intervals, at the width of one column of a journal."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mmw_gym.plots._style import colour_of, literal, marker_of, new_figure
from mmw_gym.support._tables import printable

COLUMN_WIDTH_IN = 3.5
TEXT_PT, _NOTE_PT = 8, 6.5
_NOTE_LETTERS, LEGEND_LETTERS, _NAME_LETTERS = 68, 50, 20  # in a line
_MOST_TICKS = 8
# A file with no date or random name is the same on every run.
_SAVING: Any = {"svg.hashsalt": "mmw-gym", "savefig.bbox": None}
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


class Axis(NamedTuple):
    """A setting's values. `places` is None if some value is no number."""

    label: str
    ticks: list[str]
    places: list[float] | None


def draw_ranking(estimates: Mapping[str, Sequence[float]], label: str, note: str) -> Figure:
    """A line for each policy, the first on top, from its (value, low, high)."""
    names = [wrapped(name, _NAME_LETTERS) for name in estimates]
    lines = max(name.count("\n") for name in names) + 1
    figure, axes = page(0.55 + len(names) * (0.08 + 0.12 * lines), note)
    for row, (look, estimate) in enumerate(zip(looks(estimates), estimates.values(), strict=True)):
        value, reaches = _with_reaches([estimate])
        axes.errorbar(value, [row], xerr=reaches, **look)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.locator_params("x", nbins=4)
    axes.set_xlabel(label, fontsize=TEXT_PT)
    return figure


def draw_curves(
    curves: Mapping[str, Sequence[Sequence[float]]], axis: Axis, label: str, note: str
) -> Figure:
    """A curve for each policy, from its (value, low, high) at each place on the axis."""
    names = [" " + wrapped(name, LEGEND_LETTERS - 8) for name in curves]  # a leading _ hides one
    columns = max(1, min(len(names), LEGEND_LETTERS // (max(map(len, names)) + 4)))
    lines = -(-len(names) // columns) + sum(name.count("\n") for name in names)
    figure, axes = page(2.25 + 0.17 * lines, note)
    places = np.array(axis.places or range(len(axis.ticks)), float)
    order, handles = np.argsort(places, kind="stable"), []
    for look, points in zip(looks(curves), curves.values(), strict=True):
        values, reaches = _with_reaches(np.array(points)[order])
        handles.append(axes.errorbar(places[order], values, reaches, **look).lines[0])
    if axis.places and _is_geometric(places[order]):
        axes.set_xscale("log")
        axes.minorticks_off()
    shown = order[:: -(-len(order) // _MOST_TICKS)]
    axes.set_xticks(places[shown], [axis.ticks[index] for index in shown])
    axes.set_xlabel(axis.label, fontsize=TEXT_PT)
    axes.set_ylabel(label, fontsize=TEXT_PT)
    figure.legend(
        handles,
        names,
        loc="outside upper center",
        ncols=columns,
        fontsize=TEXT_PT,
        frameon=False,
        handlelength=1.4,
        handletextpad=0.2,
        columnspacing=1,
        borderpad=0,
    )
    return figure


def save_figure(figure: Figure, file: Path) -> None:
    ending = file.suffix.lower()
    with matplotlib.rc_context(_SAVING):
        figure.savefig(file, format=ending[1:], dpi=300, metadata=_UNDATED.get(ending))


def page(plot_height_in: float, note: str) -> tuple[Figure, Axes]:
    text = wrapped(note, _NOTE_LETTERS)
    note_in = (text.count("\n") + 1) * 1.25 * _NOTE_PT / 72 + 0.05
    figure = new_figure(COLUMN_WIDTH_IN, plot_height_in + note_in)
    share = note_in / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    figure.text(0.012, 0.03 / figure.get_figheight(), text, fontsize=_NOTE_PT, va="bottom")
    axes = figure.add_subplot()
    axes.tick_params(labelsize=TEXT_PT)
    axes.grid(alpha=0.3, linewidth=0.5)
    return figure, axes


def wrapped(text: str, letters: int) -> str:
    return literal(textwrap.fill(printable(text), letters, break_on_hyphens=False))


def looks(names: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Should two users' policies draw the same colour and marker, the second is hollow."""
    own = [(colour_of(name), marker_of(name)) for name in names]
    return [
        {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1, "capsize": 2}
        | ({"markerfacecolor": "white", "linestyle": "--"} if own[index] in own[:index] else {})
        for index, (colour, marker) in enumerate(own)
    ]


def _with_reaches(estimates: Any) -> tuple[np.ndarray, np.ndarray]:
    """A figure that does not exist is left out, and so is an end that is infinite."""
    values, low, high = np.where(np.isfinite(estimates), estimates, np.nan).T
    return values, np.abs([values - low, high - values])


def _is_geometric(places: np.ndarray) -> bool:
    """Whether rising values are spread more evenly on a logarithmic axis."""
    if len(places) < 3 or places[0] <= 0:
        return False
    linear, logarithmic = (np.diff(own) / np.ptp(own) for own in (places, np.log(places)))
    return bool(logarithmic.std() < linear.std())
