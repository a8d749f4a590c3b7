"""Recordings in the layouts of real apps, all made from one walk whose attitudes are known."""

import json
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from mmw_gym import InputError, load_motion
from mmw_gym.cli._app import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAMPLE = Path(__file__).parents[1] / "samples" / "motion-1.csv"

TIME = np.arange(400) / 50
ANGLES = np.column_stack([TIME, -0.4 + 0.1 * np.sin(6 * TIME), 0.2 * np.cos(TIME)])
TRUTH = Rotation.from_euler("ZYX", ANGLES).as_matrix()
ANGLES[:, 0] = (ANGLES[:, 0] + np.pi) % (2 * np.pi) - np.pi
# Android's x is the handset's right, and its y the top edge.
ANDROID = np.stack([-TRUTH[..., 1], TRUTH[..., 0], TRUTH[..., 2]], axis=-1)
X, Y, Z, W = Rotation.from_matrix(ANDROID).as_quat().T
ZERO = 0 * TIME
TUM = [TIME + 1_305_031_098, ZERO, ZERO, ZERO, X, Y, Z, W]
# As Android's sources compute them: SensorManager.getOrientation, and the old orientation sensor.
R = ANDROID.transpose(1, 2, 0)
GET_ORIENTATION = [np.arctan2(R[0, 1], R[1, 1]), np.arcsin(-R[2, 1]), np.arctan2(-R[2, 0], R[2, 2])]
OLD_SENSOR = [np.arctan2(-R[1, 0], R[0, 0]), np.arctan2(-R[2, 1], R[2, 2]), np.arcsin(R[2, 0])]
IOS = [-GET_ORIENTATION[0], -GET_ORIENTATION[1], GET_ORIENTATION[2]]
DATES = np.datetime64("2024-05-31T23:59:57") + np.rint(1e3 * TIME).astype("timedelta64[ms]")

LAYOUTS = {
    "TUM": ("# ground truth\n# timestamp tx ty tz qx qy qz qw", " ", TUM),
    "TUM with no header": ("# the time of a walk", " ", TUM),
    "TUM with tabs": ("# timestamp tx ty tz qx qy qz qw", "\t", TUM),
    "a wordy comment": ("# Format: time x y z qw qx qy qz (in SI)", ", ", [*TUM[:4], W, X, Y, Z]),
    "a pasted comment": ("#\xa0t\xa0qw\xa0qx\xa0qy\xa0qz", " ", [TIME, W, X, Y, Z]),
    "scalar first": ("time_s,qw,qx,qy,qz", ",", [TIME, W, X, Y, Z]),
    "numbered": ("t;q0;q1;q2;q3", ";", [1e3 * TIME, W, X, Y, Z]),
    "dates": ("time,quat.w,quat.x,quat.y,quat.z", ",", [DATES, W, X, Y, Z]),
    "EuRoC": (
        "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], "
        "q_RS_z [], b_w_RS_S_x [rad s^-1]",
        ",",
        [1.4e18 + 1e9 * TIME, ZERO, ZERO, ZERO, W, X, Y, Z, ZERO],
    ),
    "Sensor Logger": (
        "time,seconds_elapsed,qz,qy,qx,qw,roll,pitch,yaw",
        ",",
        [1.7e18 + 1e9 * TIME, TIME, Z, Y, X, W, *GET_ORIENTATION[::-1]],
    ),
    "phyphox": (
        '"Time (s)","w","x","y","z","Direct (°)","Yaw (°)","Pitch (°)","Roll (°)"',
        ",",
        [TIME, W, X, Y, Z, ZERO, ZERO, ZERO, ZERO],
    ),
    "SensorLog": (
        "loggingTime(txt),accelerometerTimestamp_sinceReboot(s),motionTimestamp_sinceReboot(s),"
        "motionQuaternionX(R),motionQuaternionY(R),motionQuaternionZ(R),motionQuaternionW(R)",
        ",",
        [DATES, ZERO, TIME + 900, X, Y, Z, W],
    ),
    "AndroSensor": (
        "sep=;\nLOCATION ORIENTATION (°);ORIENTATION Z (azimuth °);ORIENTATION X (pitch °);"
        "ORIENTATION Y (roll °);Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS",
        ";",
        [ZERO, *np.degrees(OLD_SENSOR), 1e3 * TIME, DATES],
    ),
    "Android's angles": ("time_ms,azimuth,pitch,roll", ",", [1e3 * TIME, *GET_ORIENTATION]),
    "iOS's angles": ("t,motionYaw(rad),motionPitch(rad),motionRoll(rad)", ",", [TIME, *IOS]),
    "a row of units": (
        "time,bearing,downtilt,slant\nms,deg,deg,deg",
        ",",
        [1e3 * TIME, *np.degrees(ANGLES.T)],
    ),
}


