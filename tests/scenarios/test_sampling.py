import gymnasium
import numpy as np
import pytest
from scipy import stats

from episodes import MULTI, exact_env
from mmw_gym import Beam, Commit, InputError
from mmw_gym.evaluation._episodes import plan_episodes
from mmw_gym.numerics._random import BENCHMARK, EVALUATION, TRAINING
from mmw_gym.physics._paths import SCATTERED
from mmw_gym.tasks._catalogue import make_task

ROOM = """
format = 1
max_angle_deg = 80
[radio]
tx_antennas = 16
[area]
x_m = [2, 8]
y_m = [-3, 1]
[scatterers]
fixed_m = [[4, 0]]
count = [2, 2]
"""


def drawn(count=3000, purpose=TRAINING, **keywords):
    """The links, the receivers as complex numbers, and each link's scatterers."""
    task = make_task(keywords)
    engine = task.engine(count)
    engine.plans[:] = plan_episodes(task, purpose, 0, count).plans
    engine.begin(engine.rows)
    links, paths = engine.links.summary, engine.links.paths
    places = paths["scatterer_x_m"] + 1j * paths["scatterer_y_m"]
    scatterers = [row[kinds == SCATTERED] for row, kinds in zip(places, paths["kind"], strict=True)]
    return links, links["x_m"] + 1j * links["y_m"], scatterers


def assert_uniform(values, low, high):
    assert low <= values.min() and values.max() <= high
    assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 0.001


def test_los_is_uniform_in_distance_angle_and_orientation():
    links, rx, scatterers = drawn(scenario="los")
    assert_uniform(np.abs(rx), 1, 20)
    assert_uniform(np.angle(rx, deg=True), -60, 60)
    assert_uniform(links["orientation_rad"], -np.pi, np.pi)
    assert abs(np.corrcoef(np.angle(rx), links["orientation_rad"])[0, 1]) < 0.06
    assert not any(map(len, scatterers))


def test_scattering_has_one_to_three_scatterers_clear_of_both_devices():
    _, rx, scatterers = drawn()
    np.testing.assert_allclose(
        np.bincount([*map(len, scatterers)]) / 3000, [0, *[1 / 3] * 3], atol=0.03
    )
    assert min(np.abs([s, s - r]).min() for r, s in zip(rx, scatterers, strict=True)) >= 1


def test_the_papers_area_is_uniform():
    _, rx, scatterers = drawn(scenario="paper")
    assert_uniform(rx.real, 0, 40)
    assert_uniform(rx.imag, -20, 20)
    assert set(np.concatenate(scatterers)) == {5 + 5j}
    assert np.abs(rx - (5 + 5j)).min() >= 1


def test_a_span_of_distances_stays_uniform_where_the_area_cuts_the_circles():
    _, rx, _ = drawn(scenario="paper", distance_m=(15, 42))
    assert_uniform(np.abs(rx), 15, 42)
    assert np.abs(rx.imag).max() <= 20 and rx.real.max() <= 40


def test_training_evaluation_and_the_benchmark_share_no_key():
    for purpose in TRAINING, EVALUATION, BENCHMARK:
        assert set(drawn(200, purpose)[0]["key"] >> np.uint64(62)) == {purpose}
    env = exact_env()
    env.reset(seed=2**70)
    assert int(env._engine.links.summary["key"][0]) >> 62 == TRAINING


def test_street_canyon_trains_and_tests_on_different_links():
    training, testing = (
        set(drawn(scenario="street-canyon", **split)[1]) for split in ({}, {"split": "test"})
    )
    assert len(training) > 1000 and len(testing) > 1000
    assert not training & testing


def test_options_hold_for_one_episode_and_take_any_number_of_scatterers():
    env = exact_env(scenario="los")
    env.reset(seed=0, options={"rx": (10, 0), "scatterers": [(k, 9) for k in range(1, 9)]})
    assert env._engine.links.summary[["x_m", "paths"]].item() == (10, 9)
    env.reset()
    assert env._engine.links.summary["paths"] == 1
    assert env._engine.links.summary["x_m"] != 10


def test_a_link_can_be_chosen():
    env, best_db = exact_env(scenario="street-canyon"), []
    for seed, link in (0, 7), (1, 7), (1, 8):
        env.reset(seed=seed, options={"link": link})
        best_db.append(env.step(Commit(Beam(2, 0.0)))[4]["best_snr_db"])
    assert best_db[0] == best_db[1] != best_db[2]
    with pytest.raises(InputError, match=r"link=-1 .* from 0 to 2762"):
        env.reset(options={"link": -1})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scenario_file_sets_the_radio_and_the_geometry(tmp_path, encoding):
    (file := tmp_path / "room.toml").write_text(ROOM, encoding, newline="\r\n")
    _, rx, scatterers = drawn(500, scenario=file)
    assert 2 <= rx.real.min() < 2.2 and 0.8 < rx.imag.max() <= 1
    assert all(len(places) == 3 and 4 in places for places in scatterers)
    radio = make_task({"scenario": str(file), "radio": {"symbols": 8}}).radio
    assert (radio.tx_antennas, radio.symbols) == (16, 8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "does not state its format"),
        ("format = 1", "format = 2", "Upgrade mmw-gym"),
        ("format = 1", 'format = "1"', "plain whole number"),
        ("[2, 8]", "[8, 2]", r"room.toml: x_m=\(8, 2\)"),
        ("[2, 8]", "[2, 8", "not valid TOML.*line"),
        ("[2, 8]", "[2]", "x_m"),
        ("tx_antennas", "antennas", "Unknown setting 'antennas'.*tx_antennas"),
        ("[2, 8]\ny_m = [-3, 1]", "[3.9, 4.1]\ny_m = [0, 0.1]", "no room for a receiver"),
    ],
)
def test_a_wrong_scenario_file_names_the_cause(tmp_path, old, new, message):
    (file := tmp_path / "room.toml").write_text(ROOM.replace(old, new))
    with pytest.raises(InputError, match=message):
        gymnasium.make(MULTI, scenario=file).reset()
