"""Sweeps in other containers and under other names, and what their values give away."""

import bz2
import json
import lzma
import re
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_gym import Codebook, InputError, load_channels, load_sweeps
from mmw_gym.data.rays import _links
from mmw_gym.data.sweeps._accuracy import find_fix_lag
from mmw_gym.data.tables import _limits
from sweeps.sites import assert_same_sweeps, flat, road, simulated, table_text, without_fixes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
few = settings(max_examples=10, deadline=None, derandomize=True)
SITE = road(4, 12)
RIGHT = load_sweeps(SITE)
DBM = 10 * np.log10(SITE["power"]) - 90
OTHERS = {name: values for name, values in SITE.items() if name != "power"}


@pytest.fixture
def load(tmp_path):
    def load(table, **given):
        (tmp_path / "s.csv").write_text(table_text(table))
        return load_sweeps(tmp_path / "s.csv", **given)

    return load


def numbered(pattern, power=DBM, first=1):
    return {pattern.format(first + beam): column for beam, column in enumerate(power.T)}


@few
@given(st.floats(20, 35), st.floats(3, 60), st.sampled_from([(8, 16), (16, 16), (16, 64)]))
def test_positive_db_under_a_linear_name_is_pointed_out_and_a_setting_mends_it(peak, floor, array):
    site = road(antennas=array[0], beams=array[1])
    linear = 1 + (site["power"] - 1) * 10 ** (peak / 10) / 8
    in_db = site | {"power": floor + 10 * np.log10(linear)}
    with pytest.warns(UserWarning, match="look like dB.*--power-unit db"):
        misread = load_sweeps(in_db)
    assert_same_sweeps(load_sweeps(in_db, power_unit="db"), load_sweeps(site | {"power": linear}))
    assert (load_sweeps(in_db, power_unit="linear").snr == misread.snr).all()


@few
@given(st.floats(-6, 4), st.sampled_from([(8, 16), (16, 16), (16, 64), (64, 64)]))
def test_linear_powers_in_any_unit_raise_no_doubt(exponent, array):
    site = road(antennas=array[0], beams=array[1])
    scaled = load_sweeps(site | {"power": site["power"] * 10**exponent})
    assert_same_sweeps(scaled, load_sweeps(site))


def test_simulated_sweeps_are_linear_ordered_continuous_and_in_step():
    site = simulated(6)
    for scale in (1, 10, 30):
        with warnings.catch_warnings(action="ignore"):  # some routes are heard by a reflection
            loaded = load_sweeps(site | {"power": scale * site["power"]})
        assert not re.search("like dB|unrelated|continuous", " ".join(loaded.describe()["notes"]))
        assert find_fix_lag(loaded) is None


def test_large_linear_powers_under_a_db_name_are_pointed_out():
    with pytest.warns(UserWarning, match="flat floor.*--power-unit linear"):
        load_sweeps(OTHERS | {"power_db": 12 * SITE["power"]})


@few
@given(st.integers(0, 1000), st.sampled_from([16, 36, 64]))
def test_beams_out_of_order_are_pointed_out_and_a_setting_sorts_them(seed, beams):
    site = without_fixes(road(beams=beams, antennas=16))
    order = np.random.default_rng(seed).permutation(beams)
    shuffled = site | {"power": site["power"][:, order]}
    with pytest.warns(UserWarning, match="Neighbouring columns seem unrelated.*--beam-order"):
        as_given = load_sweeps(shuffled)
    assert_same_sweeps(load_sweeps(shuffled, beam_order=np.argsort(order)), load_sweeps(site))
    assert_same_sweeps(load_sweeps(shuffled, beam_order="file"), as_given)


