"""What is made of sweeps once they are read: SNRs, positions, the split and the orientation."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_gym import InputError, load_sweeps
from sweeps.sites import assert_same_sweeps, in_degrees, road, without_fixes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
POWERS = {"route": ["a", "b", "b"], "power": [[1, 3, 2], [2, 2, 6], [13, 5, 7]]}


def labels(site, split):
    return [int(label) for label in site.part(split).route_labels]


def test_the_snr_is_the_power_over_the_floor_and_the_median_best_beam_has_0_db():
    site = load_sweeps(POWERS)
    assert site.snr.tolist() == [[0, 0.5, 0.25], [0, 0, 1], [2, 0, 0.5]]
    assert site.describe()["median_peak_db"] == pytest.approx(10 * np.log10(3))
    assert site.directions == pytest.approx([-(0.5**0.5), 0, 0.5**0.5])


def test_the_floor_and_the_median_can_be_set_in_the_unit_of_the_powers():
    expected = np.array([[0, 1, 0], [0, 0, 4], [11, 3, 5]]) * 10 / 4
    assert load_sweeps(POWERS, noise_floor=2, median_snr_db=10).snr == pytest.approx(expected)
    in_db = {"route": POWERS["route"], "power_db": 10 * np.log10(POWERS["power"]) - 90}
    site = load_sweeps(in_db, noise_floor=10 * np.log10(2) - 90, median_snr_db=10)
    assert site.snr == pytest.approx(expected, abs=1e-9)
    with pytest.raises(InputError, match="above the strongest beam of most"):
        load_sweeps(in_db, noise_floor=2)


@given(st.floats(-180, 180), st.booleans(), st.booleans())
def test_the_fit_finds_where_the_array_faces_and_which_way_its_beams_run(facing, reverse, degrees):
    arrays = road(beams=64, facing_deg=facing)
    arrays["power"] = arrays["power"][:, :: -1 if reverse else 1]
    site = load_sweeps(in_degrees(arrays) if degrees else arrays)
    found = site.describe()["orientation"]
    assert found["reverse_beams"] == reverse
    assert np.exp(1j * found["tx_azimuth_rad"]) == pytest.approx(
        np.exp(1j * np.radians(facing)), abs=0.003
    )
    # Exact fixes err only by the rounding to a beam, which is uniform.
    assert found["bearing_std_rad"] == pytest.approx(np.radians(90 / 63) / 12**0.5, rel=0.15)
    unturned = road(beams=64, facing_deg=0)
    ahead = np.column_stack([unturned["rx_x"] - 100, unturned["rx_y"] + 50])
    assert site.position_m == pytest.approx(ahead, abs=0.1)
    assert (site.snr.argmax(axis=1) == unturned["power"].argmax(axis=1)).all()


def test_settings_override_the_fit():
    site = load_sweeps(road(), tx_azimuth_rad=0.5, reverse_beams=False, bearing_std_rad=0.25)
    assert list(site.describe()["orientation"].values()) == [0.5, False, 0.25]
    with pytest.warns(UserWarning, match="predict the best beam poorly"):
        wrong = load_sweeps(road(), reverse_beams=True)
    assert (wrong.snr == site.snr[:, ::-1]).all()


def test_a_wrong_field_of_view_is_pointed_out():
    with pytest.warns(UserWarning, match=r"seem to span (8[89]|9[0-2]) degrees, not 50"):
        load_sweeps(road(beams=64), field_of_view_deg=50, bearing_std_rad=0.1)


@pytest.mark.parametrize(
    ("routes", "tested"), [(2, [2]), (3, [3]), (6, [3]), (7, [3, 7]), (12, [3, 7, 11])]
)
def test_every_fourth_route_is_for_testing_from_the_third(routes, tested):
    site = load_sweeps(road(routes))
    assert labels(site, "test") == tested
    assert labels(site, "train") == [n for n in range(1, routes + 1) if n not in tested]


def test_a_column_marks_the_parts_and_never_cuts_a_route():
    arrays = road(4) | {"split": np.repeat(["Test", "train", "validation", "train"], 12)}
    site = load_sweeps(arrays)
    assert [labels(site, part) for part in ("train", "val", "test")] == [[2, 4], [3], [1]]
    arrays["split"][13] = "test"
    with pytest.raises(InputError, match="route '2' in two parts"):
        load_sweeps(arrays)
    assert "set aside" in " ".join(load_sweeps(arrays, split_by="sweep").describe()["notes"])


@given(st.integers(0, 2**40), st.floats(0.1, 0.6), st.sampled_from(["route", "sweep"]))
def test_a_random_split_has_the_share_asked_for_and_each_route_once(seed, share, unit):
    site = load_sweeps(road(10), split_by=unit, split_seed=seed, test_share=share)
    train, test = site.part("train"), site.part("test")
    routes = 10 if unit == "route" else 120
    assert len(test.route_labels) == round(share * routes)
    assert sorted(train.route_labels + test.route_labels) == sorted(set(site.route_labels))
    assert len(site.route_labels) == routes and len(train) + len(test) == 120


def test_the_seed_chooses_the_split():
    parts = [load_sweeps(road(), split_by="sweep", split_seed=n).part("test") for n in (1, 1, 2)]
    assert parts[0].route_labels == parts[1].route_labels != parts[2].route_labels


def test_one_route_says_that_it_cannot_be_split():
    with pytest.warns(UserWarning, match="one route, so it cannot be split"):
        site = load_sweeps(road(1))
    for split in ("train", "test"):
        with pytest.raises(InputError, match="one route, so it cannot be split"):
            site.part(split)
    assert len(load_sweeps(site, split_by="sweep").part("test")) == 2


@pytest.mark.parametrize("split_by", ["route", "sweep"])
def test_the_training_part_holds_nothing_of_the_test_routes(split_by):
    arrays = road()
    site = load_sweeps(arrays, split_by=split_by)
    tested = np.isin(site.route_labels, site.part("test").route_labels)[site.route]
    # The scale is the whole site's by definition, so each sweep keeps its peak and its floor.
    arrays["power"][tested] = np.roll(arrays["power"][tested], 5, axis=1)
    arrays["rx_x"][tested] -= 31.0
    changed = load_sweeps(arrays, split_by=split_by)
    assert changed.describe()["digest"] != site.describe()["digest"]
    assert changed.describe()["orientation"] == site.describe()["orientation"]
    assert pickle.dumps(changed.part("train")) == pickle.dumps(site.part("train"))
    assert (site.part("train").snr == site.snr[~tested]).all()
    assert site.part("train")._original.power.base is None
    with pytest.raises(InputError, match="hold no other"):
        site.part("train").part("test")


def test_loaded_sweeps_keep_their_settings_and_survive_pickling():
    site = load_sweeps(road(), median_snr_db=7, frame_s=0.25)
    assert load_sweeps(site) is site
    assert load_sweeps(site, antennas=8).describe()["settings"]["median_snr_db"] == 7
    assert site.time_s[:3].tolist() == [0, 0.25, 0.5]
    assert_same_sweeps(pickle.loads(pickle.dumps(site)), site)
    with pytest.raises(ValueError, match="read-only"):
        site.snr[0, 0] = 1


@pytest.mark.parametrize(
    ("arrays", "settings", "message"),
    [
        (road() | {"time_s": np.arange(96)}, {"frame_s": 1}, "states the time"),
        (without_fixes(road()), {"tx_azimuth_rad": 1}, "no positions"),
        (road(), {"encoding": "cp1250"}, "only to a text file"),
        (road(), {"split_by": "pass"}, "'route' or 'sweep'"),
        (road(), {"noise_floor": -90}, "unit of the powers, which is linear"),
    ],
)
def test_a_setting_that_does_not_apply_is_refused(arrays, settings, message):
    with pytest.raises(InputError, match=message):
        load_sweeps(arrays, **settings)
