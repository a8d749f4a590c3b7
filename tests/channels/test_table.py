import csv
import gzip
import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels.sites import (
    ANGLES,
    POSITIONS,
    SAMPLES,
    assert_same_paths,
    columns_of,
    gain_of,
    load_table,
    path_row,
    random_site,
    seeded,
    table_text,
    without,
)
from mmw_gym import InputError
from mmw_gym.data.rays._load import load_channels
from mmw_gym.data.tables import _cells, _limits, _text

SITE = random_site(1, links=6)


def in_units(row, nanoseconds, degrees, elevation, decibels):
    row, unit, scale = dict(row), *(("deg", 180 / np.pi) if degrees else ("rad", 1))
    if nanoseconds:
        row["delay_ns"] = row.pop("delay_s") * 1e9
    for name in ANGLES:
        angle, stem = row.pop(name), name.removesuffix("_rad")
        if elevation and "zen" in stem:
            angle, stem = np.pi / 2 - angle, stem.replace("zen", "el")
        row[f"{stem}_{unit}"] = angle * scale
    if decibels:
        gain = gain_of(row)
        del row["gain_re"], row["gain_im"]
        row |= {"gain_db": 20 * np.log10(abs(gain)), f"phase_{unit}": np.angle(gain) * scale}
    return row