def written(folder, header, delimiter, columns):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    path = folder / "walk.txt"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


def quaternions(**changes):
    return {"time_s": TIME, "qw": W, "qx": X, "qy": Y, "qz": Z} | changes


def angles(unit, values):
    names = (f"{name}_{unit}" for name in ("bearing", "downtilt", "slant"))
    return {"time_s": TIME} | dict(zip(names, values.T, strict=True))


def with_value(column, value, row=7):
    return np.where(np.arange(len(column)) == row, value, column)


def assert_is_the_walk(motion):
    np.testing.assert_allclose(motion.time_s, TIME, atol=1e-6)
    np.testing.assert_allclose(motion.attitudes, TRUTH, atol=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_attitudes(tmp_path, layout):
    assert_is_the_walk(load_motion(written(tmp_path, *LAYOUTS[layout])))


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (np.transpose(TUM), {}),
        (pa.table(quaternions()), {}),
        (angles("rad", ANGLES), {}),
        ({"time": DATES, "quaternion": np.c_[W, X, Y, Z]}, {"quaternion_order": "wxyz"}),
        (np.c_[TIME, Rotation.from_matrix(TRUTH).as_quat()], {"axes": "handset"}),
        (
            dict(zip(["t", "yaw", "pitch", "roll"], [TIME, *ANGLES.T], strict=True)),
            {"axes": "handset"},
        ),
    ],
)
def test_arrays_give_the_same_attitudes(source, settings):
    assert_is_the_walk(load_motion(source, **settings))


def test_numpys_and_matlabs_files_give_the_same_attitudes(tmp_path):
    np.save(tmp_path / "walk.npy", np.transpose(TUM))
    savemat(tmp_path / "walk.mat", quaternions())
    assert_is_the_walk(load_motion(tmp_path / "walk.npy"))
    assert_is_the_walk(load_motion(tmp_path / "walk.mat"))


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.permutations(list(quaternions())), st.integers(0, 2**32 - 1), st.floats(0.98, 1.02))
def test_the_columns_order_and_the_quaternions_signs_and_lengths_change_nothing(order, seed, size):
    factors = size * np.random.default_rng(seed).choice([-1, 1], len(TIME))
    columns = {name: values * factors for name, values in quaternions().items()} | {"time_s": TIME}
    motion = load_motion({name: columns[name] for name in order})
    assert_is_the_walk(motion)
    assert motion.describe()["digest"] == load_motion(quaternions()).describe()["digest"]


def test_a_world_with_y_up_is_noticed_and_can_be_stated():
    y_up = np.stack([ANDROID[:, 0], ANDROID[:, 2], -ANDROID[:, 1]], axis=1)
    with pytest.warns(UserWarning, match="y up"):
        motion = load_motion(np.c_[TIME, Rotation.from_matrix(y_up).as_quat()])
    assert_is_the_walk(load_motion(motion, up="y"))


