import copy
import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from channels.sites import POSITIONS, columns_of, path_row, random_site, seeded, without
from mmw_gym import InputError, Radio
from mmw_gym.data.rays import _links
from mmw_gym.data.rays._load import load_channels, street_canyon
from mmw_gym.scenarios._projection import link_table

RADIO = Radio()
SITE = random_site(7, links=9)
GRID = [path_row(f"{x} {y}", (-5, 0, 4), (x, y, 1)) for x in range(40) for y in range(20)]


def table_of(rows, split=None, **settings):
    return link_table(load_channels(columns_of(rows), **settings), RADIO, split)


def runs(table):
    return [table.paths[link["first_path"] :][: link["paths"]] for link in table.links]


def test_a_link_lies_in_the_plane_through_the_array_and_the_receiver():
    tx, rx = (1, 1, 5), (-2, 13, 1)  # 5 m from the axis, and 12 m along it
    rows = [path_row("a", tx, rx, np.array([-2, 13, 9.0])), path_row("a", tx, rx)]
    (link,), (los, above) = table_of(rows)
    assert (link["x_m"], link["y_m"]) == pytest.approx((5, 12))
    assert tuple(los)[:4] == pytest.approx((13, 12 / 13, -5 / 13, -12 / 13))
    assert tuple(above)[:4] == pytest.approx((21, 12 / 13, -4 / 5, 0))
    assert (los["los"], above["los"]) == (True, False)


def test_a_receiver_on_the_arrays_axis_is_at_endfire():
    (link,), (los,) = table_of([path_row("a", (0, 0, 2), (0, -7, 2))])
    assert (link["x_m"], link["y_m"], los["u_tx"], los["arrival_y"]) == pytest.approx(
        (0, -7, -1, 1)
    )


@seeded(10)
@given(st.integers(0, 10**6), st.floats(-3, 3))
def test_turning_the_site_and_the_array_together_changes_nothing(seed, angle_rad):
    rows = columns_of(random_site(seed))
    turned = rows | {name: rows[name] + angle_rad for name in ("aod_az_rad", "aoa_az_rad")}
    for end in ("tx", "rx"):
        level = (rows[f"{end}_x"] + 1j * rows[f"{end}_y"]) * np.exp(1j * angle_rad)
        turned |= {f"{end}_x": level.real, f"{end}_y": level.imag}
    before = link_table(load_channels(rows), RADIO, None)
    after = link_table(load_channels(turned, tx_azimuth_rad=angle_rad), RADIO, None)
    for old, new in zip(before, after, strict=True):
        np.testing.assert_allclose(new.tolist(), old.tolist(), rtol=1e-6, atol=1e-9)


def test_without_positions_only_the_los_places_a_receiver():
    placed, unplaced = table_of(SITE), table_of(without(SITE, *POSITIONS))
    blocked = np.arange(9) % 3 == 2
    for name in ("x_m", "y_m"):
        np.testing.assert_allclose(
            unplaced.links[name], np.where(blocked, np.nan, placed.links[name])
        )


def test_the_los_is_as_long_as_the_link_whatever_the_tracers_speed_of_light():
    (link,), (los,) = table_of([path_row("a", (0, 0, 0), (30, 40, 0), light_m_s=3e8)])
    assert los["length_m"] == pytest.approx(50, abs=1e-9) == np.hypot(link["x_m"], link["y_m"])


def test_the_best_snr_counts_all_of_400_paths():
    points = np.random.default_rng(0).uniform(-20, 20, (400, 3))
    (link,), paths = table_of([path_row("a", (0, 0, 0), (9, 2, 0), point) for point in points])
    antennas = np.arange(64)[:, None]
    beams, rays = (
        np.exp(1j * np.pi * antennas * u) / 8 for u in (np.linspace(-1, 1, 8001), paths["u_tx"])
    )
    brute_force = (np.abs(beams.T.conj() @ rays) ** 2 @ np.abs(paths["gain"]) ** 2).max()
    assert link["paths"] == 400
    assert link["best_snr"] == pytest.approx(brute_force, rel=1e-4)
    assert (np.diff(np.abs(paths["gain"])) <= 1e-15).all()


def test_one_factor_sets_the_median_links_best_snr():
    for settings, median in (({}, 1), ({"median_snr_db": 20}, 100)):
        assert np.median(table_of(SITE[:-4], **settings).links["best_snr"]) == pytest.approx(median)


