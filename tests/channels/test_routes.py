"""Routes: from a table, from Q-D's time steps, and back to a table."""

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
    columns_of,
    load_table,
    path_row,
    qd_records,
    random_site,
    seeded,
    without,
    write_qd,
)
from mmw_gym import InputError, Radio, load_channels
from mmw_gym.data.rays import _channels
from mmw_gym.scenarios._projection import link_table, route_table

NO_PATH = dict.fromkeys(["delay_s", *ANGLES, "gain_re", "gain_im", "los"], np.nan)


def walks(routes=3, steps=4, empty=((1, 2),)):
    """Route r walks along x at y = r, so that step k is at x = 5 + k, at the time k / 4."""
    rows = []
    for route in range(routes):
        for step in range(steps):
            ends = f"n{route}-{step}", (0, 0, 0), (5 + step, route, 0)
            paths = [path_row(*ends), path_row(*ends, np.array([3, -9.0, 0]))]
            paths = [paths[0] | NO_PATH] if (route, step) in empty else paths
            rows += [row | {"route": f"walk {route}", "time_s": step / 4} for row in paths]
    return rows


def table_of(channels, split=None):
    return route_table(channels, Radio(), split)


def assert_same_routes(found, wanted):
    assert found.routes.tolist() == wanted.routes.tolist()
    for name in ("time_s", "x_m", "y_m"):
        np.testing.assert_allclose(found.frames[name], wanted.frames[name], atol=1e-12)
    snrs = [np.append(one.links["best_snr"], 0)[one.frames["link"]] for one in (found, wanted)]
    np.testing.assert_allclose(*snrs)


@seeded(12)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_rows_in_any_order_give_the_routes_in_order_of_time(tmp_path, seed, labelled, as_arrays):
    rows = walks(routes=11) if labelled else without(walks(routes=11), "link")
    random.Random(seed).shuffle(rows)
    channels = load_channels(columns_of(rows)) if as_arrays else load_table(tmp_path, rows)
    routes, frames, links, paths = table_of(channels)
    assert channels.route_labels() == [f"walk {route}" for route in range(11)]
    assert routes.tolist() == [(4 * route, 4) for route in range(11)]
    assert frames["time_s"].tolist() == [0, 0.25, 0.5, 0.75] * 11
    np.testing.assert_allclose(frames["x_m"], [5, 6, 7, 8] * 11)
    np.testing.assert_allclose(frames["y_m"], np.repeat(range(11), 4))
    assert np.flatnonzero(frames["link"] < 0).tolist() == [6]
    arrived = frames[frames["link"] >= 0]
    los_m = paths["length_m"][links["first_path"][arrived["link"]]]
    np.testing.assert_allclose(los_m, np.hypot(arrived["x_m"], arrived["y_m"]))


def test_a_table_with_routes_has_the_same_single_links_and_the_same_scale(tmp_path):
    plain = load_table(tmp_path, without(walks(), "route", "time_s"))
    routes = load_table(tmp_path, walks())
    assert routes.describe()["digest"] == plain.describe()["digest"]
    assert routes.to_arrays().keys() == plain.to_arrays().keys()
    assert table_of(routes).links.tolist() == link_table(plain, Radio(), None).links.tolist()


def test_a_route_on_which_no_path_arrives_is_skipped(tmp_path):
    channels = load_table(tmp_path, walks(empty=[(0, 0), *((1, step) for step in range(4))]))
    assert channels.route_labels() == ["walk 0", "walk 2"]
    report = channels.describe()
    counts = [report[key] for key in ("routes", "skipped_routes", "frames", "empty_frames")]
    assert counts == [2, 1, 8, 1]


def test_a_step_without_a_path_may_leave_its_other_cells_empty(tmp_path):
    blank = dict.fromkeys(walks()[0], "") | {"route": "walk 0"}
    rows = [*walks(1), blank | {"time_s": 9}, blank | {"time_s": -1}]
    frames = table_of(load_table(tmp_path, rows)).frames
    assert frames["link"].tolist() == [-1, 0, 1, 2, 3, -1]


@pytest.mark.parametrize("name", ["a.csv", "a.tsv.gz", "a.parquet", "a.npz"])
def test_a_saved_table_keeps_its_routes_and_their_empty_steps(tmp_path, name):
    rows = [row | {"route": f"={row['route']}", "split": "test"} for row in walks()]
    original = load_channels(columns_of(rows))
    original.save(tmp_path / name)
    again = load_channels(tmp_path / name)
    assert again.route_labels("test") == ["=walk 0", "=walk 1", "=walk 2"]
    assert again.describe()["route_digest"] == original.describe()["route_digest"]
    assert_same_routes(table_of(again), table_of(original))


def test_only_a_table_with_routes_needs_format_2(tmp_path):
    for rows, version in ((walks(), "2"), (random_site(0), "1")):
        load_channels(columns_of(rows)).save(tmp_path / "a.csv")
        assert (tmp_path / "a.csv").read_text().splitlines()[1].endswith(f",{version}")


def test_the_stored_table_of_format_2_opens():
    channels = load_channels(SAMPLES / "table-2.csv")
    assert channels.route_labels("val") == ["walk 1"]
    frames = table_of(channels).frames
    assert frames["link"].tolist() == [0, 1, -1, 2]
    assert frames["time_s"].tolist() == [0, 0.25, 0, 0.25]


