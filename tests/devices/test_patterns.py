"""Pattern tables as devices: reading, interpolating, writing, and the command."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.io import savemat

from explicit_arrays import random_directions
from mmw_gym import Device, InputError, Panel
from mmw_gym.data.patterns import _rows
from mmw_gym.devices._catalogue import find_device
from mmw_gym.devices._directions import unit_vectors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAMPLE = Path(__file__).parents[1] / "samples" / "patterns-1.csv"
HEADER = "beam,azimuth_deg,elevation_deg,gain_dbi"
SQUARE = [("a", azimuth, elevation, 3) for azimuth in (-10, 0, 10) for elevation in (0, 10)]


def table(folder, rows, header=HEADER):
    path = folder / "patterns.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def gains_db(device, azimuth_deg, elevation_deg):
    return 10 * np.log10(device.gains(unit_vectors(azimuth_deg, elevation_deg)))


def test_the_first_format_of_pattern_table_opens():
    device = find_device(SAMPLE, "base_station")
    assert (len(device.beams), len(device.broadcast_beams), device.panels) == (2, 1, ())
    assert device.beams[1].direction == pytest.approx((3**0.5 / 2, 0.5, 0))
    assert gains_db(device, 15, 10) == pytest.approx([-0.5, 7, 3.5], abs=1e-4)
    assert gains_db(device, 60, -20) == pytest.approx([-13, 2, -1.5], abs=1e-4)
    assert gains_db(device, [61, 0, 180], [0, 21, 0]) == pytest.approx(np.full((3, 3), -13), 1e-5)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from([(-180, 180), (0, 360), (-360, 0)]))
def test_decibels_are_interpolated_on_any_grid_in_any_order(tmp_path_factory, seed, turn):
    rng = np.random.default_rng(seed)
    azimuths = rng.integers(-180, 180) + np.cumsum(rng.integers(5, 30, 7))
    elevations = np.sort(rng.choice(np.arange(-89, 90), 4, replace=False))
    levels = rng.uniform(-20, 20, (7, 4, 12)).round(2)
    written = (azimuths - turn[0]) % 360 + turn[0]
    rows = [(k, written[i], elevations[j], levels[i, j, k]) for i, j, k in np.ndindex(7, 4, 12)]
    shuffled = [rows[index] for index in rng.permutation(len(rows))]
    device = Device.load(table(tmp_path_factory.mktemp("grid"), shuffled))
    points = rng.uniform((azimuths[0] - 30, -90), (azimuths[-1] + 30, 90), (200, 2))
    outside = {"bounds_error": False, "fill_value": levels.min()}
    expected = RegularGridInterpolator((azimuths, elevations), levels, **outside)(points)
    assert gains_db(device, *points.T) == pytest.approx(np.tile(expected, 2), abs=1e-3)
    device.save(copy := tmp_path_factory.mktemp("copy") / "copy.csv")
    assert Device.load(copy) == device == pickle.loads(pickle.dumps(device))


@pytest.mark.parametrize("azimuths", [range(0, 360, 10), range(-180, 181, 10), range(5, 360, 10)])
def test_a_table_that_goes_all_the_way_round_has_no_seam(tmp_path, azimuths):
    rows = [(0, a, e, 10 * np.sin(np.radians(a))) for a in azimuths for e in (-90, 90)]
    device = Device.load(table(tmp_path, rows))
    around = np.arange(-180, 181)
    expected = 10 * np.sin(np.radians(around))
    assert gains_db(device, around, 0)[:, 0] == pytest.approx(expected, abs=0.04)
    assert not any("leaves out" in note for note in device.notes)


def test_what_was_assumed_reaches_the_user(tmp_path):
    rows = [(7, a, e, 30 + a / 10, "x") for a in range(-90, 91, 10) for e in range(0, 31, 10)]
    rows[38] = (7, 0, 20, "", "x")
    del rows[5]
    path = table(tmp_path, rows, "beam,azimuth_deg,elevation_deg,gain_db,phase")
    said = r"no absolute level.*26.06 dBi.*87.5% of the sphere.*2 of the grid's 76.*not read: phase"
    with pytest.warns(UserWarning, match=said):
        device = find_device(path, "base_station")
    peak_dbi = 10 * np.log10(64) + 8
    assert gains_db(device, [0, -80], [20, 10])[:, 0] + [9, 17] == pytest.approx(peak_dbi)
    assert device.beams == device.broadcast_beams
    for given_as in (path, device):
        handset = find_device(given_as, "handset")
        assert gains_db(handset, 90, 0)[0] == pytest.approx(10 * np.log10(4) + 5)
        assert handset != device


@pytest.mark.parametrize(
    "header",
    [
        "Beam,Azimuth (°),Elevation (°),Gain (dBi)",
        "beam,azimuth,elevation,gain\n-,deg,deg,dBi",
        "# a title\n\nbeam,azimuth_deg,elevation_deg,gain_dbi\n,deg,deg,dBi",
    ],
)
def test_dbi_is_absolute_however_the_header_says_it(tmp_path, header):
    assert gains_db(Device.load(table(tmp_path, SQUARE, header)), 0, 0) == pytest.approx([3, 3])


def test_rounded_radians_read_as_degrees_do(tmp_path):
    angles = [(a, e) for a in range(-180, 181, 30) for e in (-90, 0, 90)]
    rows = [(0, *np.radians([a, e]).round(4), abs(a) / 10) for a, e in angles]
    device = Device.load(table(tmp_path, rows, "beam,azimuth_rad,elevation_rad,gain_dbi"))
    assert gains_db(device, [45, 180], 10)[:, 0] == pytest.approx([4.5, 18], abs=0.01)


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.csv.gz", "t.parquet", "t.npz"])
def test_a_table_survives_every_form(tmp_path, name):
    device = Device.load(SAMPLE)
    device.save(tmp_path / name)
    assert Device.load(tmp_path / name) == device


@pytest.mark.parametrize("device", [Device.base_station(), Device.handset()])
def test_a_default_device_at_two_degrees_keeps_its_main_lobes(tmp_path, device):
    device.save(tmp_path / "table.npz")
    copy = Device.load(tmp_path / "table.npz")
    assert copy.notes == ()
    assert [beam.label for beam in copy.beams] == [beam.label for beam in device.beams]
    assert len(copy.broadcast_beams) == len(device.broadcast_beams)
    directions = random_directions(np.random.default_rng(0), 3000)
    exact = device.gains(directions)
    lobes = exact > exact.max(axis=0) / 4
    # A chord errs by step² / 8 times the curvature: 0.18 dB an axis, 6 dB down 8 antennas' lobe.
    assert np.abs(10 * np.log10(copy.gains(directions) / exact))[lobes].max() < 0.36


def changed(row, column, value):
    rows = [list(cells) for cells in SQUARE]
    rows[row][column] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "header", "cause"),
    [
        ([], HEADER, "has no rows"),
        (SQUARE[:4], HEADER, "line 2.*too few points: 2 in azimuth"),
        (SQUARE[::2], HEADER, "line 2.*Repeat a level cut"),
        ([*SQUARE, ("b", 0, 0, 1)], HEADER, "line 8.*'b' has too few points"),
        ([*SQUARE, SQUARE[1]], HEADER, "line 8.*already has this direction at line 3"),
        (changed(2, 2, 120), HEADER, "line 4, column elevation_deg.*zenith"),
        (changed(2, 1, 400), HEADER, "line 4, column azimuth_deg.*one turn"),
        (changed(3, 1, ""), HEADER, "line 5.*azimuth is missing"),
        (changed(3, 0, ""), HEADER, "line 5, column beam"),
        (changed(4, 3, "high"), HEADER, "line 6, column gain_dbi: 'high' is not a number"),
        (changed(4, 3, "inf"), HEADER, "line 6.*not a plausible gain"),
        (changed(4, 3, 400), HEADER, "line 6.*name the column gain_db"),
        ([(*row[:3], "nan") for row in SQUARE], HEADER, "has a gain"),
        ([(0, a / 10, e / 10, 1) for _, a, e, _ in SQUARE], HEADER, "look like radians"),
        (SQUARE, HEADER.replace("azimuth_deg", "azimuth_rad"), "line 2.*name the column azimuth_d"),
        (SQUARE, HEADER.replace("gain_dbi", "power"), "line 1: the column gain_db or gain_dbi"),
        (SQUARE, HEADER + ",gain_db", "2 columns give gain_db"),
        ([(0, n, n * 7 % 50, 1) for n in range(50)], HEADER, "lie on no grid"),
        ([(*row, row[2] > 0) for row in SQUARE], HEADER + ",broadcast", "line 3.*other flag"),
        ([(*row, "yes") for row in SQUARE], HEADER + ",broadcast", "none can carry data"),
        ([(*row, 2) for row in SQUARE], HEADER + ",broadcast", "line 2.*'2' is not 1 or 0"),
        ([(*row, 0) for row in SQUARE], HEADER + ",broadcast", "no broadcast beam"),
        ([(*row, 2) for row in SQUARE], HEADER + ",mmw_gym_format", "Update mmw-gym"),
        ([(n, *row[1:]) for n in range(1025) for row in SQUARE], HEADER, "limit is 1,024"),
        ([(n, 0, 0, 0) for n in range(2049)], HEADER, "line 2050.*limit is 2,048"),
    ],
)
def test_a_wrong_table_is_refused_with_its_row(tmp_path, rows, header, cause):
    with pytest.raises(InputError, match=f"patterns.csv.*{cause}"):
        find_device(table(tmp_path, rows, header), "base_station")


def test_a_table_beyond_the_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(_rows, "MOST_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        Device.load(table(tmp_path, [("not", "a", "row")] * 1200))


def test_a_file_of_columns_names_the_index_of_a_wrong_row(tmp_path):
    columns = dict(zip(HEADER.split(","), zip(*changed(2, 2, 120), strict=True), strict=True))
    np.savez(tmp_path / "t.npz", **columns)
    with pytest.raises(InputError, match="index 2, column elevation_deg"):
        Device.load(tmp_path / "t.npz")


def test_matlabs_column_vectors_read_as_the_text_does(tmp_path):
    rows = np.genfromtxt(SAMPLE, delimiter=",", names=True)
    savemat(tmp_path / "t.mat", {name: rows[name] for name in rows.dtype.names}, oned_as="column")
    assert Device.load(tmp_path / "t.mat") == Device.load(SAMPLE)


def test_the_command_measures_coverage_as_a_closed_form_does(mmw_gym_command):
    """A lone element is within 3 dB of its peak inside a cone of nearly half its width."""
    Device([Panel(rows=1, columns=1, element_width_deg=40, beams={})]).save("element.toml")
    figures = mmw_gym_command("device element.toml --json").json["coverage"]
    assert figures["broadcast_beams"] is None
    assert (figures["beams"]["peak_dbi"], figures["beams"]["median_dbi"]) == pytest.approx((8, -22))
    cone = (1 - np.cos(np.radians(20))) / 2
    assert figures["beams"]["share_within_3_db"] == pytest.approx(cone, rel=0.02)


def test_the_command_converts_lists_and_draws(mmw_gym_command):
    written = mmw_gym_command("device handset --out h.csv --step-deg 10 --beams --json").json
    assert written["beam_list"][5]["azimuth_deg"] == pytest.approx(77.5, abs=0.01)
    assert len(Path("h.csv").read_text().splitlines()) == 1 + 12 * 37 * 19
    shown = mmw_gym_command("device h.csv --end handset --beams --map h.png")
    assert "h.csv: a pattern table" in shown.out
    assert Path("h.png").read_bytes().startswith(b"\x89PNG")
    assert "leaves out" in mmw_gym_command("device", SAMPLE).out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing.csv", "does not exist"),
        ("handset --end base-station", "no broadcast beam"),
        ("handset --step-deg 5", "only with --out"),
        ("handset --out h.csv --step-deg 7", "divide 180"),
        ("base-station --out h.csv --step-deg 0.1", "Choose a larger step"),
        ("handset --out h.toml --step-deg 5", "Leave it unset"),
        ("handset --out h.xlsx", "Cannot tell what to write"),
        ("handset --map h.bmp", "kind of picture"),
        ("patterns.csv --out h.toml", "no panels"),
        ("patterns.csv --out ./patterns.csv", "would overwrite"),
    ],
)
def test_the_command_refuses_and_writes_nothing(mmw_gym_command, tmp_path, line, cause):
    table(tmp_path, SQUARE)
    finished = mmw_gym_command(f"device {line}")
    assert (finished.status, cause in finished.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["patterns.csv"]
