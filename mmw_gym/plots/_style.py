"""What all figures share. None of them touches pyplot, so they need no display."""

import itertools
import zlib
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart
BLACK, ORANGE, SKY, GREEN = "#000000", "#E69F00", "#56B4E9", "#009E73"
BLUE, VERMILION, PURPLE, GREY = "#0072B2", "#D55E00", "#CC79A7", "#777777"
BROWN, INDIGO = "#8C510A", "#332288"  # two more, for users' own policies
_POLICIES = {
    "cbs": (BLACK, "o"),
    "d-jpbs": (ORANGE, "s"),
    "c-jpbs": (BLUE, "^"),
    "d-jpbs-opt": (PURPLE, "v"),
    "c-jpbs-opt": (SKY, "<"),
    "belief-greedy": (GREEN, "D"),
    "hiepm": (GREEN, "P"),
    "jpbs-tuned": (BLUE, ">"),
    "cbs-steered": (BLACK, "X"),
    "belief-rsrp": (SKY, "d"),
    "periodic-sweep": (GREY, "v"),
    "neighbours": (ORANGE, "o"),
    "jpbs-track": (BLUE, "s"),
    "belief-track": (GREEN, "^"),
    "position-knn": (PURPLE, "P"),
    "position-track": (SKY, "X"),
    "sweep": (GREY, "s"),
    "random": (GREY, "x"),
    "oracle": (GREY, "*"),
    "ppo": (VERMILION, "o"),
    "ppo-two-bit": (VERMILION, "s"),
    "ppo-joint": (VERMILION, "P"),
    "ppo-rsrp": (VERMILION, "d"),
    "ppo-track": (VERMILION, "D"),
    "ppo-track-2": (VERMILION, "X"),
    "ppo-pairs": (VERMILION, "h"),
    "pairs-round-robin": (BLACK, "s"),
    "pairs-bandit": (ORANGE, "v"),
    "pairs-jpbs": (BLUE, "D"),
    "pairs-map": (GREEN, "s"),
    "top-k": (PURPLE, "o"),
    "dqn": (VERMILION, "v"),
    "sac": (VERMILION, "^"),
}
_OTHERS = [
    look
    for look in itertools.product((ORANGE, SKY, GREEN, BLUE, PURPLE, BROWN, INDIGO), "osD^v<>PXph*")
    if look not in _POLICIES.values()
]


def _look(policy: str) -> tuple[str, str]:
    """It depends on the name alone, so it is the same in every plot."""
    return _POLICIES.get(policy) or _OTHERS[zlib.crc32(ascii(policy).encode()) % len(_OTHERS)]


def colour_of(policy: str) -> str:
    return _look(policy)[0]


def marker_of(policy: str) -> str:
    return _look(policy)[1]


class PrintableFigure(Figure):
    """A figure that saves its text in TrueType fonts. Publishers refuse Matplotlib's Type 3."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **keywords)


def new_figure(width_in: float, height_in: float, dpi: int = 150) -> Figure:
    return PrintableFigure((width_in, height_in), dpi=dpi, layout="constrained")


def literal(text: str) -> str:
    """Users' text, with nothing in it that Matplotlib reads as mathematics."""
    return text.replace("$", r"\$")
