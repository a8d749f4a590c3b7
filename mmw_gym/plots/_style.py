"""What all figures share. None of them touches pyplot, so they need no display."""

from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart
BLACK, ORANGE, SKY, GREEN = "#000000", "#E69F00", "#56B4E9", "#009E73"
BLUE, VERMILION, PURPLE, GREY = "#0072B2", "#D55E00", "#CC79A7", "#777777"
_POLICIES = {
    "cbs": BLACK,
    "d-jpbs": ORANGE,
    "c-jpbs": BLUE,
    "d-jpbs-opt": PURPLE,
    "c-jpbs-opt": SKY,
    "belief-greedy": GREEN,
    "hiepm": GREEN,
    "jpbs-tuned": BLUE,
    "cbs-steered": BLACK,
    **dict.fromkeys(("ppo", "ppo-two-bit", "ppo-joint", "dqn", "sac"), VERMILION),
}


def colour_of(policy: str) -> str:
    return _POLICIES.get(policy, GREY)


def new_figure(width_in: float, height_in: float, dpi: int = 150) -> Figure:
    return Figure((width_in, height_in), dpi=dpi, layout="constrained")


def literal(text: str) -> str:
    """Users' text, with nothing in it that Matplotlib reads as mathematics."""
    return text.replace("$", r"\$")