@few
@given(st.integers(0, 1000), st.sampled_from([16, 64]))
def test_beams_that_do_not_overlap_are_in_order_though_the_second_best_is_another_path(seed, beams):
    random = np.random.default_rng(seed)
    directions = random.uniform(-1, 1, (60, 3, 1))
    gains = np.exp(2j * np.pi * random.random((60, 3, 1))) * [[1], [0.8], [0.6]]
    channel = (gains * np.exp(1j * np.pi * directions * np.arange(beams))).sum(axis=1)
    power = np.abs(np.fft.fft(channel) / beams) ** 2
    assert len(load_sweeps({"route": np.arange(60) // 10, "power": power})) == 60


def test_a_route_that_jumps_is_pointed_out():
    site = road(8, 40)
    site["rx_x"][::2] += 30
    with pytest.warns(UserWarning) as caught:
        load_sweeps(site)
    assert any("not continuous" in str(it.message) for it in caught)


@pytest.mark.parametrize("pattern", ["Beam {}", "b{}", "RSRP[{}] (dBm)", "rx1_rssi_{:02}", "{}"])
def test_numbered_columns_are_found_under_any_stem(load, pattern):
    assert_same_sweeps(load(OTHERS | numbered(pattern)), RIGHT)
    assert_same_sweeps(load_sweeps(OTHERS | numbered(pattern)), RIGHT)


def test_a_stem_that_states_no_unit_has_it_judged_aloud(load):
    with pytest.warns(UserWarning, match="state no unit, and are taken as linear"):
        assert_same_sweeps(load(OTHERS | numbered("beam{}", SITE["power"])), RIGHT)
    assert_same_sweeps(load(OTHERS | numbered("beam{} (mW)", SITE["power"])), RIGHT)


def test_of_two_stems_a_setting_names_one(load):
    both = OTHERS | numbered("noise_{}", 0 * DBM - 90) | numbered("rssi_{}")
    with pytest.raises(InputError, match=r"several candidates: noise, rssi.*--variable"):
        load(both)
    assert_same_sweeps(load(both, variable="rssi"), RIGHT)
    assert_same_sweeps(load(both, columns={"RSSI": "power_db"}), RIGHT)


def test_numbers_with_gaps_are_pointed_out(load):
    columns = OTHERS | numbered("s{}", DBM[:, :12]) | numbered("s{}", DBM[:, 12:], first=60)
    with pytest.warns(UserWarning, match="s1 to s63 have gaps"):
        assert_same_sweeps(load(columns), RIGHT)


def test_the_flag_column_renames_as_for_channels(mmw_gym_command):
    columns = {"Pass" if name == "route" else name: it for name, it in flat(SITE).items()}
    columns["left"] = columns.pop("power_0")
    Path("s.csv").write_text(table_text(columns))
    flags = "--column pass=route --column left=power_0"
    assert mmw_gym_command(f"sweeps s.csv {flags} --out t.csv").status == 0
    assert_same_sweeps(load_sweeps("t.csv"), RIGHT)
    assert "no column lap to rename" in mmw_gym_command("sweeps s.csv --column lap=route").err
    assert "cannot be renamed" in mmw_gym_command("sweeps s.csv --column pass=lap").err


@pytest.mark.parametrize("packed", [False, True])
def test_a_mat_file_is_read_by_its_variables(tmp_path, packed):
    path = tmp_path / "s.mat"
    scipy.io.savemat(path, OTHERS | {"rssi": DBM, "note": "text"}, do_compression=packed)
    assert_same_sweeps(load_sweeps(path), RIGHT)
    scipy.io.savemat(path, OTHERS | {"rssi": DBM.T, "phase": DBM}, do_compression=packed)
    with pytest.raises(InputError, match=r"rssi, phase.*--variable"):
        load_sweeps(path)
    assert_same_sweeps(load_sweeps(path, variable="rssi", beam_axis=0), RIGHT)


def test_a_npy_file_may_have_an_axis_of_routes(tmp_path):
    np.save(tmp_path / "s.npy", DBM.reshape(4, 12, 16))
    with pytest.raises(InputError, match="--beam-axis"):
        load_sweeps(tmp_path / "s.npy")
    with pytest.warns(UserWarning, match="Axis 0 is read as 4 routes"):
        site = load_sweeps(tmp_path / "s.npy", beam_axis=-1)
    assert_same_sweeps(site, load_sweeps(without_fixes(SITE)))


def test_a_wide_matrix_is_doubted_unless_another_column_counts_its_sweeps():
    site = without_fixes(road(2, 6, beams=300))
    assert load_sweeps(site).snr.shape == (12, 300)
    with pytest.warns(UserWarning) as caught:
        load_sweeps(site["power"])
    assert "12 sweeps of 300 beams. Set beam_axis" in str(caught[0].message)


def test_pairs_of_beams_are_numbered_with_the_first_axis_fastest(tmp_path):
    rsrp = np.random.default_rng(0).uniform(-90, -40, (3, 5, 20)).astype(np.float32)
    rsrp[1, 2, 4] = rsrp[:, :, 7] = -np.inf
    scipy.io.savemat(tmp_path / "s.mat", {"rsrp": rsrp, "setup": {"seed": 1}})
    with pytest.warns(UserWarning):
        site = load_sweeps(tmp_path / "s.mat", variable="rsrp", beam_axis=(0, 1))
    heard = [rsrp[:, :, user].ravel(order="F") for user in range(20) if user != 7]
    assert (site.power_db == heard).all()
    assert site.describe()["skipped_sweeps"] == 1


def test_power_db_has_no_floor_subtracted_and_keeps_the_order_of_the_source():
    site = load_sweeps(SITE | {"power": SITE["power"][:, ::-1]})
    assert site.power_db == pytest.approx(DBM[:, ::-1] + 90)


def test_a_list_column_of_parquet_has_the_limits_of_sweeps_and_not_of_paths(tmp_path, monkeypatch):
    path = tmp_path / "s.parquet"
    pyarrow.parquet.write_table(pa.table(SITE | {"power": SITE["power"].tolist()}), path)
    monkeypatch.setattr(_links, "MAX_PATHS", 100)
    assert_same_sweeps(load_sweeps(path), RIGHT)
    monkeypatch.setattr(_limits, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="more than 100 values"):
        load_sweeps(path)


HDF5 = b"\x89HDF\r\n\x1a\n" + bytes(100)
FORMATS = {
    "an HDF5 file.*h5py": HDF5,
    "MATLAB 7.3.*'-v7'": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(384) + HDF5,
    "MATLAB 4.*'-v7'": bytes(4) + b"\x02\0\0\0" * 4,
    "a pickle": b"\x80\x04\x95\0\0",
    "Feather.*to_parquet": b"ARROW1" + bytes(10),
    "bzip2.*Unpack": bz2.compress(b"a,b"),
    "xz.*Unpack": lzma.compress(b"a,b"),
}


@pytest.mark.parametrize("read", [load_sweeps, load_channels, Codebook])
@pytest.mark.parametrize("message", FORMATS)
def test_a_format_that_is_not_read_is_named_with_the_way_to_convert_it(tmp_path, read, message):
    (tmp_path / "file.mat").write_bytes(FORMATS[message])
    with pytest.raises(InputError, match=message):
        read(tmp_path / "file.mat")


def test_columns_of_attitude_point_to_beam_pairs():
    with pytest.warns(UserWarning, match="tx_tilt_deg.*--pairs.*--base-station"):
        load_sweeps(SITE | {"tx_tilt_deg": 10})


@pytest.mark.parametrize("lag", [-4, 3])
def test_a_lag_is_found_on_the_training_routes_and_a_setting_applies_it(mmw_gym_command, lag):
    right = road(8, 30, beams=32)
    late = right | {
        name: np.roll(right[name].reshape(8, 30), lag, axis=1).ravel() for name in ("rx_x", "rx_y")
    }
    tested = np.isin(right["route"], (3, 7))
    late["rx_x"][tested] = right["rx_x"][tested]
    late["rx_y"][tested] = right["rx_y"][tested]
    Path("s.csv").write_text(table_text(flat(late)))
    report = mmw_gym_command("sweeps s.csv --json").json
    assert report["fix_lag"]["rows"] == lag and f"--fix-lag {lag}," in report["notes"][-1]
    assert mmw_gym_command(f"sweeps s.csv --json --fix-lag {lag}").json["fix_lag"] is None

    mended = load_sweeps("s.csv", fix_lag=lag)
    kept = np.isin(np.tile(np.arange(30), 8) + lag, range(30))
    assert (np.isfinite(mended.to_arrays()["rx_y"]) == kept).all()
    assert (mended.to_arrays()["rx_y"] == right["rx_y"])[kept & ~tested].all()
    assert_same_sweeps(load_sweeps(load_sweeps(mended, antennas=8), antennas=16), mended)


def test_a_lag_counts_the_rows_that_were_skipped():
    site = SITE | {"power": SITE["power"].copy()}
    site["power"][2, 0] = np.nan
    with pytest.warns(UserWarning, match="skipped"):
        found = load_sweeps(site, fix_lag=1).to_arrays()["rx_y"]
    np.testing.assert_array_equal(found[:3], [SITE["rx_y"][1], np.nan, SITE["rx_y"][4]])


def test_a_description_lists_a_later_setting_only_if_it_is_set():
    released = "noise_floor median_snr_db field_of_view_deg antennas tx_azimuth_rad reverse_beams "
    released += "bearing_std_rad frame_s split_by test_share split_seed encoding"
    assert list(RIGHT.describe()["settings"]) == released.split()
    own = load_sweeps(SITE, beam_axis=1, fix_lag=1).describe()["settings"]
    assert own == json.loads(json.dumps(own)) and (own["beam_axis"], own["fix_lag"]) == ([1], 1)


@pytest.mark.parametrize(
    ("source", "given", "message"),
    [
        (flat(SITE), {"beam_axis": 0}, "applies only to a matrix"),
        (SITE, {"beam_axis": 2}, "does not fit"),
        (SITE, {"variable": "rssi"}, "no variable 'rssi'"),
        (SITE, {"beam_order": [0, 1]}, "each of the 16 beams"),
        (SITE, {"fix_lag": 12}, "longer than every route"),
        (without_fixes(SITE), {"fix_lag": 1}, "no positions"),
        (RIGHT, {"power_unit": "db"}, "applies while a file is read"),
    ],
)
def test_a_setting_that_does_not_fit_the_source_is_refused(source, given, message):
    with pytest.raises(InputError, match=message):
        load_sweeps(source, **given)
