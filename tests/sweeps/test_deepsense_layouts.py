"""The layouts of DeepSense 6G's later scenarios, of its tasks, and of its published arrays."""

import numpy as np
import pytest

from mmw_gym import InputError, load_sweeps
from sweeps.sites import (
    FIXES,
    assert_same_sweeps,
    deepsense_files,
    in_degrees,
    road,
    table_text,
    write_folder,
    write_zip,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SITE = road(4, 6)
RIGHT = load_sweeps(SITE, frame_s=0.111)


def with_columns(files, renames=(), **added):
    """With some of the index's columns renamed, and a column of files for each of `added`."""
    header, *rows = files["scenario9.csv"].splitlines()
    header = ",".join([*(dict(renames).get(name, name) for name in header.split(",")), *added])
    rows = [",".join([row, *(f"{name}/{i}.txt" for name in added)]) for i, row in enumerate(rows)]
    new = {
        f"{name}/{i}.txt": "\n".join(map(str, np.ravel(value)))
        for name, values in added.items()
        for i, value in enumerate(values)
    }
    return files | new | {"scenario9.csv": "\n".join([header, *rows])}


def test_the_names_of_scenario_35_are_read(tmp_path):
    names = {"unit1_pwr_60ghz": "unit1_pwr", "unit1_loc": "unit1_gps", "unit2_loc": "unit2_gps"}
    files = with_columns(deepsense_files(SITE), names)
    assert_same_sweeps(load_sweeps(write_zip(tmp_path / "s.zip", files)), RIGHT)


def test_the_files_may_lie_in_a_folder_that_is_named_as_the_index(tmp_path):
    files = deepsense_files(SITE)
    files = {it if it.endswith(".csv") else f"scenario9/{it}": text for it, text in files.items()}
    assert_same_sweeps(load_sweeps(write_folder(tmp_path, files)), RIGHT)


def test_of_several_arrays_the_strongest_or_the_chosen_one_is_read(tmp_path):
    names = {"unit1_pwr_60ghz": "unit1_pwr2", "unit1_loc": "unit1_gps1", "unit2_loc": "unit2_gps1"}
    files = with_columns(deepsense_files(SITE), names, unit1_pwr1=SITE["power"][:, ::-1] / 10)
    path = write_zip(tmp_path / "s.zip", files)
    with pytest.warns(UserWarning, match="only unit1_pwr2 is read.* 24 of 24"):
        assert_same_sweeps(load_sweeps(path), RIGHT)
    chosen = load_sweeps(path, variable="unit1_pwr1")
    assert chosen.power_db == pytest.approx(RIGHT.power_db[:, ::-1] - 10)
    with pytest.raises(InputError, match="no array 'unit1_pwr3'"):
        load_sweeps(path, variable="unit1_pwr3")


def test_an_array_that_drives_is_pointed_out(tmp_path):
    tx_lat, tx_lon, rx_lat, rx_lon = (in_degrees(SITE)[name] for name in FIXES)
    driven = 2e-5 * np.arange(24)
    files = with_columns(
        deepsense_files(SITE),
        {"unit1_loc": "old", "unit2_loc": "older"},
        unit1_gps1=np.column_stack([tx_lat + driven, tx_lon]),
        unit2_gps1=np.column_stack([rx_lat + driven, rx_lon]),
    )
    with pytest.warns(UserWarning, match="The array moves"):
        assert_same_sweeps(load_sweeps(write_zip(tmp_path / "s.zip", files)), RIGHT)


@pytest.mark.parametrize("axis_deg", [0, 70, 200])
def test_a_drone_is_played_in_the_plane_of_the_array_s_axis(tmp_path, axis_deg):
    level = road(6, 10, beams=64, facing_deg=0)
    ahead_m, along_m = level["rx_x"] - 100, level["rx_y"] + 50
    roll_rad = np.repeat([-0.6, 0.5, 0, -0.2, 0.3, 0.7], 10)  # about the axis, from straight up
    ground = (along_m + 1j * ahead_m * np.sin(roll_rad)) * np.exp(1j * np.radians(axis_deg))
    files = deepsense_files(level | {"rx_x": 100 + ground.real, "rx_y": ground.imag - 50})
    files = with_columns(files, unit2_height=ahead_m * np.cos(roll_rad) / 0.3048)
    with pytest.warns(UserWarning, match="unit2_height is taken as its height in feet"):
        site = load_sweeps(write_zip(tmp_path / "s.zip", files))
    assert site.position_m == pytest.approx(np.column_stack([ahead_m, along_m]), abs=0.2)
    site.save(tmp_path / "s.csv")
    assert_same_sweeps(load_sweeps(tmp_path / "s.csv"), site)


POWERS = [f"./scenario{site}/unit1/p.txt" for site in (32, 33)]
REFUSED = {
    "time series.*window of 8 sweeps": {f"unit1_pwr_60ghz_{n}": POWERS for n in range(1, 9)},
    "challenge.*unit2_loc_1, unit2_loc_2": dict.fromkeys(
        ["unit1_loc", "unit2_loc_1", "unit2_loc_2", "unit1_pwr_60ghz"], POWERS
    ),
    "mixes DeepSense's scenarios 32, 33": {"unit1_pwr_60ghz": POWERS, "seq_index": [1, 1]},
    "scenario 42 names no sweeps": {"unit1_rgb": POWERS, "unit1_radar": POWERS},
}


@pytest.mark.parametrize("message", REFUSED)
def test_another_layout_is_refused_for_what_it_is(tmp_path, message):
    files = {"scenario42.csv": table_text(REFUSED[message])}
    folder = write_folder(tmp_path / "site", files)
    for path in (folder, folder / "scenario42.csv", write_zip(tmp_path / "s.zip", files)):
        with pytest.raises(InputError, match=message):
            load_sweeps(path)


def test_a_scenario_s_own_index_goes_before_its_time_series(tmp_path):
    files = deepsense_files(SITE)
    files["all.csv"] = files.pop("scenario9.csv")
    files["a_series.csv"] = table_text(REFUSED["time series.*window of 8 sweeps"])
    assert_same_sweeps(load_sweeps(write_zip(tmp_path / "s.zip", files)), RIGHT)


def test_the_published_arrays_are_read_together(tmp_path):
    fixes = np.column_stack([in_degrees(SITE)[name] for name in FIXES])
    arrays = {
        "seq_index": SITE["route"].astype(float),
        "unit1_pwr_60ghz": SITE["power"],
        "unit1_loc": fixes[:, :2],
        "unit2_loc": fixes[:, 2:] + 1e-4,
        "unit2_loc_cal": np.column_stack([fixes[:, 2:], np.full(24, 350.0)]),
    }
    for name, array in arrays.items():
        np.save(tmp_path / f"scenario3_{name}_1-24.npy", array)
    file = tmp_path / "scenario3_unit1_pwr_60ghz_1-24.npy"
    assert_same_sweeps(load_sweeps(tmp_path), load_sweeps(SITE))
    np.save(tmp_path / "scenario31_unit1_pwr_60ghz_1-24.npy", SITE["power"][::-1])
    assert_same_sweeps(load_sweeps(file), load_sweeps(SITE))
    with pytest.raises(InputError, match=r"several sites: .*scenario31"):
        load_sweeps(tmp_path)
    np.save(tmp_path / "scenario3_seq_index_1-24.npy", np.ones(23))
    with pytest.raises(InputError, match="but there are 24 sweeps"):
        load_sweeps(file)
