"""Draw the manual's pictures of episodes into docs/images: python scripts/draw_manual.py."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mmw_gym

IMAGES = Path(__file__).parents[1] / "docs/images"


def draw_beams(out: Path) -> None:
    radio, directions = mmw_gym.Radio(), np.linspace(-1, 1, 2001)
    responses = np.array([mmw_gym.Beam(64, u).weights(radio) for u in directions])
    figure = Figure((6.4, 2.8), dpi=150, layout="constrained")
    axes = figure.subplots()
    for antennas, direction, colour in (8, -0.4, "#0072B2"), (64, 0.6, "#009E73"):
        gains = np.abs(responses.conj() @ mmw_gym.Beam(antennas, direction).weights(radio)) ** 2
        axes.fill_between(directions, gains, color=colour, label=f"Beam({antennas}, {direction})")
    axes.set(xlim=(-1, 1), ylim=(0, 1.05), xlabel="Direction, sin(angle)", ylabel="Relative power")
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(out)


if __name__ == "__main__":
    draw_beams(IMAGES / "two-beams.png")
    for probe in 1, 2:
        out = IMAGES / f"episode-probe-{probe}.png"
        mmw_gym.render("belief-greedy", out, scenario="los", episode=4, at=probe)
    for frame in 24, 49:
        out = IMAGES / f"tracking-frame-{frame}.png"
        mmw_gym.render("neighbours", out, scenario="hall", episode=1, at=frame)
    rivals = ["pairs-round-robin", "ppo-pairs"]
    mmw_gym.render(rivals, IMAGES / "pairs.gif", scenario="atrium", episode=1)
    out = IMAGES / "pairs-frame-14.png"
    mmw_gym.render("pairs-round-robin", out, scenario="atrium", episode=1, at=14)
    antennas = {"tx_antennas": [16, 32, 64, 128]}
    curves = mmw_gym.evaluate(["cbs", "c-jpbs", "belief-greedy"], vary=antennas, episodes=200)
    curves.save(IMAGES / "antennas.png")
