"""DeepSense 6G's layout, as a folder, an index and a zip."""

import zipfile

import numpy as np
import pytest

from mmw_gym import InputError, load_sweeps
from mmw_gym.data.sweeps.deepsense import _deepsense
from sweeps.sites import assert_same_sweeps, deepsense_files, road, write_folder, write_zip

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SITE = road(4, 6)
FILES = deepsense_files(SITE)
POWER_3, FIX_3 = "unit1/mmWave_data/mmWave_power_3.txt", "unit2/GPS_data/gps_location_3.txt"


@pytest.fixture(params=["folder", "zip"])
def load(request, tmp_path):
    def load(files):
        files = {name: text for name, text in files.items() if text is not None}
        if request.param == "zip":
            return load_sweeps(write_zip(tmp_path / "download", files))
        return load_sweeps(write_folder(tmp_path / "site", files))

    return load


def with_index(old, new, files=FILES):
    assert old in files["scenario9.csv"]
    return files | {"scenario9.csv": files["scenario9.csv"].replace(old, new)}


def assert_is_the_site(site):
    assert_same_sweeps(site, load_sweeps(SITE, frame_s=0.111))


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_scenario_gives_its_sweeps_without_camera_files(load, calibrated):
    assert_is_the_site(load(deepsense_files(SITE, calibrated)))


def test_the_index_or_a_folder_above_it_may_be_named(tmp_path):
    others = {"scenario9_dev_train.csv": FILES["scenario9.csv"], "resources/boxes.csv": "a,b\n"}
    folder = write_folder(tmp_path / "Scenario9" / "DEV", FILES | others)
    for path in (folder / "scenario9.csv", folder, tmp_path):
        assert_is_the_site(load_sweeps(path))


def test_the_index_s_columns_may_be_written_as_words(load):
    assert_is_the_site(load(with_index("unit1_pwr_60ghz", "Unit1 Pwr 60GHz")))


def test_a_zip_is_read_in_place(tmp_path, monkeypatch):
    path = write_zip(tmp_path / "s.zip", FILES | {"unit1/camera_data/image_0.jpg": "x"})
    opened, real = [], zipfile.ZipFile.open
    monkeypatch.setattr(
        zipfile.ZipFile, "open", lambda self, it: opened.append(it.filename) or real(self, it)
    )
    assert len(load_sweeps(path)) == 24
    assert list(tmp_path.iterdir()) == [path]
    assert {name.rpartition(".")[2] for name in opened} == {"csv", "txt"}


def test_files_from_windows_are_read(load):
    files = with_index("./unit2/GPS_data/gps_", r".\unit2\gps_data\GPS_")
    files[POWER_3] = "\ufeff" + files[POWER_3].replace("\n", "\r\n").replace(".", ",")
    files[FIX_3] = files[FIX_3].replace("\n", ", ", 1)
    assert_is_the_site(load(files))


@pytest.mark.parametrize(
    "stamps",
    [
        ["['23-59-59-900']", "['00-00-00-11']", "['00-00-00-122']"],
        ["02:10:15-900000", "02:10:16-11000", "02:10:16-122000"],
        ["02:10:15.9", "02:10:16.011", "02:10:16.122"],
    ],
)
def test_time_stamps_are_read_in_each_release_s_form(load, stamps):
    files = deepsense_files(road(2, 3))
    header, *rows = files["scenario9.csv"].splitlines()
    rows = [f"{row.rpartition(',')[0]},{it}" for row, it in zip(rows, 2 * stamps, strict=True)]
    site = load(files | {"scenario9.csv": "\n".join([header, *rows])})
    assert site.time_s == pytest.approx([0, 0.111, 0.222] * 2)


@pytest.mark.parametrize("stamp", ["16-45-05-799", "soon"])
def test_useless_time_stamps_are_set_aside_with_a_warning(load, stamp):
    with pytest.warns(UserWarning, match="time stamps are not used.*line 3"):
        site = load(with_index("16-45-05-910", stamp))
    assert site.time_s[:3] == pytest.approx([0, 0.1, 0.2])


