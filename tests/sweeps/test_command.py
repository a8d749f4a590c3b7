"""`mmw-gym sweeps`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mmw_gym import load_sweeps
from mmw_gym.plots._sweeps import draw_sweeps
from sweeps.sites import (
    assert_same_sweeps,
    deepsense_files,
    flat,
    road,
    table_text,
    without_fixes,
    write_folder,
)

SITE = road()


def test_the_report_says_what_was_read_and_how_well_the_fixes_predict(mmw_gym_command):
    site = SITE | {"power": SITE["power"].copy()}
    site["power"][0, 0] = np.nan
    site["power"][24:36] = np.roll(site["power"][24:36], 8, axis=1)  # one of two test routes
    Path("s.csv").write_text(table_text(flat(site)))
    report = mmw_gym_command("sweeps s.csv --json --tx-azimuth-deg 30").json
    counts = "sweeps", "routes", "beams", "train_routes", "test_routes", "skipped_sweeps"
    assert [report[key] for key in counts] == [95, 8, 16, 6, 2, 1]
    ranges_m = np.hypot(SITE["rx_x"] - 100, SITE["rx_y"] + 50)[1:]
    assert report["median_range_m"] == pytest.approx(np.median(ranges_m))
    assert "the first at line 2" in report["notes"][0]
    assert report["bearing_accuracy"]["top1"] == report["bearing_accuracy"]["misaligned"] == 0.5

    run = mmw_gym_command("sweeps s.csv")
    assert run.out.count("the first at line 2") == 1 and not run.err
    assert "anticlockwise" in run.out and max(map(len, run.out.splitlines())) <= 80


def test_a_scenario_is_drawn_and_converted(mmw_gym_command):
    write_folder(Path("site"), deepsense_files(SITE))
    assert mmw_gym_command("sweeps site --map m.png --route 2 --out s.csv.gz").status == 0
    assert_same_sweeps(load_sweeps("s.csv.gz"), load_sweeps("site"))
    assert np.asarray(Image.open("m.png")).std() > 20


def test_the_picture_keeps_the_source_s_numbers_for_the_beams():
    power = SITE["power"][:, ::-1]
    routes, powers = draw_sweeps(load_sweeps(SITE | {"power": power}), "2").axes[:2]
    assert (routes.collections[0].get_array() == power.argmax(axis=1)).all()
    best = power[12:24].argmax(axis=1)
    assert (powers.collections[0].get_array().argmax(axis=0) == best).all()
    assert powers.lines[0].get_ydata() == pytest.approx(best, abs=0.6)


def test_one_route_without_positions_is_still_described(mmw_gym_command):
    Path("s.csv").write_text(table_text(flat(without_fixes(road(1)))))
    report = mmw_gym_command("sweeps s.csv --json --map m.png").json
    assert report["median_range_m"] is None and "cannot be split" in report["notes"][0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweeps site --out site/scenario9.csv", "would overwrite"),
        ("sweeps site/scenario9.csv --out site/scenario9.csv", "would overwrite"),
        ("sweeps site --map m.png --route 99", "No route has the label '99'"),
        ("sweeps site --route 1", "only with --map"),
        ("sweeps absent", "does not exist"),
        ("evaluate sweep --noise-floor 1", "only with --sweeps"),
        ("evaluate sweep --sweeps site --scenario los", "choose one"),
        ("evaluate sweep --sweeps site --carrier-hz 6e10", "only with --channels"),
    ],
)
def test_a_mistake_is_refused(mmw_gym_command, line, message):
    write_folder(Path("site"), deepsense_files(road(2, 4)))
    run = mmw_gym_command(line)
    assert run.status == 2 and message in run.err
