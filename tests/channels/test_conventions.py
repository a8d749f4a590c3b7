"""Tables and arrays whose conventions are not ours: mended, warned of or refused, never silent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.sites import (
    POSITIONS,
    assert_same_paths,
    columns_of,
    gain_of,
    load_and_listen,
    load_table,
    path_row,
    random_site,
    reflection_of,
    seeded,
    table_text,
    with_gains,
    without,
)
from mmw_gym import InputError, load_channels

SITE = random_site(1, links=6)
SEEDS = st.integers(0, 10**6)
FAULTS = {"lack": reflection_of, "positive sign": lambda row: np.conj(gain_of(row))}
pytestmark = pytest.mark.filterwarnings("error")


def about_phase(heard):
    return [text for text in heard if "behind" not in text]


@seeded(30)
@given(SEEDS, st.sampled_from(list(FAULTS)), st.sampled_from([(), POSITIONS, (*POSITIONS, "los")]))
def test_a_wrong_propagation_phase_is_warned_of_and_mended_with_the_carrier(seed, fault, dropped):
    rows = random_site(seed, links=6)
    wrong = columns_of(without(with_gains(rows, FAULTS[fault]), *dropped))
    channels, heard = load_and_listen(wrong)
    (warning,) = about_phase(heard)
    assert fault in warning and "carrier_hz" in warning
    assert channels.to_arrays()["gain_re"].tolist() == wrong["gain_re"].tolist()
    mended, heard = load_and_listen(wrong, carrier_hz=60e9)
    np.testing.assert_allclose(gain_of(mended.to_arrays()), gain_of(columns_of(rows)))
    assert len(about_phase(heard)) == 1


@pytest.mark.parametrize("fault", FAULTS)
def test_an_antennas_gain_and_phase_and_a_stray_path_do_not_hide_the_fault(tmp_path, fault):
    rows = with_gains(random_site(3, links=30), lambda row: (30 + 40j) * FAULTS[fault](row))
    rows[0] |= {"gain_im": rows[0]["gain_re"] / 3}
    (tmp_path / "a.csv").write_text(table_text(rows))
    assert fault in load_and_listen(tmp_path / "a.csv")[1][0]


@seeded(60)
@given(SEEDS, st.integers(1, 25), st.sampled_from([1, 70j]), st.booleans(), st.booleans())
def test_right_phases_raise_no_alarm(seed, links, scale, rounded, with_carrier):
    rows = with_gains(random_site(seed, links), lambda row: scale * gain_of(row))
    rows = [row | {"delay_s": round(row["delay_s"], 11)} for row in rows] if rounded else rows
    options = {"carrier_hz": 60e9} if with_carrier and not rounded and scale == 1 else {}
    channels, heard = load_and_listen(columns_of(rows), **options)
    assert about_phase(heard) == []
    assert_same_paths(channels, rows)


def test_distances_of_whole_half_wavelengths_raise_no_alarm():
    rows = [path_row(str(x), (0, 0, 0), (x, 0, 0), light_m_s=3e8) for x in range(1, 20)]
    for options in ({}, {"carrier_hz": 60e9}):
        assert_same_paths(load_channels(columns_of(rows), **options), rows)


def test_a_carrier_that_the_phases_contradict_is_warned_of():
    assert "do not fit 28 GHz" in load_and_listen(columns_of(SITE), carrier_hz=28e9)[1][0]


def with_parts(*labels):
    return [row | {"split": labels[int(row["link"][1:])]} for row in SITE]


@pytest.mark.parametrize("word", ["val", "Valid", "VALIDATION", " dev "])
def test_a_column_split_may_have_a_validation_part(tmp_path, word):
    rows = with_parts("Train", "train", word, "TEST", "train", "test")
    load_channels(columns_of(rows)).save(tmp_path / "saved.csv")
    for channels in (load_table(tmp_path, rows), load_channels(tmp_path / "saved.csv")):
        parts = [channels.split_indices(part).tolist() for part in ("train", "val", "test")]
        assert parts == [[0, 1, 4], [2], [3, 5]]


@pytest.mark.parametrize(("label", "named"), [("Holdout", "the label 'Holdout'"), ("", "no label")])
def test_an_unknown_part_is_named_once_a_split_is_asked_for(tmp_path, label, named):
    load_table(tmp_path, with_parts("train", label, *["test"] * 4)).save(tmp_path / "saved.csv")
    channels = load_channels(tmp_path / "saved.csv")
    assert channels.describe()["digest"] == load_channels(columns_of(SITE)).describe()["digest"]
    with pytest.raises(InputError, match=f"has {named} at link 'n1'"):
        channels.split_indices("train")
    replaced = load_channels(channels, split_seed=1)
    assert len(replaced.split_indices("test"))
    with pytest.raises(InputError, match="split by location, into train and test alone"):
        replaced.split_indices("val")


def street(tx_height_m):
    """A LOS and a wall's reflection for each of five receivers, 1.5 m high."""
    rows = []
    for x_m in range(10, 35, 5):
        ends = str(x_m), (0, 0, tx_height_m), (x_m, 0, 1.5)
        rows += [path_row(*ends), path_row(*ends, np.array([x_m / 2, 8, (tx_height_m + 1.5) / 2]))]
    return rows


