"""What Sionna RT leaves out of its paths, and what each of DeepMIMO's converters leaves in."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from channels.sites import (
    assert_same_paths,
    columns_of,
    deepmimo_matrices,
    ends_of,
    gain_of,
    load_and_listen,
    path_row,
    random_site,
    seeded,
    sionna_paths,
    write_deepmimo,
)
from mmw_gym import InputError, Radio, load_channels
from mmw_gym.scenarios._projection import link_table, route_table

SITE = random_site(4)
AODT = "Aerial Omniverse Digital Twin"
pytestmark = pytest.mark.filterwarnings("error")


def scene_of(rows, orientation):
    device = SimpleNamespace(position=ends_of(rows, "tx")[0], orientation=orientation)
    return SimpleNamespace(transmitters={"tx": device})


def direction_cosines(channels):
    paths = link_table(channels, Radio(), None).paths
    return paths["u_tx"][np.argsort(paths["length_m"])]


@seeded(15)
@given(st.floats(-7, 7), st.floats(-1.5, 1.5), st.sampled_from([0, np.pi]))
def test_the_array_faces_as_the_scenes_transmitter_does(yaw, pitch, roll):
    scene = scene_of(SITE, (yaw, pitch, roll))
    channels, heard = load_and_listen(sionna_paths(SITE), scene=scene)
    assert all("behind" in text for text in heard)
    columns = columns_of(sorted(SITE, key=lambda row: row["delay_s"]))
    azimuth, zenith = columns["aod_az_rad"], columns["aod_zen_rad"]
    leaving = [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    axis = Rotation.from_euler("ZYX", [yaw, pitch, 0]).apply([0, 1, 0])
    np.testing.assert_allclose(direction_cosines(channels), axis @ leaving, atol=1e-9)


def test_each_transmitter_faces_its_own_way_in_a_saved_table_too(tmp_path):
    sites, yaws = (SITE, random_site(5)), (0.5, -1)
    scenes = [scene_of(rows, (yaw, 0, 0)) for rows, yaw in zip(sites, yaws, strict=True)]
    channels = load_channels(list(map(sionna_paths, sites)), scene=scenes)
    channels.save(tmp_path / "a.csv")
    alone = [
        link_table(load_channels(columns_of(rows), tx_azimuth_rad=yaw), Radio(), None)
        for rows, yaw in zip(sites, yaws, strict=True)
    ]
    for site in (channels, load_channels(tmp_path / "a.csv")):
        links, paths = link_table(site, Radio(), None)
        np.testing.assert_allclose(links["y_m"], np.concatenate([t.links["y_m"] for t in alone]))
        for name in ("u_tx", "arrival_x", "arrival_y"):
            np.testing.assert_allclose(paths[name], np.concatenate([t.paths[name] for t in alone]))


def test_without_the_scene_the_user_is_told_that_the_array_faces_x():
    channels, (warning,) = load_and_listen(sionna_paths(SITE))
    assert "+x" in warning and "scene=" in warning
    assert load_and_listen(channels, tx_azimuth_rad=0)[1] == []


def test_a_rolled_transmitter_is_warned_of_and_another_scene_is_refused():
    _, (warning,) = load_and_listen(sionna_paths(SITE), scene=scene_of(SITE, (0, 0, np.pi / 6)))
    assert "30 degrees off the horizontal" in warning
    with pytest.raises(InputError, match="not where these Paths start"):
        load_channels(sionna_paths(SITE), scene=scene_of(random_site(5), (0, 0, 0)))
    with pytest.raises(InputError, match="scene applies only to the Paths"):
        load_channels(columns_of(SITE), scene=scene_of(SITE, (0, 0, 0)))


class Dataset(dict):
    """Like DeepMIMO's, it answers an unknown attribute with a KeyError."""

    def __getattr__(self, name):
        return self[name]


def dataset_of(rows, carrier_hz=60e9):
    return Dataset(deepmimo_matrices(rows), rt_params={"frequency": carrier_hz})