@pytest.mark.parametrize(
    ("layout", "settings", "assumed"),
    [
        ("TUM", {}, ["axes are not stated"]),
        ("TUM", {"axes": "android"}, []),
        ("TUM with no header", {"axes": "android"}, ["order is not stated"]),
        ("numbered", {"axes": "android"}, ["order is not stated", "milliseconds"]),
        ("Android's angles", {"axes": "android"}, ["taken as radians", "senses"]),
        ("a row of units", {}, []),
    ],
)
def test_what_a_file_does_not_state_is_warned_of(tmp_path, layout, settings, assumed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        motion = load_motion(written(tmp_path, *LAYOUTS[layout]), **settings)
        assert load_motion(motion) is motion
    assert len(caught) == len(motion.describe()["assumptions"]) == len(assumed)
    for warning, words in zip(caught, assumed, strict=True):
        assert words in str(warning.message)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (quaternions(qw=with_value(W, 3)), "line 9: the quaternion has the length"),
        (quaternions(qw=with_value(W, np.inf)), "line 9: the attitude is not finite"),
        (quaternions(time_s=with_value(TIME, TIME[6])), "line 9, column time_s: .* repeats"),
        (quaternions(time_s=with_value(TIME, 0.01)), "line 9, column time_s: .* backward"),
        (quaternions(time_s=with_value(TIME, np.nan)), "line 9, column time_s: .* missing"),
        (quaternions(time_s=1e3 * TIME), "20 s apart.* time_ms"),
        (quaternions(qw=W * np.nan), "0 of 400 rows"),
        (quaternions(mmw_gym_format=ZERO + 2), "format 2 is newer"),
        (angles("rad", np.degrees(ANGLES)), "line 8, column bearing_rad: .* _deg"),
        (angles("deg", ANGLES), "line 160, column bearing_deg: .* not degrees"),
        ({"time_s": TIME, "qx": X, "qy": Y, "qz": Z}, "no whole quaternion"),
        ({"qw": W, "qx": X, "qy": Y, "qz": Z}, "no column of times"),
        ({"a": TIME, "b": W, "c": X, "d": Y, "e": Z}, "no line names its columns"),
    ],
)
def test_bad_input_is_named_with_its_line(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        load_motion(written(tmp_path, ",".join(columns), ",", columns.values()))


@pytest.mark.parametrize("setting", [{"axes": "android"}, {"quaternion_order": "wxyz"}])
def test_a_setting_that_the_columns_settle_is_refused(setting):
    with pytest.raises(InputError, match="does not apply"):
        load_motion(SAMPLE, **setting)


def test_lost_rows_are_skipped_and_make_a_gap():
    report = load_motion(quaternions(qx=np.where((TIME > 1) & (TIME < 2), np.nan, X))).describe()
    assert (report["skipped_rows"], report["gaps"], report["longest_gap_s"]) == (49, 1, 1.0)


def test_a_steady_turn_is_reported_at_its_rate():
    steady = np.c_[50 * TIME, ZERO - 20, ZERO]
    report = load_motion(angles("deg", steady)).describe()
    assert report["median_turn_deg_s"] == report["p95_turn_deg_s"] == 50
    assert report["median_top_edge_elevation_deg"] == 20


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".csv.gz", ".parquet", ".npz"])
def test_a_saved_recording_comes_back_with_no_assumption(tmp_path, suffix):
    motion = load_motion(quaternions())
    motion.save(tmp_path / f"walk{suffix}")
    again = load_motion(tmp_path / f"walk{suffix}")
    assert_is_the_walk(again)
    assert again.describe()["assumptions"] == []
    assert again.describe()["digest"] == motion.describe()["digest"]


def test_the_sample_of_format_1_opens():
    time_s = np.arange(61) / 4
    expected = Rotation.from_euler(
        "ZYX", np.c_[30 * time_s, -20 + 0 * time_s, time_s], degrees=True
    )
    motion = load_motion(SAMPLE)
    assert motion.time_s.tolist() == time_s.tolist()
    np.testing.assert_allclose(motion.attitudes, expected.as_matrix(), atol=1e-12)


def test_the_command_reports_what_it_assumed_and_converts(tmp_path, capsys):
    path = written(tmp_path, *LAYOUTS["TUM"])
    for flags in (["--out", str(tmp_path / "ours.csv")], ["--json", "--motion-axes", "handset"]):
        with pytest.raises(SystemExit, match="0"):
            main(["motion", str(path), *flags])
    table, brace, rest = capsys.readouterr().out.partition("{")
    assert "axes are not stated" in " ".join(table.split())
    assert json.loads(brace + rest)["settings"]["axes"] == "handset"
    assert_is_the_walk(load_motion(tmp_path / "ours.csv"))
