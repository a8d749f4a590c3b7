"""The sweep table and plain arrays, in their forms and with their faults."""

import gzip
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_gym import InputError, load_sweeps
from mmw_gym.data.sweeps import _columns
from sweeps.sites import assert_same_sweeps, flat, in_degrees, road, table_text

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SITE = in_degrees(road(4, 6))
TEXT = table_text(flat(SITE))
IN_DB = SITE | {"power": 10 * np.log10(SITE["power"]) - 70}


@pytest.fixture
def load(tmp_path):
    def load(content, **settings):
        content = table_text(content) if isinstance(content, dict) else content
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_sweeps(tmp_path / "s.csv", **settings)

    return load


def changed(name, rows, value, columns=None):
    columns = {key: np.array(it, object) for key, it in (columns or flat(SITE)).items()}
    columns[name][rows] = value
    return columns


def with_units():
    header, rest = table_text(flat(IN_DB)).split("\n", 1)
    return f"{header}\n,deg,deg,deg,deg{',dB' * 16}\n{rest}"


FORMS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "utf-16 with tabs": table_text(flat(SITE), "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": table_text(flat(SITE), ";").replace(".", ","),
    "title and comments": f"Route data\n\n# route, power_0, power_1\n{TEXT}\n# end\n",
    "numbered from 1": table_text(flat(SITE, first=1)),
    "columns reversed": table_text(dict(reversed(flat(SITE).items()))),
    "typed headers": TEXT.replace("power_", "Power ").replace("_deg", " (deg)"),
    "dB": table_text(flat(IN_DB, "power_db")),
    "row of units": with_units(),
    "interleaved routes": table_text(
        {name: it[np.arange(24).reshape(4, 6).T.ravel()] for name, it in flat(SITE).items()}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_table_gives_the_same_sweeps(load, form):
    assert_same_sweeps(load(FORMS[form]), load_sweeps(road(4, 6)))


def test_arrays_and_data_frames_give_the_same_sweeps():
    lists = SITE | {"power": SITE["power"].tolist()}
    records = np.rec.fromarrays(flat(SITE).values(), names=list(flat(SITE)))
    scalars = SITE | {"tx_lat_deg": 33.42, "tx_lon_deg": -111.93}
    for source in (flat(SITE), lists, pa.table(lists), pa.table(flat(SITE)), records, scalars):
        assert_same_sweeps(load_sweeps(source), load_sweeps(road(4, 6)))
    with pytest.warns(UserWarning, match="one route"):
        assert load_sweeps(SITE["power"]).describe()["routes"] == 1


@pytest.mark.parametrize("name", ["s.csv", "s.tsv.gz", "s.parquet", "s.npz"])
def test_saving_loses_nothing(tmp_path, name):
    route = np.repeat(["=1+1", 'a,"b"', "-3", "né"], 6)
    arrays = flat(IN_DB, "power_db") | {"route": route, "split": np.repeat(["test", "train"], 12)}
    arrays["power_db_3"] = np.where(np.arange(24) == 2, np.nan, arrays["power_db_3"])
    with pytest.warns(UserWarning, match="skipped"):
        site = load_sweeps(arrays)
    site.save(tmp_path / name)
    again = load_sweeps(tmp_path / name)
    assert_same_sweeps(again, site)
    assert (again.snr == site.snr).all()
    assert again.part("test").route_labels == ("=1+1", 'a,"b"')
    if name == "s.csv":
        assert '\n"\'=1+1",' in (tmp_path / name).read_text()


def test_the_stored_sample_of_format_1_opens():
    with pytest.warns(UserWarning, match="without a position: 1 of 6"):
        site = load_sweeps(Path(__file__).parents[1] / "samples" / "sweeps" / "table-1.csv")
    assert site.part("test").route_labels == ("-south",)
    assert site.snr[:3].tolist() == [[1, 0.25, 0], [0, 1, 0.25], [0, 0.25, 1]]
    assert site.time_s.tolist() == [0, 0.5, 1, 0, 0.5, 1]
    assert site.position_m[:3] == pytest.approx(np.array([[10, -10], [10, 0], [10, 10]]))


@given(st.integers(2, 70))
def test_any_number_of_beams_reads_without_positions(beams):
    site = load_sweeps({"route": [1, 1, 1, 2, 2, 2], "power": np.tile(np.arange(beams), (6, 1))})
    assert site.snr.shape == (6, beams) and np.isnan(site.position_m).all()
    assert site.describe()["median_range_m"] is None


@pytest.mark.parametrize("missing", ["", "nan", "N/A"])
def test_a_sweep_with_a_missing_power_is_skipped_and_its_route_goes_on(load, missing):
    with pytest.warns(
        UserWarning, match="missing powers are skipped: 2 of 24, the first at line 4"
    ):
        site = load(changed("power_7", [2, 3], missing))
    assert [site.describe()[key] for key in ("sweeps", "routes", "skipped_sweeps")] == [22, 4, 2]
    assert site.time_s[:5] == pytest.approx([0, 0.1, 0.4, 0.5, 0])


@pytest.mark.parametrize(("lat", "lon"), [("", ""), ("nan", -111.93), (0, 0), (35.0, -111.93)])
def test_a_sweep_with_no_fix_is_played_without_a_position(load, lat, lon):
    with pytest.warns(UserWarning, match="without a position: 1 of 24, the first at line 3"):
        site = load(changed("rx_lon_deg", 1, lon, changed("rx_lat_deg", 1, lat)))
    assert np.isnan(site.position_m[:, 0]).tolist() == [row == 1 for row in range(24)]
    assert site.describe()["sweeps_without_position"] == 1


def test_labels_that_look_the_same_are_one_route(load):
    labels = [f"caf\xe9 {route}" for route in SITE["route"]]
    labels[1:4] = "caf\xe9\xa01", "cafe\u0301 1", "caf\xe9  1"
    for site in (load(flat(SITE) | {"route": labels}), load_sweeps(SITE | {"route": labels})):
        assert_same_sweeps(site, load_sweeps(SITE))
        assert site.route_labels[0] == "caf\xe9 1"


def test_sweeps_out_of_order_are_sorted_by_time(load):
    timed = flat(SITE) | {"time_s": 100 + np.arange(24) / 10}
    with pytest.warns(UserWarning, match="back in time at line 3"):
        site = load({name: it[[1, 0, *range(2, 24)]] for name, it in timed.items()})
    assert_same_sweeps(site, load_sweeps(SITE))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        (flat(IN_DB | {"power": IN_DB["power"] + 120}), "line 2 on, look like dB"),
        (flat(SITE | {"power": SITE["power"] / 50}, "power_db"), "If the powers are linear"),
        (flat(SITE) | {"time": np.arange(24)}, "Ignored columns: time. Times are read from"),
    ],
)
def test_a_likely_mistake_is_pointed_out(load, columns, doubt):
    with pytest.warns(UserWarning, match=doubt):
        load(columns)