@seeded(10)
@given(st.integers(0, 1000), st.floats(0.1, 0.6))
def test_a_split_never_cuts_a_route(seed, share):
    channels = load_channels(columns_of(walks(routes=20)), test_share=share, split_seed=seed)
    train, test = (channels.route_labels(part) for part in ("train", "test"))
    assert sorted(train + test) == sorted(channels.route_labels())
    assert abs(len(test) - 20 * share) <= 2
    table = table_of(channels, "test")
    assert table.routes["frames"].tolist() == [4] * len(test)
    np.testing.assert_allclose(table.frames["y_m"][::4], [int(label[5:]) for label in test])
    arrived = table.frames[table.frames["link"] >= 0]
    assert table.links["x_m"][arrived["link"]].tolist() == arrived["x_m"].tolist()
    assert set(table.links["best_snr"]) <= set(table_of(channels).links["best_snr"])


def test_a_column_split_that_cuts_a_route_is_refused(tmp_path):
    rows = [row | {"split": "test" if row["time_s"] else "train"} for row in walks()]
    with pytest.raises(InputError, match="puts route 'walk 0' in both train and test"):
        table_of(load_table(tmp_path, rows), "train")


def changed(link, **cells):
    return [row | cells if row["link"] == link else row for row in walks()]


FAULTS = {
    "line 4, column time_s: route 'walk 0' repeats the time 0 s of line 2": changed(
        "n0-1", time_s=0
    ),
    "line 4, column time_s: the time is missing": changed("n0-1", time_s=""),
    "line 14, column time_s: the time is missing": changed("n1-2", time_s="nan"),
    "line 4, column time_s: inf s is not": changed("n0-1", time_s="inf"),
    "line 4, column time_s: '12:30' is not a number": changed("n0-1", time_s="12:30"),
    "line 4, column route: the route is missing": changed("n0-1", route=""),
    "line 3, column time_s: link 'n0-0' has another value at line 2": [
        row | {"time_s": 7} if at == 1 else row for at, row in enumerate(walks())
    ],
    "has no routes.* both of the columns route and time_s": without(walks(), "time_s"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_routes_that_cannot_be_played_are_refused_but_their_links_load(tmp_path, message):
    channels = load_table(tmp_path, FAULTS[message])
    assert len(channels) == 11
    with pytest.raises(InputError, match=message):
        table_of(channels)


def test_steps_under_one_label_are_not_merged_in_silence():
    rows = without([row | {"link": "ue"} for row in walks(1)], "los", *POSITIONS)
    with pytest.warns(UserWarning, match="'ue' has rows of several routes or times"):
        assert len(load_channels(columns_of(rows))) == 1
    assert len(load_channels(columns_of(without(rows, "link")))) == 4


def test_a_route_beyond_the_limit_is_refused(monkeypatch):
    assert _channels.MAX_FRAMES > 100_000
    monkeypatch.setattr(_channels, "MAX_FRAMES", 3)
    with pytest.raises(InputError, match="'walk 0' has 4 frames, and the limit is 3"):
        table_of(load_channels(columns_of(walks())))


def write_qd_walk(folder, settings=""):
    record = qd_records(random_site(2, links=3, light_m_s=3e8))[0]
    gap = {key: [value[0], [], value[2]] for key, value in record.items() if type(value) is list}
    write_qd(folder, [record, record | gap | {"PAA_RX": 1}])
    (folder / "Input").mkdir()
    settings = f"carrierFrequency\t60e9\nenablePhaseOutput\t0\n{settings}"
    (folder / "Input/paraCfgCurrent.txt").write_text(settings)
    return folder


def test_each_qd_record_is_a_route_at_the_scenarios_pace(tmp_path):
    write_qd_walk(tmp_path, "numberOfTimeDivisions\t3\ntotalTimeDuration\t1.5\n")
    channels = load_channels(tmp_path)
    assert channels.route_labels() == ["tx0-rx1", "tx0-rx1.1"]
    assert table_of(channels).frames["time_s"].tolist() == [0, 0.5, 1] * 2
    assert table_of(channels).frames["link"].tolist() == [0, 1, 2, 3, -1, 4]
    with pytest.raises(InputError, match=r"frame_s does not apply.* states the times"):
        load_channels(channels, frame_s=0.2)


def test_an_assumed_pace_is_said_once_and_can_be_set(tmp_path, recwarn):
    channels = load_channels(write_qd_walk(tmp_path))
    assert not recwarn.list and channels.describe()["assumed_frame_s"] == 0.1
    assert table_of(channels).frames["time_s"][:3].tolist() == [0, 0.1, 0.2]
    table_of(pickle.loads(pickle.dumps(channels)))
    paced = load_channels(channels, frame_s=2)
    assert table_of(paced).frames["time_s"][:3].tolist() == [0, 2, 4]
    assert ["frame_s" in str(warning.message) for warning in recwarn] == [True]


def test_a_qd_scenario_of_one_time_step_has_no_routes(tmp_path):
    write_qd(tmp_path, qd_records(random_site(2, links=1, light_m_s=3e8)))
    with pytest.raises(InputError, match="has no routes"):
        table_of(load_channels(tmp_path))
