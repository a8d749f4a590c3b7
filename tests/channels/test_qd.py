import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.sites import (
    POSITIONS,
    assert_same_paths,
    gain_of,
    path_row,
    qd_records,
    random_site,
    seeded,
    without,
    write_qd,
)
from mmw_gym import InputError, Radio
from mmw_gym.data.rays._load import load_channels
from mmw_gym.scenarios._projection import link_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SITE = random_site(2, light_m_s=3e8)


@seeded(10)
@given(st.integers(0, 10**6))
def test_phases_that_are_multiples_of_pi_get_their_propagation(tmp_path, seed):
    rows = random_site(seed, light_m_s=3e8)
    output = write_qd(tmp_path, qd_records(rows), rows)
    for source in (tmp_path, tmp_path / "Output", output):
        assert_same_paths(load_channels(source), rows, labels=False)


@seeded(10)
@given(st.integers(0, 10**6))
def test_phases_that_include_propagation_are_conjugated(tmp_path, seed):
    rows = random_site(seed, light_m_s=3e8)
    write_qd(tmp_path, qd_records(rows, lambda row: -np.angle(gain_of(row)) % (2 * np.pi)), rows)
    assert_same_paths(load_channels(tmp_path), rows, labels=False)


def test_a_setting_overrides_what_the_phases_suggest(tmp_path):
    write_qd(tmp_path, qd_records(SITE, lambda row: np.angle(gain_of(row))), SITE)
    assert_same_paths(load_channels(tmp_path, qd_phase="keep"), SITE, labels=False)
    write_qd(tmp_path, qd_records(SITE), SITE)
    gain = gain_of(load_channels(tmp_path, qd_phase="conjugate").to_arrays())
    np.testing.assert_allclose(np.sin(np.angle(gain)), 0, atol=1e-9)


def test_without_positions_a_first_path_with_free_space_gain_is_the_los(tmp_path):
    write_qd(tmp_path, qd_records(SITE))
    assert_same_paths(load_channels(tmp_path), without(SITE, *POSITIONS), labels=False)


@pytest.mark.parametrize("positions", [True, False])
def test_a_diffuse_ray_with_the_los_delay_is_not_the_los(tmp_path, positions):
    rows = [SITE[1], SITE[0]]
    write_qd(tmp_path, qd_records(rows), rows if positions else None)
    assert load_channels(tmp_path).describe()["los_links"] == 0


def test_the_carrier_comes_from_the_scenario_or_else_from_the_setting(tmp_path):
    rows = random_site(3, carrier_hz=28e9, light_m_s=3e8)
    write_qd(tmp_path, qd_records(rows, lambda row: np.pi * (1 - row["los"])), rows)
    assert_same_paths(load_channels(tmp_path, carrier_hz=28e9), rows, labels=False)
    (tmp_path / "Input").mkdir()
    (tmp_path / "Input/paraCfgCurrent.txt").write_text("Name\tValue\ncarrierFrequency\t28e9\n")
    assert_same_paths(load_channels(tmp_path), rows, labels=False)
    with pytest.raises(InputError, match="traced at 28 GHz"):
        load_channels(tmp_path, carrier_hz=60e9)


def test_each_record_and_time_step_is_a_link_and_empty_ones_are_counted(tmp_path):
    record = qd_records(SITE)[0]
    empty = {key: [[]] for key, value in record.items() if isinstance(value, list)}
    write_qd(tmp_path, [record, record | {"PAA_RX": 1}, record | empty | {"RX": 2}])
    report = load_channels(tmp_path).describe()
    assert (report["links"], report["skipped_links"]) == (10, 1)


def test_a_file_that_an_editor_has_indented_still_loads(tmp_path):
    output = write_qd(tmp_path, [], SITE)
    output.write_text(json.dumps(qd_records(SITE), indent=2), encoding="utf-16")
    assert_same_paths(load_channels(output), SITE, labels=False)


def test_with_turned_arrays_the_los_places_the_receiver(tmp_path):
    row = path_row("a", (0, 0, 0), (3, 4, 0), light_m_s=3e8)
    write_qd(tmp_path, qd_records([row | {"aod_az_rad": -np.pi / 6}]), [row])
    channels = load_channels(tmp_path)
    channels.save(tmp_path / "links.csv")
    for site in (channels, load_channels(tmp_path / "links.csv")):
        (link,), (path,) = link_table(site, Radio(), None)
        assert (link["x_m"], link["y_m"]) == pytest.approx((2.5 * 3**0.5, -2.5), rel=1e-3)
        assert (path["arrival_x"], path["arrival_y"]) == pytest.approx((-(3**0.5) / 2, 0.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Gain": [[-80]]}, "line 2, Gain: its time steps or paths are not those of Delay"),
        ({"Delay": [1e-8]}, "line 2, Delay: it must hold a list of paths for each time step"),
        ({"TX": "a"}, "line 2, TX: 'a' is not the number"),
        ({"PAA_TX": 0}, "line 2: the record tx0-rx1 is at line 1 too"),
        ({"RX": 7}, "has 0 positions of node 7"),
        ({"AODEL": [[200]] * 5}, "line 2, time step 0, path 0, AODEL: 200 deg cannot be"),
    ],
)
def test_a_wrong_record_is_refused_with_its_line(tmp_path, change, message):
    rows = list({row["link"]: row for row in SITE}.values())
    record = qd_records(rows)[0]
    write_qd(tmp_path, [record, record | {"PAA_TX": 1} | change], rows)
    with pytest.raises(InputError, match=message):
        load_channels(tmp_path)
