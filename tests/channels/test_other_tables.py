"""Tables in other forms and with other names, and choosing among a site's links."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.sites import (
    ANGLES,
    POSITIONS,
    assert_same_paths,
    by_link,
    columns_of,
    gain_of,
    load_and_listen,
    load_table,
    path_row,
    random_site,
    seeded,
    table_text,
    without,
)
from mmw_gym import InputError, Radio, load_channels
from mmw_gym.scenarios._projection import link_table, route_table
from mmw_gym.support._files import read_toml

SITE = random_site(1, links=6)
pytestmark = pytest.mark.filterwarnings("error")


def matlab_ray(row):
    ray = {"Link": row["link"], "Frequency": 60e9, "LineOfSight": row["los"]}
    ray["PathLoss"] = -20 * np.log10(abs(gain_of(row)))
    ray |= {"PhaseShift": -np.angle(gain_of(row)) % (2 * np.pi), "PropagationDelay": row["delay_s"]}
    for name, end in (("AngleOfDeparture", "aod"), ("AngleOfArrival", "aoa")):
        ray[f"{name}_1"] = np.degrees(row[f"{end}_az_rad"])
        ray[f"{name}_2"] = 90 - np.degrees(row[f"{end}_zen_rad"])
    for name, end in (("TransmitterLocation", "tx"), ("ReceiverLocation", "rx")):
        ray |= {f"{name}_{at + 1}": row[f"{end}_{axis}"] for at, axis in enumerate("xyz")}
    return ray | {"PathSpecification": "Locations"}


RAYS = list(map(matlab_ray, SITE))


def test_matlabs_rays_are_read_from_a_file_or_from_arrays(tmp_path):
    assert_same_paths(channels := load_table(tmp_path, RAYS), SITE)
    assert channels.describe()["carrier_hz"] == 60e9
    assert_same_paths(load_channels(columns_of(RAYS)), SITE)
    assert_same_paths(load_table(tmp_path, without(RAYS, "Link")), SITE, labels=False)


def test_the_los_rays_show_the_sign_of_matlabs_phase(tmp_path):
    negative = [ray | {"PhaseShift": -ray["PhaseShift"]} for ray in RAYS]
    assert_same_paths(load_table(tmp_path, negative), SITE)
    channels, (warning,) = load_and_listen(columns_of(without(RAYS, "Frequency")))
    assert_same_paths(channels, SITE)
    assert "positive sign" in warning


def test_matlabs_latitudes_and_longitudes_are_not_taken_for_metres(tmp_path):
    def degrees(ray):
        names = [name for name in ray if name.endswith(("Location_1", "Location_2"))]
        return ray | {name: 40 + ray[name] / 111_000 for name in names}

    channels = load_table(tmp_path, without(map(degrees, RAYS), "Link"))
    assert_same_paths(channels, without(SITE, *POSITIONS), labels=False)
    assert not channels.describe()["positions"]


def test_matlabs_rays_load_as_a_spreadsheet_has_dressed_them(tmp_path):
    rays = [dict.fromkeys(RAYS[0], "-"), *(ray | {"Frequency": "60,000,000,000.0"} for ray in RAYS)]
    assert_same_paths(load_table(tmp_path, rays), SITE)


def test_matlabs_rays_at_two_carriers_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column Frequency: 2.8e\+10 Hz is not the first"):
        load_table(tmp_path, [RAYS[0], RAYS[1] | {"Frequency": 28e9}])


THEIRS = {"UE": "link", "Tau [s]": "delay_s", "phi": "aod_az_rad", "Phi": "aoa_az_rad"}


def with_their_names(rows):
    theirs = {ours: name for name, ours in THEIRS.items()}
    return [{theirs.get(name, name): value for name, value in row.items()} for row in rows]


def test_columns_of_other_names_are_renamed(tmp_path):
    rows = with_their_names(SITE)
    assert_same_paths(load_table(tmp_path, rows, columns=THEIRS), SITE)
    assert_same_paths(load_channels(columns_of(rows), columns=THEIRS), SITE)


def test_a_path_loss_may_stand_for_the_gain(tmp_path):
    rows = [
        row | {"PL": ray["PathLoss"], "phase_rad": np.angle(gain_of(row))}
        for row, ray in zip(SITE, RAYS, strict=True)
    ]
    renames = {"PL": "path_loss_db"}
    assert_same_paths(
        load_table(tmp_path, without(rows, "gain_re", "gain_im"), columns=renames), SITE
    )
    assert_same_paths(load_table(tmp_path, rows, columns=renames), SITE)


@pytest.mark.parametrize(
    ("rows", "renames", "message"),
    [
        (
            with_their_names(SITE),
            None,
            r"4 columns are missing. It needs link; delay_s or .*; aod_az_rad or .*; aoa_az_rad or"
            r".* Columns found: UE, tx_x, .*Tau \[s\], phi, .* --column THEIRS=OURS",
        ),
        ([{"a": 1, "b": 2}], None, r"Columns found: a, b. It needs .*delay_s.* --column"),
        (SITE, {"toa": "delay_s"}, "no column toa to rename. Columns found: link, tx_x"),
        (SITE, {"delay_s": "toa"}, "cannot be renamed 'toa'. Their name comes first"),
        (SITE, {"los": "delay_s"}, "the column delay_s appears twice"),
    ],
)
def test_a_refusal_lists_the_columns_found_and_those_missing(tmp_path, rows, renames, message):
    with pytest.raises(InputError, match=message):
        load_table(tmp_path, rows, columns=renames)


def test_the_table_is_read_from_parquet_and_npz_whatever_its_name(tmp_path):
    columns = columns_of(SITE)
    table = pa.table(columns | {"link": pa.array(columns["link"]).dictionary_encode()})
    pyarrow.parquet.write_table(table, tmp_path / "a.bin")
    np.savez(tmp_path / "b.npz", **columns, extra=np.array([print]))
    for name in ("a.bin", "b.npz"):
        assert_same_paths(load_channels(tmp_path / name), SITE)


def test_parquet_may_hold_a_list_of_paths_for_each_link(tmp_path):
    names = ["delay_s", *ANGLES, "gain_re", "gain_im", "los"]
    lists = {name: [[row[name] for row in link] for link in by_link(SITE)] for name in names}
    pyarrow.parquet.write_table(pa.table(lists), tmp_path / "a.parquet")
    channels = load_channels(tmp_path / "a.parquet")
    assert_same_paths(channels, without(SITE, *POSITIONS), labels=False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link": np.array([print] * len(SITE))}, r"link holds pickled objects.*astype\(str\)"),
        ({"mmw_gym_format": 99}, "format 99 is newer"),
    ],
)
def test_an_npz_with_pickles_or_of_a_later_format_is_refused(tmp_path, changes, message):
    np.savez(tmp_path / "a.npz", **columns_of(SITE) | changes)
    with pytest.raises(InputError, match=message):
        load_channels(tmp_path / "a.npz")


@pytest.mark.parametrize("between", [", ", " , ", ",\t", ";  ", "\t ", ",\N{NO-BREAK SPACE}"])
def test_spaces_around_quoted_cells_are_no_part_of_them(tmp_path, between):
    rows = [row | {"link": f'{row["link"]}, "a" b'} for row in SITE]
    lines = [rows[0], *(row.values() for row in rows)]
    quoted = [['"' + str(cell).replace('"', '""') + '"' for cell in line] for line in lines]
    assert_same_paths(load_table(tmp_path, "\n".join(map(between.join, quoted))), rows)


UNITS = dict.fromkeys(POSITIONS, "m") | dict.fromkeys(ANGLES, "[rad]") | {"delay_s": "(s)"}


@pytest.mark.parametrize("dropped", [[], POSITIONS])
@pytest.mark.parametrize("in_header", [True, False])
def test_a_row_of_units_is_skipped_or_completes_the_names(tmp_path, in_header, dropped):
    text = table_text(without([dict.fromkeys(SITE[0], "-") | UNITS, *SITE], *dropped))
    text = text if in_header else text.replace("_rad", "").replace("delay_s", "Delay")
    assert_same_paths(load_table(tmp_path, text), without(SITE, *dropped))
    with pytest.raises(InputError, match="line 3, column gain_re"):
        load_table(tmp_path, text.replace(str(SITE[0]["gain_re"]), "x"))


@pytest.mark.parametrize(
    ("name", "unit"), [("delay_s", "ns"), ("aod_az_rad", "°"), ("rx_x", "cm"), ("gain_re", "dB")]
)
def test_a_row_of_units_that_contradicts_the_names_is_refused(tmp_path, name, unit):
    with pytest.raises(InputError, match=f"line 2, column {name}: the row of units says"):
        load_table(tmp_path, [dict.fromkeys(SITE[0], "") | UNITS | {name: unit}, *SITE])


@pytest.mark.parametrize("space", "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{EN SPACE}")
def test_no_break_spaces_in_toml_are_spaces_except_in_strings(tmp_path, space):
    text = "_a_=_[1,_2]_# it's\nb_= \"x_\\\"_\"_\nc = '''_\n_'''\nd_=\N{ZERO WIDTH SPACE}'_'\n"
    (tmp_path / "a.toml").write_text(text.replace("_", space), encoding="utf-8")
    wanted = {"a": [1, 2], "b": f'x{space}"{space}', "c": f"{space}\n{space}", "d": space}
    assert read_toml(tmp_path / "a.toml") == wanted


GRID = [
    path_row(f"{tx}:{x}:{y}", (-5 * tx, 0, 4), (x, y, 1)) | {"route": f"{tx}:{y}", "time_s": x}
    for tx in range(3)
    for x in range(1, 6)
    for y in range(4)
]


@seeded(20)
@given(st.sets(st.integers(0, 2), min_size=1), st.integers(1, 5), st.integers(0, 3))
def test_choosing_links_is_the_same_as_deleting_the_others(transmitters, right, bottom):
    kept = [
        row
        for row in GRID
        if row["tx_x"] / -5 in transmitters and row["rx_x"] <= right and row["rx_y"] >= bottom
    ]
    choice = {"transmitter": sorted(transmitters), "rx_area_m": ((0, right), (bottom, 9))}
    chosen, wanted = load_channels(columns_of(GRID), **choice), load_channels(columns_of(kept))
    assert chosen.describe()["skipped_links"] == len(GRID) - len(kept)
    assert chosen.route_labels() == wanted.route_labels()
    for build in (link_table, route_table):
        for found, expected in zip(
            *(build(c, Radio(), None) for c in (chosen, wanted)), strict=True
        ):
            assert found.tolist() == expected.tolist()


def test_a_transmitter_is_named_as_in_the_labels():
    names = ["tx3-rx0", "tx3.1-rx0", "tx30-rx0", "scene_1-tx4.0-rx1.0"]
    channels = load_channels(columns_of([GRID[at] | {"link": names[at]} for at in range(4)]))
    for wanted, found in ((3, [0, 1]), ("3.0", [0]), ("tx3.1, 30", [1, 2]), (4, [3])):
        labels = load_channels(channels, transmitter=wanted).to_arrays()["link"]
        assert labels.tolist() == [names[at] for at in found]


@pytest.mark.parametrize(
    ("dropped", "choice", "message"),
    [
        ([], {"transmitter": 7}, "no transmitter '7'. Choose from: 0, 1, 2"),
        ([], {"rx_area_m": (8, 9, 0, 1)}, r"They lie within \(1, 5, 0, 3\)"),
        ([], {"rx_area_m": (9, 8, 0, 1)}, "give the least and greatest x"),
        (POSITIONS, {"rx_area_m": (0, 9, 0, 1)}, "has no positions"),
        (POSITIONS, {"transmitter": 0}, "neither positions nor labels"),
    ],
)
def test_a_choice_of_no_links_is_refused(dropped, choice, message):
    with pytest.raises(InputError, match=message):
        load_channels(columns_of(without(GRID, *dropped)), **choice)


@pytest.mark.parametrize(
    ("files", "named", "command"),
    [
        (["Town/a.setup", "Town/area/a.paths.t001_01.r002.p2m"], 1, r"convert\('.*/Town', "),
        (["Town/a.setup", "Town/area/a.paths.t001_01.r002.p2m"], "Town", "deepmimo_scenarios/town"),
        (["O1_60/params.mat", "O1_60/BS1_UE_0-99.mat"], "O1_60", r"DeepMIMO 3(.|\n)*\('o1_60'\)"),
        (["I3_60/I3_60.1.CIR.mat"], 0, r"deepmimo.download\('i3_60'\)"),
    ],
)
def test_insite_and_deepmimo_3_are_refused_with_their_command(tmp_path, files, named, command):
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("1\n")
    with pytest.raises(InputError, match=command):
        load_channels(tmp_path / (named if isinstance(named, str) else files[named]))
