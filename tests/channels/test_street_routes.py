"""The bundled routes, read here without our reader."""

import csv
import gzip
from importlib import resources
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import KDTree

from mmw_gym.data.rays._load import street_routes

FILE = resources.files("mmw_gym.data") / "bundled" / "street-routes.csv.gz"
ROUTES, FRAMES, FRAME_S = 240, 50, 0.04
LIGHT_M_S = 299_792_458
WAVELENGTH_M = LIGHT_M_S / 28e9
each_part = pytest.mark.parametrize("part", ["train", "test"])


@pytest.fixture(scope="module")
def paths():
    header, *rows = csv.reader(gzip.decompress(FILE.read_bytes()).decode().splitlines())
    text = dict(zip(header, zip(*rows, strict=True), strict=True))
    split = np.array(text.pop("split"))
    columns = {name: np.array([float(cell or "nan") for cell in text[name]]) for name in text}
    offset_m = np.column_stack([columns[f"rx_{axis}"] - columns[f"tx_{axis}"] for axis in "xyz"])
    return SimpleNamespace(
        **columns,
        split=split,
        offset_m=offset_m,
        gain=columns["gain_re"] + 1j * columns["gain_im"],
        step=np.rint(FRAMES * columns["route"] + columns["time_s"] / FRAME_S),
    )


@pytest.fixture(scope="module")
def frames(paths):
    """Arrays of [route, frame]."""
    steps, first = np.unique(paths.step, return_index=True)
    assert steps.tolist() == list(range(ROUTES * FRAMES))
    shape = ROUTES, FRAMES
    return SimpleNamespace(
        split=paths.split[first].reshape(shape),
        offset_m=paths.offset_m[first].reshape(*shape, 3),
        los=np.maximum.reduceat(paths.los, first).reshape(shape) == 1,
        strongest_db=20 * np.log10(np.maximum.reduceat(np.abs(paths.gain), first)).reshape(shape),
    )


def test_the_file_is_small_and_the_reader_finds_its_routes(frames):
    assert len(FILE.read_bytes()) < 3e6
    found = street_routes().describe()
    assert (found["routes"], found["frames"]) == (ROUTES, ROUTES * FRAMES)
    assert found["empty_frames"] == np.isnan(frames.strongest_db).sum() < 0.02 * ROUTES * FRAMES
    assert len(street_routes().route_labels("test")) == ROUTES / 4


def test_the_parts_are_a_metre_apart_and_cut_no_route(frames):
    assert (frames.split == frames.split[:, :1]).all()
    train, test = (frames.offset_m[frames.split == part] for part in ("train", "test"))
    assert KDTree(test).query(train)[0].min() >= 1


@each_part
def test_a_third_of_the_routes_lose_the_line_of_sight_and_regain_it(frames, part):
    los = frames.los[frames.split[:, 0] == part]
    seen_before = np.maximum.accumulate(los, axis=1)
    seen_after = np.maximum.accumulate(los[:, ::-1], axis=1)[:, ::-1]
    assert ((~los & seen_before).sum(axis=1) >= 3).mean() > 1 / 2
    assert ((~los & seen_before & seen_after).sum(axis=1) >= 3).mean() > 1 / 3


@each_part
def test_reflections_mostly_keep_a_blocked_link_usable(frames, part):
    level_db = frames.strongest_db - np.nanmedian(frames.strongest_db)
    assert (level_db[~frames.los & (frames.split == part)] > -15).mean() > 0.8


@each_part
def test_routes_vary_in_range_side_speed_and_heading(frames, part):
    offset_m = frames.offset_m[frames.split[:, 0] == part]
    range_m = np.linalg.norm(offset_m, axis=-1)
    assert range_m.min() < 8 and range_m.max() > 40 and 22 < np.median(range_m) < 28
    assert 0.3 < (offset_m[..., 1] > 0).mean() < 0.7
    velocity_m_s = np.diff(offset_m[..., 0] + 1j * offset_m[..., 1]) / FRAME_S
    assert 0.9 < np.abs(velocity_m_s).min() < 1.3 and 7.5 < np.abs(velocity_m_s).max() < 8.1
    headings = np.histogram(np.angle(velocity_m_s), 8, (-np.pi, np.pi))[0]
    assert headings.min() > 0.04 * headings.sum()


def test_everything_is_in_front_of_the_array(paths):
    assert paths.offset_m[:, 0].min() >= 5
    assert np.nanmax(np.abs(paths.aod_az_rad)) < np.pi / 2


def test_the_line_of_sight_is_that_of_free_space_with_its_phase(paths):
    direct = paths.los == 1
    offset_m = paths.offset_m[direct]
    range_m = np.linalg.norm(offset_m, axis=1)
    friis = WAVELENGTH_M / (4 * np.pi * range_m) * np.exp(-2j * np.pi * range_m / WAVELENGTH_M)
    np.testing.assert_allclose(paths.gain[direct], friis, rtol=0.01)
    np.testing.assert_allclose(LIGHT_M_S * paths.delay_s[direct], range_m, atol=1e-4)
    azimuth_rad = np.arctan2(offset_m[:, 1], offset_m[:, 0])
    np.testing.assert_allclose(paths.aod_az_rad[direct], azimuth_rad, atol=1e-4)


def test_no_path_is_doubled_and_strong_ones_do_not_flicker(paths):
    # A path is known by where it seems to come from: the transmitter's image in its walls.
    arrived = np.isfinite(paths.delay_s)
    level = np.sin(paths.aoa_zen_rad) * np.exp(1j * paths.aoa_az_rad)
    arrival = np.column_stack([level.real, level.imag, np.cos(paths.aoa_zen_rad)])
    image_m = paths.offset_m + LIGHT_M_S * paths.delay_s[:, None] * arrival
    points = np.column_stack([image_m, paths.step + 2 * paths.route])[arrived]
    tree = KDTree(points)
    assert not tree.query_pairs(0.01)
    strong = points[np.abs(paths.gain[arrived]) > 10 ** (-115 / 20)]
    next_frame, the_one_after = (
        np.isfinite(tree.query(strong + np.array([0, 0, 0, ahead]), distance_upper_bound=0.01)[0])
        for ahead in (1, 2)
    )
    assert next_frame.mean() > 0.9
    # Not none: Sionna drops a path whose two bounces, in a corner, are under 1 cm apart.
    assert (the_one_after & ~next_frame).mean() < 1 / 2000