def as_elevations(rows, *ends):
    return [row | {f"{e}_zen_rad": np.pi / 2 - row[f"{e}_zen_rad"] for e in ends} for row in rows]


@pytest.mark.parametrize("dropped", [["los"], POSITIONS, [*POSITIONS, "los"]])
@pytest.mark.parametrize(
    ("rows", "name"),
    [
        (as_elevations(street(1.5), "aod", "aoa"), "aod_el_rad"),
        (as_elevations(street(1.5), "aod"), "aod_el_rad"),
        (as_elevations(street(6), "aoa"), "aoa_el_rad"),
        (as_elevations([row for row in SITE if not row["los"]], "aod", "aoa"), "aod_el_rad"),
    ],
)
def test_elevations_under_a_zeniths_name_are_refused(rows, name, dropped):
    with pytest.raises(InputError, match=f"name the column {name}"):
        load_channels(columns_of(without(rows, *dropped)))


def test_a_flat_sites_zeniths_under_an_elevations_name_are_refused(tmp_path):
    text = table_text(without(street(1.5), *POSITIONS)).replace("_zen_", "_el_")
    with pytest.raises(InputError, match="name the column aod_zen_rad"):
        load_table(tmp_path, text)


@pytest.mark.parametrize("height_m", [-100, 100])
def test_a_site_that_really_is_steep_is_read(height_m):
    rows = without(street(height_m), *POSITIONS)
    assert_same_paths(load_channels(columns_of(rows)), rows)


@pytest.mark.parametrize(("behind", "warned"), [(9, False), (10, True)])
def test_a_site_behind_the_array_is_warned_of_until_the_array_is_turned(behind, warned):
    rows = [path_row(str(y), (0, 0, 0), (-30 if y < behind else 9, y, 0)) for y in range(10)]
    channels, heard = load_and_listen(columns_of(rows))
    assert ["10 of 10" in text and "tx_azimuth_rad=2.99" in text for text in heard] == [
        True
    ] * warned
    assert load_and_listen(channels, tx_azimuth_rad=2.99)[1] == []


@pytest.mark.parametrize(
    "cells",
    [
        {"delay_s": 0, "gain_re": 1},
        {"delay_s": 0, "gain_re": "inf", "aod_az_rad": "", "aoa_az_rad": ""},
        {"delay_s": 1e-12},
    ],
)
def test_a_receiver_on_the_transmitter_is_skipped(tmp_path, cells):
    on_top = SITE[0] | {f"rx_{axis}": SITE[0][f"tx_{axis}"] for axis in "xyz"} | {"link": "top"}
    channels = load_table(tmp_path, [on_top | cells, SITE[1] | on_top | {"los": 0}, *SITE])
    assert_same_paths(channels, SITE)
    assert channels.describe()["skipped_because"] == {"the receiver is on the transmitter": 1}


def test_without_positions_one_delay_of_0_is_a_receiver_on_the_transmitter_but_many_are_not():
    rows = without(SITE, *POSITIONS)
    channels, heard = load_and_listen(columns_of([*rows, rows[0] | {"link": "top", "delay_s": 0}]))
    assert_same_paths(channels, rows)
    assert "such as 'top'" in heard[0]
    with pytest.raises(InputError, match="delays were shifted"):
        load_channels(columns_of([row | {"delay_s": 0} if row["los"] else row for row in rows]))
