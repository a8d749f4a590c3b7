"""Drawing one moment of an episode: the map, the belief, the RSPS and the transactions."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from mmw_gym.physics._beams import Beam
from mmw_gym.physics._grid import array_response
from mmw_gym.physics._snr import decibels
from mmw_gym.plots._snapshot import Snapshot
from mmw_gym.plots._style import BLACK, BLUE, GREEN, GREY, SKY, VERMILION, literal

SIZE_IN, DPI = (4.8, 6.4), 100
_ELLIPSE_90 = math.sqrt(-2 * math.log(0.1))  # deviations, in two dimensions
_MOST_RAYS = 12
_RSPS_DB = (-30, 25)


def as_pixels(snapshot: Snapshot, title: str = "") -> np.ndarray:
    """An RGB array, 640 by 480."""
    canvas = FigureCanvasAgg(Figure(SIZE_IN, dpi=DPI))
    draw(canvas.figure, snapshot, title)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def draw(figure: Figure, snapshot: Snapshot, title: str = "") -> None:
    # A fixed layout keeps the panels still from frame to frame.
    figure.text(0.55, 0.972, literal(title), ha="center", size=12, weight="bold")
    figure.text(0.55, 0.912, snapshot.headline, ha="center", size=9)
    _draw_clock(figure.add_axes((0.14, 0.942, 0.82, 0.016)), snapshot)
    _draw_map(figure.add_axes((0.14, 0.41, 0.82, 0.485)), snapshot)
    _draw_belief(figure.add_axes((0.14, 0.215, 0.82, 0.115)), snapshot)
    _draw_rsps(figure.add_axes((0.14, 0.075, 0.82, 0.115)), snapshot)
    for axes in figure.axes:
        axes.tick_params(labelsize=8)
        axes.xaxis.label.set_fontsize(9)
        axes.yaxis.label.set_fontsize(9)


def _draw_clock(axes: Axes, snapshot: Snapshot) -> None:
    axes.barh(0, snapshot.report.transactions, 1, color=BLUE)
    axes.set(xlim=(0, snapshot.frame), ylim=(-0.5, 0.5), xticks=[], yticks=[])


def _draw_map(axes: Axes, snapshot: Snapshot) -> None:
    placed, report = not math.isnan(snapshot.rx_m[0]), snapshot.report
    range_m = math.hypot(*snapshot.rx_m) if placed else float(snapshot.path_lengths_m.min())
    places = np.array([(0, 0), *snapshot.scatterers_m, *([snapshot.rx_m] if placed else [])])
    for beam in [snapshot.committed] if snapshot.committed else report.beams:
        colour = GREEN if snapshot.committed else SKY
        axes.fill(*_lobe(snapshot, beam) * 1.12 * range_m, color=colour, alpha=0.5, linewidth=0.6)
    for scatterer in snapshot.scatterers_m:
        axes.plot(
            *zip((0, 0), scatterer, snapshot.rx_m, strict=True), ":", color=GREY, linewidth=0.8
        )
    if snapshot.scatterers_m:
        axes.plot(*np.transpose(snapshot.scatterers_m), "*", color=GREY, ms=9, label="scatterer")
    else:  # a traced path has no scatterer to show, so show where it leaves
        for rank, u in enumerate(snapshot.path_directions[:_MOST_RAYS]):
            end = range_m * np.array([math.sqrt(max(0, 1 - u * u)), u])
            axes.plot([0, end[0]], [0, end[1]], ":", color=GREY, lw=0.8, label="_" * rank + "path")
    axes.plot(0, 0, ">", color=BLACK, ms=8, label="transmitter")
    axes.plot(*snapshot.rx_m, "o", color=BLACK, mfc="none", ms=8, label="receiver")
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
    reach_m = 1.2 * max(range_m, float(np.abs(places).max()))
    left_m = min(float(places[:, 0].min()), 0) - 0.15 * reach_m
    axes.set(xlim=(left_m, left_m + 2.54 * reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower right", fontsize=8)


def _lobe(snapshot: Snapshot, beam: Beam) -> np.ndarray:
    """The outline of a beam's power pattern, with a peak of one."""
    radio, angles_rad = snapshot.radio, np.linspace(-math.pi / 2, math.pi / 2, 1441)
    responses = array_response(radio.tx_antennas, radio.spacing_wavelengths, np.sin(angles_rad))
    gains = np.abs(responses.conj() @ beam.weights(radio)) ** 2 * radio.tx_antennas / beam.antennas
    return np.pad(gains * np.array([np.cos(angles_rad), np.sin(angles_rad)]), ((0, 0), (1, 1)))


def _draw_belief(axes: Axes, snapshot: Snapshot) -> None:
    belief = snapshot.report.belief
    axes.fill_between(snapshot.radio.belief_directions, belief / belief.max(), color=BLUE, lw=1)
    axes.plot(snapshot.path_directions[0], 1.17, "v", color=BLACK, ms=5)  # the strongest path
    axes.set(xlim=(-1, 1), ylim=(0, 1.3), yticks=[], xticklabels=[], ylabel="Belief")


def _draw_rsps(axes: Axes, snapshot: Snapshot) -> None:
    beams, floor_db = snapshot.report.beams, _RSPS_DB[0]
    rsps_db = np.array([decibels(rsps) for rsps in snapshot.report.rsps])
    axes.bar(
        [beam.direction for beam in beams],
        np.maximum(rsps_db - floor_db, 0),
        [1.3 / beam.antennas for beam in beams],
        bottom=floor_db,
        color=SKY,
    )
    axes.set(xlim=(-1, 1), ylim=(floor_db, rsps_db.max(initial=_RSPS_DB[1] - 3) + 3))
    axes.set(xlabel="Direction, sin(angle)", ylabel="RSPS (dB)")