@seeded(60)
@given(
    seed=st.integers(0, 10**6),
    units=st.tuples(*[st.booleans()] * 4),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,"]),
    flags=st.sampled_from([("0", "1"), ("FALSE", "TRUE"), ("no", "Yes")]),
    header=st.sampled_from([str, str.upper, " {} ".format, lambda name: name.replace("_", " ")]),
    preamble=st.sampled_from(["", "Site A, 60 GHz\n\n", "# link and delay_s\n% more\n", "sep=;\n"]),
    filler=st.sampled_from(["", "\n", "  \n", "# a remark\n", "delimiters"]),
    remark=st.sampled_from(["", "a, b; c", 'two\n"lines"']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    pack=st.sampled_from([bytes, gzip.compress]),
    block=st.sampled_from([500, 10**6]),
)
def test_a_table_as_people_save_it_gives_the_same_links(
    tmp_path,
    monkeypatch,
    seed,
    units,
    marks,
    flags,
    header,
    preamble,
    filler,
    remark,
    encoding,
    newline,
    pack,
    block,
):
    monkeypatch.setattr(_cells, "_BLOCK_CHARACTERS", block)
    rows = [row | {"link": f"Büro {row['link']}"} for row in random_site(seed)]
    (delimiter, decimal), shuffle = marks, random.Random(seed).shuffle
    saved = [in_units(row, *units) | {"los": flags[row["los"]], "note": remark} for row in rows]
    names = list(saved[0])
    shuffle(saved), shuffle(names)
    cells = [
        {header(name): str(row[name]).replace(".", decimal) for name in names} for row in saved
    ]
    first, _, rest = table_text(cells, delimiter).partition("\n")
    filler = filler.replace("delimiters", delimiter * (len(names) - 1) + "\n")
    text = f"{preamble}{first}\n{filler}{rest}{filler}".replace("\n", newline)
    assert_same_paths(load_table(tmp_path, pack(text.encode(encoding))), rows)


@seeded(15)
@given(seed=st.integers(0, 10**6), name=st.sampled_from(["a.csv", "a.tsv", "a.csv.gz"]))
def test_a_saved_table_loads_to_the_last_digit(tmp_path, seed, name):
    original = load_channels(columns_of(random_site(seed)))
    original.save(tmp_path / name)
    assert load_channels(tmp_path / name).describe()["digest"] == original.describe()["digest"]


def test_the_stored_table_of_format_1_opens():
    columns = load_channels(SAMPLES / "table-1.csv").to_arrays()
    assert columns["link"].tolist() == ["=door", "=door", "hall"]
    assert columns["split"].tolist() == ["train", "train", "test"]
    assert columns["delay_s"][0] == pytest.approx(5 / 299_792_458)


def test_a_header_that_numpy_wrote_as_a_comment_is_found(tmp_path):
    assert_same_paths(load_table(tmp_path, "# " + table_text(SITE)), SITE)
    listed = f"# columns: x,{','.join(SITE[0])}\n{table_text(SITE)}"
    assert_same_paths(load_table(tmp_path, listed), SITE)


def test_labels_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path):
    labels = ["=1+1", "@SUM(A1)", "-3", "'quoted", 'a,"b"', "#1"]
    rows = [row | {"link": labels[int(row["link"][1:])]} for row in SITE]
    load_channels(columns_of(rows)).save(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as file:
        assert not any(row["link"][0] in "=@+-" for row in csv.DictReader(file))
    assert_same_paths(load_channels(tmp_path / "out.csv"), rows)


def test_links_keep_the_order_of_their_first_rows(tmp_path):
    labels = load_table(tmp_path, SITE[::-1]).to_arrays()["link"].tolist()
    assert list(dict.fromkeys(labels)) == ["n5", "n4", "n3", "n2", "n1", "n0"]


def test_padding_is_dropped_and_counted(tmp_path):
    nothing = dict.fromkeys(["delay_s", *ANGLES, "gain_re", "gain_im", "los"], "")
    changes = [
        {"delay_s": "NaN"},
        nothing,
        {"delay_s": -1, "los": ""},
        {"link": "indoors", "delay_s": 0, "gain_re": 0, "gain_im": 0},
    ]
    channels = load_table(tmp_path, SITE + [SITE[0] | change for change in changes])
    assert_same_paths(channels, SITE)
    report = channels.describe()
    assert report["dropped_because"] == {"NaN": 2, "a delay of -1": 1, "a zero gain": 1}
    assert report["skipped_because"] == {"no path": 1}


def test_without_a_flag_the_positions_tell_the_los(tmp_path):
    assert_same_paths(load_table(tmp_path, without(SITE, "los")), SITE)
    grazing = path_row("far", (0, 0, 2), (80, 0, 1.5), np.array([45.7, 0, 0]))
    assert load_table(tmp_path, without([grazing], "los")).describe()["los_links"] == 0


def test_an_assumed_code_page_is_reported_and_can_be_set(tmp_path):
    content = table_text([SITE[0] | {"link": "Łódź"}]).encode("cp1250")
    assert "cp1252" in load_table(tmp_path, content).describe()["notes"][0]
    assert load_table(tmp_path, content, encoding="cp1250").to_arrays()["link"][0] == "Łódź"


@pytest.mark.parametrize("cell", ["1,091.5", "1.091,5", "1\N{NO-BREAK SPACE}091,5"])
def test_a_thousands_separator_before_a_decimal_mark_is_understood(tmp_path, cell):
    row = in_units(SITE[1], True, False, False, False) | {"delay_ns": cell}
    assert load_table(tmp_path, [row]).to_arrays()["delay_s"] == pytest.approx([1091.5e-9])


def changed(index, **cells):
    return [row | cells if at == index else row for at, row in enumerate(SITE)]


def mapped(name, change, rows=SITE):
    return [row | {name: change(row[name])} for row in rows]


def renamed(old, new, units=(False,) * 4):
    return table_text([in_units(row, *units) for row in SITE]).replace(old, new)


REVERSED = [
    row | {"aoa_az_rad": row["aod_az_rad"], "aoa_zen_rad": row["aod_zen_rad"]} for row in SITE
]
EVERY_UNIT, DECIBELS = (True,) * 4, (False, False, False, True)
MISTAKES = {
    r"line 2, column aod_az_rad: .* name the column aod_az_deg": renamed(
        "aod_az_deg", "aod_az_rad", EVERY_UNIT
    ),
    r"column aod_zen_deg: .* name the column aod_zen_rad": renamed("zen_rad", "zen_deg"),
    r"column aoa_az_deg: .* name the column aoa_az_rad": renamed("az_rad", "az_deg"),
    r"column phase_deg: .* name the column phase_rad": renamed("phase_rad", "phase_deg", DECIBELS),
    r"column phase_rad: .* name the column phase_deg": renamed(
        "phase_deg", "phase_rad", EVERY_UNIT
    ),
    r"line 2, column delay_s: .* name the column delay_ns": renamed("_ns", "_s", EVERY_UNIT),
    r"line 2, column delay_ns: .* name the column delay_s": renamed("delay_s", "delay_ns"),
    r"line 2, column aod_zen_deg: .* name the column aod_el_deg": renamed(
        "_el_", "_zen_", EVERY_UNIT
    ),
    r"line 2, column aod_el_rad: .* name the column aod_zen_rad": renamed("_zen_", "_el_"),
    r"line 2, column delay_s: a delay of 0 .* normalize_delays": changed(0, delay_s=0),
    r"line 3, column delay_s: .* Only -1": changed(1, delay_s=-2e-8),
    r"line 4, column gain_im: the cell is empty": changed(2, gain_im=""),
    r"line 4, column link: the cell is empty": changed(2, link=" "),
    r"line 4, column aoa_az_rad: nan is not": changed(2, aoa_az_rad="nan"),
    r"line 3, column gain_re: '#DIV/0!' is not a number": changed(1, gain_re="#DIV/0!"),
    r"line 2, column los: 'maybe' is not": changed(0, los="maybe"),
    r"line 2, column los: 2 is neither": changed(0, los=2),
    r"line 3, column los: this link has a LOS path already": changed(1, los=1),
    r"line 3, column los: the LOS path is": without(
        [SITE[0] | {"los": 0}, SITE[1] | {"los": 1}], *POSITIONS
    ),
    r"line 2, column gain_db: .* path loss": mapped("gain_db", abs, [in_units(SITE[0], *DECIBELS)]),
    r"line 2, column delay_s: the LOS path is .* apart": mapped(
        "delay_s", lambda delay: delay + 5e-9
    ),
    r"line 2, column delay_s: this link's earliest path": [SITE[1] | {"delay_s": 1e-9}],
    r"line 2, column aod_az_rad: the LOS path is .* degrees off": mapped(
        "aod_az_rad", lambda az: az + 1
    ),
    r"line 2, column aod_zen_rad: the LOS path": mapped("aod_zen_rad", lambda zen: np.pi - zen),
    r"line 2, column aoa_.* where the path comes from": REVERSED,
    r"line 2, column aoa_az_rad: every LOS path arrives": without(REVERSED, *POSITIONS),
    r"line 3, column rx_y: link 'n0' has another value at line 2": changed(1, rx_y=99),
    r"holds no path.* the receiver is on the transmitter": [SITE[0] | dict.fromkeys(POSITIONS, 0)],
    r"line 1: the column delay names no unit": renamed("delay_s", "delay"),
    r"line 1: the column link is missing": without(SITE, "link"),
    r"line 1: a column is missing. It needs gain_im": without(SITE, "gain_im"),
    r"line 1: the positions lack tx_z": without(SITE, "tx_z"),
    r"line 1: the column gain_re appears twice": renamed("los", "Gain_Re"),
    r"line 1: the columns delay_s and delay_ns state the same": renamed("los", "delay_ns"),
    r"line 2, column mmw_gym_format: format 3 is newer": [SITE[0] | {"mmw_gym_format": 3}],
    r"line 3: the row has 14 cells": table_text(SITE[:2])[:-3],
    r"line 2: the row has 14 cells": table_text([SITE[0] | {"link": "#1"}])[:-3],
    r"line 2: a quotation mark": table_text([row | {"note": "?"} for row in SITE]).replace(
        "?", '"', 1
    ),
    r"line 2, column rx_x: '1.234' is ambiguous": table_text(changed(0, rx_x="1:234"), ";")
    .replace(".", ",")
    .replace(":", "."),
    r"line 8, column delay_s": "Title\n\n"
    + table_text([row | {"note": "a\nb"} for row in changed(2, delay_s=7)]),
    r"holds no path": table_text(SITE).partition("\n")[0],
    r"is empty": "",
    r"is not a channel table": "a,b\n1,2\n",
    r"pickle, which can run code": pickle.dumps(SITE),
    r"damaged gzip": gzip.compress(table_text(SITE).encode())[:-20],
    r"a line of over": "x" * 200_000,
    r"has 10,001 paths, and the limit is 10,000": [SITE[1]] * 10_001,
}


@pytest.mark.parametrize("message", MISTAKES)
def test_an_ambiguous_or_implausible_table_is_refused_with_its_place_and_cause(tmp_path, message):
    with pytest.raises(InputError, match=rf"links\.csv.*{message}"):
        load_table(tmp_path, MISTAKES[message])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_many_rows_are_refused_before_any_is_parsed(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(_limits, "MAX_ROWS", 1000)
    with pytest.raises(InputError, match="more than 1,000 rows"):
        load_table(tmp_path, pack(b"not a table\n" * 3000))


def test_a_file_that_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "_ANY_RATIO_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to over 200 times"):
        load_table(tmp_path, gzip.compress(b"0," * 2_000_000))