@pytest.mark.parametrize("text", ["nan\n" + "1\n" * 15, ""])
def test_a_sweep_with_missing_powers_is_skipped(load, text):
    with pytest.warns(UserWarning, match="skipped: 1 of 24, the first at line 5"):
        site = load(FILES | {POWER_3: text})
    assert site.time_s[:5] == pytest.approx(0.111 * np.array([0, 1, 2, 4, 5]))


@pytest.mark.parametrize("text", [None, "", "nan\nnan\n", "0\n0\n"])
def test_a_sweep_with_no_fix_is_kept(load, text):
    with pytest.warns(UserWarning, match="without a position: 1 of 24, the first at line 5"):
        assert len(load(FILES | {FIX_3: text})) == 24


def test_a_missing_calibrated_fix_gives_way_to_the_raw_one(load):
    files = deepsense_files(SITE, True) | {FIX_3.replace("GPS_data", "GPS_data_calibrated"): None}
    with pytest.warns(UserWarning, match="1 sweeps have no unit2_loc_cal"):
        assert_is_the_site(load(files | {FIX_3: FILES[FIX_3]}))


FAULTS = {
    "line 5, column unit1_pwr_60ghz: the file .*power_3.txt' is absent": FILES | {POWER_3: None},
    "line 5, .*power_3.txt' has 15 powers, but .* line 2 has 16": FILES | {POWER_3: "1\n" * 15},
    "line 5, column unit1_pwr_60ghz: -60 is negative.*dB": FILES | {POWER_3: "-60\n" * 16},
    "line 5, .* holds 'high', which is not a number": FILES | {POWER_3: "high\n"},
    "line 5, column unit2_loc: .*swapped": FILES | {FIX_3: "-111.93\n33.42\n"},
    "several indexes": FILES | {"scenario8.csv": FILES["scenario9.csv"]},
    "not a DeepSense 6G scenario": FILES | {"scenario9.csv": "a,b\n"},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_row(load, message):
    with pytest.raises(InputError, match=message):
        load(FAULTS[message])


@pytest.mark.parametrize("name", [POWER_3, FIX_3])
@pytest.mark.parametrize("cell", ["../p.txt", "unit1/../../p.txt", r"..\p.txt", "C:/p.txt", "{}"])
def test_a_cell_that_points_outside_the_folder_is_refused(load, tmp_path, name, cell):
    (tmp_path / "p.txt").write_text(FILES[name])
    with pytest.raises(InputError, match=r"line 5, .* points outside the scenario's folder"):
        load(with_index(f"./{name}", cell.format(tmp_path / "p.txt")))


@pytest.mark.parametrize("name", [POWER_3, "unit1/mmWave_data"])
def test_a_link_may_lead_only_within_the_folder(tmp_path, name):
    folder = write_folder(tmp_path / "site", FILES)
    (folder / name).symlink_to((folder / name).rename(folder / "moved"))
    assert_is_the_site(load_sweeps(folder))
    (folder / "moved").symlink_to((folder / "moved").rename(tmp_path / "moved"))
    with pytest.raises(InputError, match="points outside"):
        load_sweeps(folder)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_TOTAL_BYTES", "MAX_INDEX_BYTES"])
def test_limits_are_checked_before_a_sweep_is_unpacked(tmp_path, monkeypatch, limit):
    path = write_zip(tmp_path / "s.zip", FILES)
    monkeypatch.setattr(_deepsense, limit, 300)
    monkeypatch.setattr(_deepsense, "_numbers", lambda *_: pytest.fail("A file was unpacked."))
    with pytest.raises(InputError, match="limit"):
        load_sweeps(path)


def test_a_damaged_zip_is_named(tmp_path):
    path = write_zip(tmp_path / "s.zip", FILES)
    whole = path.read_bytes()
    at = whole.index(POWER_3.encode()) + len(POWER_3) + 20
    for content in (whole[: len(whole) // 2], whole[:at] + b"\xff" * 8 + whole[at + 8 :]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            load_sweeps(path)


def test_a_large_folder_shows_progress(load, capsys, monkeypatch):
    load(FILES)
    assert not capsys.readouterr().err
    monkeypatch.setattr(_deepsense, "_PROGRESS_FROM_ROWS", 24)
    load(FILES)
    shown = capsys.readouterr()
    assert "50%" in shown.err and "100%" in shown.err and not shown.out
