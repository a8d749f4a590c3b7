"""What the pictures of a still link and of a route both draw."""

import functools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse

from mmw_gym.physics._beams import Beam
from mmw_gym.physics._grid import array_response
from mmw_gym.physics._radio import Radio
from mmw_gym.plots._snapshot import Scene
from mmw_gym.plots._style import BLACK, BLUE, GREY, VERMILION

SIZE_IN, DPI = (4.8, 6.4), 100
Sheet = Figure | SubFigure

_ELLIPSE_90 = math.sqrt(-2 * math.log(0.1))  # deviations, in two dimensions
_MOST_RAYS = 12
_ANGLES_RAD = np.linspace(-math.pi / 2, math.pi / 2, 1441)


def shrink_labels(sheet: Sheet) -> None:
    for axes in sheet.axes:
        axes.tick_params(labelsize=8)
        axes.xaxis.label.set_fontsize(9)
        axes.yaxis.label.set_fontsize(9)


@functools.lru_cache(maxsize=2)
def _responses(radio: Radio) -> np.ndarray:
    return array_response(radio.tx_antennas, radio.spacing_wavelengths, np.sin(_ANGLES_RAD)).conj()


def lobe(radio: Radio, beam: Beam) -> np.ndarray:
    """The x and y of the outline of a beam's power pattern, with a peak of one."""
    gains = np.abs(_responses(radio) @ beam.weights(radio)) ** 2
    outline = gains / gains.max() * np.array([np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)])
    return np.pad(outline, ((0, 0), (1, 1)))


def draw_paths(axes: Axes, scene: Scene, reach_m: float) -> None:
    """Each path through its scatterer. A traced one has none to show, so show where it leaves."""
    style = {"linestyle": ":", "color": GREY, "linewidth": 0.8}
    for scatterer in scene.scatterers_m:
        axes.plot(*zip((0, 0), scatterer, scene.rx_m, strict=True), **style)  # type: ignore[arg-type]
    for rank, u in enumerate(() if scene.scatterers_m else scene.path_directions[:_MOST_RAYS]):
        end_m = reach_m * np.array([math.sqrt(max(0, 1 - u * u)), u])
        axes.plot([0, end_m[0]], [0, end_m[1]], label="_" * rank + "path", **style)  # type: ignore[arg-type]


def draw_devices(axes: Axes, scene: Scene) -> None:
    """The two ends, and the estimate of the receiver's position."""
    report = scene.report
    axes.plot(0, 0, ">", color=BLACK, ms=8, label="transmitter")
    axes.plot(*scene.rx_m, "o", color=BLACK, mfc="none", ms=8, label="receiver")
    estimate = report.position_m if report.has_position else (math.nan, math.nan)
    axes.plot(*estimate, "+", color=VERMILION, ms=8, label="estimate, 90%")
    if report.has_position:
        variances, directions = np.linalg.eigh(report.covariance[:2, :2])
        width_m, height_m = 2 * _ELLIPSE_90 * np.sqrt(np.maximum(variances, 0))
        angle_deg = math.degrees(math.atan2(directions[1, 0], directions[0, 0]))
        centre = tuple(report.position_m)
        axes.add_patch(
            Ellipse(centre, width_m, height_m, angle=angle_deg, fill=False, color=VERMILION)
        )


def draw_belief(axes: Axes, scene: Scene) -> None:
    """With a mark over the strongest path. The axes should run from 0 to 1.3."""
    belief = scene.report.belief
    axes.fill_between(scene.radio.belief_directions, belief / belief.max(), color=BLUE, lw=1)
    for direction in scene.path_directions[:1]:
        axes.plot(direction, 1.17, "v", color=BLACK, ms=5)