def test_a_transmit_power_gives_the_snr_of_a_link_budget():
    rows = [path_row("a", (0, 0, 0), (100, 0, 0))]
    (link,), _ = table_of(rows, tx_power_dbm=10, noise_figure_db=7)
    # Friis at 60 GHz and 100 m, two arrays of 64, and -174 dBm/Hz over 100 MHz.
    expected_db = 10 - 108.01 + 2 * 18.06 - (-173.98 + 80 + 7)
    assert 10 * np.log10(link["best_snr"]) == pytest.approx(expected_db, abs=0.02)


def test_working_in_pieces_changes_nothing(monkeypatch):
    whole = table_of(without(SITE, "los"))
    monkeypatch.setattr(_links, "PIECE_PATHS", 2)
    for old, new in zip(whole, table_of(without(SITE, "los")), strict=True):
        assert new.tolist() == old.tolist()


def test_a_part_holds_its_links_as_the_whole_does():
    channels = load_channels(columns_of(SITE))
    whole = runs(link_table(channels, RADIO, None))
    for split in ("train", "test"):
        part = link_table(channels, RADIO, split)
        expected = [whole[index].tolist() for index in channels.split_indices(split)]
        assert [run.tolist() for run in runs(part)] == expected
        assert link_table(channels, Radio(), split) is part


@pytest.mark.parametrize("seed", range(3))
def test_no_training_link_is_a_test_links_neighbour(seed):
    channels = load_channels(columns_of(GRID), test_share=0.25, split_seed=seed)
    place_m = np.array([(row["rx_x"], row["rx_y"]) for row in GRID])
    train, test = (place_m[channels.split_indices(split)] for split in ("train", "test"))
    assert KDTree(test).query(train)[0].min() > 1
    assert len(test) / len(GRID) == pytest.approx(0.25, abs=0.05)
    assert len(train) / len(GRID) > 0.55


def test_the_seed_chooses_the_split():
    first, again, other = (
        load_channels(columns_of(GRID), split_seed=seed).split_indices("test").tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_link_and_its_reverse_are_in_one_part():
    track = [(x / 4, 3, 1) for x in range(100)]
    rows = [path_row(f"down {at}", (0, 0, 3), at) for at in track]
    rows += [path_row(f"up {at}", at, (0, 0, 3)) for at in track]
    down, up = np.split(load_channels(columns_of(rows)).split_indices("test"), 2)
    assert (up == down + 100).all()


def test_one_link_cannot_be_split():
    with pytest.raises(InputError, match="cannot be split"):
        table_of(SITE[:1], "train")


def test_the_street_canyons_parts_are_apart_and_both_near_and_far():
    channels = street_canyon()
    columns = channels.to_arrays()
    place_m = np.column_stack([columns["rx_x"], columns["rx_y"]])
    train, test = (place_m[columns["split"] == split] for split in ("train", "test"))
    assert KDTree(test).query(train)[0].min() >= 0.99
    assert len(channels) >= 2000
    for split in ("train", "test"):
        links = link_table(channels, RADIO, split).links
        assert len(links) == len(set(columns["link"][columns["split"] == split]))
        assert links["x_m"].min() < 8 and links["x_m"].max() > 35


def test_channels_keep_their_settings_unless_overridden():
    first = load_channels(columns_of(SITE), tx_azimuth_rad=1, tx_power_dbm=0, noise_figure_db=5)
    assert load_channels(first) is first
    settings = load_channels(first, median_snr_db=3).describe()["settings"]
    assert (settings["tx_azimuth_rad"], settings["median_snr_db"]) == (1, 3)
    assert settings["tx_power_dbm"] is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tx_power_dbm": 10}, "both tx_power_dbm and noise_figure_db"),
        ({"tx_power_dbm": 10, "noise_figure_db": 5, "median_snr_db": 0}, "either"),
        ({"test_share": 1}, "above 0 and below 1"),
        ({"tx_azimuth_rad": 90}, "tx_azimuth_rad=90"),
        ({"encoding": "base64"}, "Unknown encoding"),
        ({"qd_phase": "add"}, "applies while a source is read"),
    ],
)
def test_an_impossible_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_channels(load_channels(columns_of(SITE)), **settings)


def test_channels_pickle_and_neither_change_nor_follow_their_source():
    arrays = columns_of(SITE)
    channels = load_channels(arrays)
    twin = pickle.loads(pickle.dumps(channels))
    arrays["delay_s"] *= 2
    channels.to_arrays()["delay_s"] *= 2
    assert json.loads(json.dumps(channels.describe())) == twin.describe()
    assert load_channels(columns_of(SITE[1:])).describe()["digest"] != twin.describe()["digest"]
    assert copy.deepcopy(channels) is channels
    with pytest.raises(AttributeError):
        channels.source = "other"