def swapped(*ends, east=0):
    columns = flat(SITE)
    for end in ("tx", "rx"):
        lat, lon = f"{end}_lat_deg", f"{end}_lon_deg"
        pair = columns[lat], columns[lon] + east
        columns[lat], columns[lon] = pair[::-1] if end in ends else pair
    return columns


def renamed(old, new):
    return {new if name == old else name: values for name, values in flat(SITE).items()}


FAULTS = {
    r"line 2, column power_0: -\d.* is negative.*power_db_0": flat(IN_DB),
    r"line 2, column tx_lat_deg: -111.93 is not a latitude.*swapped": swapped("tx", "rx"),
    r"line 2, column rx_lat_deg: the receiver's latitude.*swapped": swapped("rx", east=120),
    r"line 2, column rx_lat_deg: the receiver is [\d,]+ km": changed("tx_lat_deg", ..., 3.0),
    r"line 25: the row has 20 cells.*has 21": TEXT.rpartition(",")[0],
    r"line 25: the row has 22 cells": TEXT.rstrip() + ",1.5\n",
    r"line 6, column power_2: 'high' is not a number": changed("power_2", 4, "high"),
    r"line 6, column power_2: inf is not a plausible": changed("power_2", 4, "inf"),
    r"no usable sweep.*power_2 is empty in all": changed("power_2", ..., ""),
    r"line 6, column route: the label is empty": changed("route", 4, ""),
    r"line 2, column split: the cell is none of": flat(SITE) | {"split": ["fold"] * 24},
    r"line 3, column time_s: this route has the same time at line 2": flat(SITE)
    | {"time_s": np.arange(24) // 2},
    r"but no column route": renamed("route", "pass") | {"split": ["train", "test"] * 12},
    r"powers have no 5": renamed("power_5", "spare"),
    r"column power_4 appears twice": renamed("power_5", "Power 4"),
    r"some powers are named as dB": renamed("power_5", "power_db_5"),
    r"positions lack tx_lon_deg": renamed("tx_lon_deg", "spare"),
    r"format 2 is newer than 1": flat(SITE) | {"mmw_gym_format": [2] * 24},
    r"holds no sweep": TEXT.partition("\n")[0],
    r"is not a sweep table": "a,b\n1,2\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_row(load, message):
    with pytest.raises(InputError, match=message):
        load(FAULTS[message])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"power": [[1, 2, 3], [1, 2, 3], [1, 2]]}, "index 2: the sweep has 2 powers.*first has 3"),
        ({"power": [1.0, 2.0]}, "not sweeps by beams"),
        ({"power": np.ones((2, 3), complex)}, "real numbers"),
        (SITE | {"route": [1, 2]}, r"route has the shape \(2,\)"),
        (SITE | {"route": [1.0] * 23 + [np.nan]}, "index 23, column route: the label is empty"),
        (3.0, "Cannot read sweeps from a float"),
    ],
)
def test_wrong_arrays_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_sweeps(source)


def test_a_table_beyond_the_limits_is_refused(load, monkeypatch):
    monkeypatch.setattr(_columns, "MAX_POWERS", 24 * 16)
    assert len(load(TEXT)) == 24
    with pytest.raises(InputError, match=r"25 sweeps of 16 beams\. The limits are"):
        load(TEXT + TEXT.splitlines(keepends=True)[-1])