def test_results_at_different_carriers_are_not_joined():
    other = sionna_paths(SITE)
    other._frequency = [28e9]
    for parts in ([sionna_paths(SITE), other], [dataset_of(SITE), dataset_of(SITE, 28e9)]):
        with pytest.raises(InputError, match="different carriers, from 28 to 60 GHz"):
            load_channels(parts)


def test_a_list_of_deepmimo_datasets_loads():
    other = [row | {"link": f"other {row['link']}"} for row in random_site(5)]
    channels = load_channels([dataset_of(SITE), dataset_of(other)])
    assert_same_paths(channels, SITE + other, labels=False)
    with pytest.raises(InputError, match="A str is among these DeepMIMO datasets"):
        load_channels([dataset_of(SITE), "o1_60"])


def test_matlabs_transmit_power_and_antenna_gains_are_taken_out(tmp_path):
    matrices = deepmimo_matrices(SITE, lambda row: np.conj(gain_of(row)))
    matrices["power"] += 12
    budget = {"tx_power_dbw": -3, "tx_gain_db": 10, "rx_gain_db": 5}
    write_deepmimo(tmp_path, matrices, "MATLAB Ray Tracing", **budget)
    assert_same_paths(load_channels(tmp_path), SITE, labels=False)


def as_aodt_has_them(matrices):
    return matrices | {
        "aod_el": 90 - matrices["aod_el"],
        "aoa_el": matrices["aoa_el"] - 90,
        "aoa_az": matrices["aoa_az"] % 360 - 180,
    }


FLAT = [path_row(str(y), (0, 0, 2), (9, y, 2)) for y in range(4)]


@pytest.mark.parametrize("change", [as_aodt_has_them, dict])
@pytest.mark.parametrize("rows", [SITE, FLAT, [row for row in SITE if not row["los"]]])
def test_aodts_angles_are_mended_unless_its_converter_has_done_so(tmp_path, rows, change):
    write_deepmimo(tmp_path, change(deepmimo_matrices(rows)), AODT)
    channels, heard = load_and_listen(tmp_path)
    assert_same_paths(channels, rows, labels=False)
    assert bool(heard) == (change is as_aodt_has_them and not rows[0]["los"])


def scene_rows(step):
    return [path_row(str(y), (0, 0, 0), (5 + step, y, 0)) for y in range(2)]


def test_a_dynamic_scenario_has_a_route_for_each_user(tmp_path):
    for step in range(12):
        matrices = deepmimo_matrices(scene_rows(step))
        matrices["power"][1] += np.nan if step == 3 else 0
        write_deepmimo(tmp_path / f"scene_{step}", matrices)  # with no params.json above them
    channels = load_channels(tmp_path, frame_s=0.5)
    assert channels.route_labels() == ["tx0.0-rx1.0", "tx0.0-rx1.1"]
    frames = route_table(channels, Radio(), None).frames
    assert frames["time_s"].tolist() == [step / 2 for step in range(12)] * 2
    assert frames["x_m"].tolist() == list(range(5, 17)) * 2
    assert np.flatnonzero(frames["link"] < 0).tolist() == [15]


def test_a_dynamic_dataset_follows_its_timestamps_or_else_its_scenes_numbers():
    steps = [1, 10, 2]  # as the package sorts them
    dynamic = SimpleNamespace(datasets=[dataset_of(scene_rows(step)) for step in steps], n_scenes=3)
    dynamic.names = [f"scene_{step}" for step in steps]
    frames = route_table(load_channels(dynamic, frame_s=1), Radio(), None).frames
    assert frames["x_m"][:3].tolist() == [6, 7, 15]
    dynamic.timestamps = np.array([0, 0.3, 0.4])
    frames = route_table(load_channels(dynamic), Radio(), None).frames
    assert frames[["time_s", "x_m"]][:3].tolist() == [(0, 6), (0.3, 15), (0.4, 7)]


def test_scenes_with_different_users_are_links_but_not_routes(tmp_path):
    for step in range(2):
        write_deepmimo(tmp_path / f"scene_{step}", deepmimo_matrices(scene_rows(step)[step:]))
    channels = load_channels(tmp_path)
    assert len(channels) == 3
    with pytest.raises(InputError, match="a user cannot be followed from scene to scene"):
        channels.route_labels()
