"""Drawing one moment of beam selection: the map, the belief, the RSPS and the transactions."""

import math

import numpy as np
from matplotlib.axes import Axes

from mmw_gym.physics._snr import decibels
from mmw_gym.plots._marks import Sheet, draw_belief, draw_devices, draw_paths, lobe, shrink_labels
from mmw_gym.plots._snapshot import Scene, Snapshot
from mmw_gym.plots._style import BLUE, GREEN, GREY, SKY, literal

_RSPS_DB = (-30, 25)


def draw_link(sheet: Sheet, snapshot: Snapshot, title: str = "") -> None:
    # A fixed layout keeps the panels still from one picture to the next.
    sheet.text(0.55, 0.972, literal(title), ha="center", size=12, weight="bold")
    sheet.text(0.55, 0.912, snapshot.headline, ha="center", size=9)
    _draw_clock(sheet.add_axes((0.14, 0.942, 0.82, 0.016)), snapshot.scene)
    _draw_map(sheet.add_axes((0.14, 0.41, 0.82, 0.485)), snapshot)
    belief_axes = sheet.add_axes((0.14, 0.215, 0.82, 0.115))
    draw_belief(belief_axes, snapshot.scene)
    belief_axes.set(xlim=(-1, 1), ylim=(0, 1.3), yticks=[], xticklabels=[], ylabel="Belief")
    _draw_rsps(sheet.add_axes((0.14, 0.075, 0.82, 0.115)), snapshot.scene)
    shrink_labels(sheet)


def _draw_clock(axes: Axes, scene: Scene) -> None:
    axes.barh(0, scene.report.transactions, 1, color=BLUE)
    axes.set(xlim=(0, scene.frame), ylim=(-0.5, 0.5), xticks=[], yticks=[])


def _draw_map(axes: Axes, snapshot: Snapshot) -> None:
    scene = snapshot.scene
    placed, range_m = not math.isnan(scene.rx_m[0]), np.nan_to_num(scene.range_m, nan=1)
    places = np.array([(0, 0), *scene.scatterers_m, *([scene.rx_m] if placed else [])])
    for beam in [snapshot.committed] if snapshot.committed else scene.latest:
        colour = GREEN if snapshot.committed else SKY
        axes.fill(*lobe(scene.radio, beam) * 1.12 * range_m, color=colour, alpha=0.5, linewidth=0.6)
    draw_paths(axes, scene, range_m)
    if scene.scatterers_m:
        axes.plot(*np.transpose(scene.scatterers_m), "*", color=GREY, ms=9, label="scatterer")
    draw_devices(axes, scene)
    reach_m = 1.2 * max(range_m, float(np.abs(places).max()))
    left_m = min(float(places[:, 0].min()), 0) - 0.15 * reach_m
    axes.set(xlim=(left_m, left_m + 2.54 * reach_m), ylim=(-reach_m, reach_m), aspect="equal")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="lower right", fontsize=8)


def _draw_rsps(axes: Axes, scene: Scene) -> None:
    beams, floor_db = scene.latest, _RSPS_DB[0]
    rsps_db = np.array([decibels(rsps) for rsps in scene.report.rsps])
    axes.bar(
        [beam.direction for beam in beams],
        np.maximum(rsps_db - floor_db, 0),
        [1.3 / beam.antennas for beam in beams],
        bottom=floor_db,
        color=SKY,
    )
    axes.set(xlim=(-1, 1), ylim=(floor_db, rsps_db.max(initial=_RSPS_DB[1] - 3) + 3))
    axes.set(xlabel="Direction, sin(angle)", ylabel="RSPS (dB)")
