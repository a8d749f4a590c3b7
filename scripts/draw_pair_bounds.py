"""Draw the bounds against the pairs spent: python scripts/draw_pair_bounds.py [FILE].

The default devices, on a lone line of sight. The pairs are the strongest, which only the truth
knows, so a search would need more.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from mmw_gym import Device
from mmw_gym.devices._bounds import BASE_STATION_M, bounds
from mmw_gym.physics._rotations import attitude_matrix
from mmw_gym.plots._style import BLUE, GREY, VERMILION, new_figure

IMAGE = Path(__file__).parents[1] / "docs/images/pair-bounds.png"
POSES = 200
SPENT = (1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 768)


def bounds_of_pose(random: np.random.Generator) -> np.ndarray:
    """[one beam at a time or all at once, spent, position or heading], of one drawn pose."""
    position_m = np.array([random.uniform(4, 20), random.uniform(-7, 7), 1.2])
    attitude = attitude_matrix(*np.radians(random.uniform((-180, -40, -15), (180, 0, 15))))
    departure = position_m - BASE_STATION_M
    departure /= np.linalg.norm(departure)
    sent = Device.base_station().gains(departure)[: len(Device.base_station().beams)]
    heard = Device.handset().gains(-departure @ attitude)
    table = np.outer(sent, heard)
    strongest = np.column_stack(np.unravel_index(np.argsort(-table, axis=None), table.shape))
    found = np.full((2, len(SPENT), 2), np.nan)
    for column, spent in enumerate(SPENT):
        at_once = [(tx, rx) for tx in np.argsort(-sent)[:spent] for rx in range(len(heard))]
        for row, pairs in enumerate([strongest[:spent], at_once][: 1 + (spent <= len(sent))]):
            result = bounds(position_m, pairs=pairs, attitude=attitude)
            found[row, column] = result.peb_m, np.degrees(result.reb_rad)
    return found


def draw_curve(axes: Axes, quartiles: np.ndarray, colour: str, label: str) -> None:
    """A median that is infinite is left out, and an infinite quartile runs off the top."""
    low, median, high = np.where(np.isfinite(quartiles[1]), np.minimum(quartiles, 1e6), np.nan)
    axes.plot(SPENT, median, "o-", color=colour, markersize=3, label=label)
    axes.fill_between(SPENT, low, high, color=colour, alpha=0.15, linewidth=0)


def main(out: Path) -> None:
    random = np.random.default_rng(0)
    found = np.array([bounds_of_pose(random) for _ in range(POSES)])
    quartiles = np.percentile(found, (25, 50, 75), axis=0, method="inverted_cdf")
    figure = new_figure(8, 3.6)
    names = ("position bound (m)", 0.01, 3), ("heading bound (°)", 0.1, 10)
    for index, axes in enumerate(figure.subplots(1, 2)):
        draw_curve(axes, quartiles[:, 0, :, index], BLUE, "one receive beam at a time")
        draw_curve(axes, quartiles[:, 1, :, index], VERMILION, "all 12 receive beams at once")
        axes.set(xscale="log", yscale="log", ylabel=names[index][0], ylim=names[index][1:])
        axes.set(xlabel="pairs spent, or transmit beams sent", xlim=(2, 900))
        axes.set_xticks((2, 4, 8, 16, 64, 256, 768), (2, 4, 8, 16, 64, 256, 768))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params("x", which="minor", bottom=False)
        axes.grid(color=GREY, alpha=0.2)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(out)
    print(
        "spent, then the median position (m) and heading (°): one beam at a time, and all at once"
    )
    for spent, medians in zip(SPENT, quartiles[1].swapaxes(0, 1), strict=True):
        print(f"{spent:5}", *(f"{value:8.3f}" for value in medians.ravel()))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else IMAGE)
