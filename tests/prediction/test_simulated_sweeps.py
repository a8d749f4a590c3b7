from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from mmw_gym import (
    Beam,
    Commit,
    InputError,
    Schedule,
    load_channels,
    load_sweeps,
    play,
    predict,
    simulate_sweeps,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SAMPLE = Path(__file__).parents[1] / "samples/sweeps/simulated-1.csv"
TASKS = {
    "links": {"scenario": "scattering", "episodes": 40, "snr_offset_db": 25},
    "routes": {"scenario": "hall", "episodes": 5, "frames": 12, "beams": 20},
    "two-bit": {"scenario": "plaza", "episodes": 5, "frames": 12, "codebook": "two-bit"},
    "traced links": {"scenario": "street-canyon", "episodes": 40},
    "traced routes": {"scenario": "street-routes", "episodes": 30},
    "pairs": {"scenario": "atrium", "episodes": 5, "frames": 12},
}


class Idle:
    def reset(self, context):
        self.pairs = hasattr(context, "handset")

    def act(self, report):
        return Schedule(0, 0, 0) if self.pairs else Commit(Beam(2, 0.0))


@pytest.mark.parametrize("scenario", ["scattering", "hall", "street-routes"])
def test_a_test_route_is_the_truth_of_that_episode_of_an_evaluation(scenario):
    test = simulate_sweeps(scenario=scenario, episodes=10, seed=4).part("test")
    truths = [step.truth for step in play(Idle, scenario=scenario, seed=4).steps]
    radio = truths[0]._radio
    weights = np.array([Beam(64, (2 * k + 1) / 64 - 1).weights(radio) for k in range(64)])
    for snr, position_m, truth in zip(
        test.snr[test.route == 0], test.position_m[test.route == 0], truths, strict=True
    ):
        steering = np.exp(1j * np.pi * np.sin(truth.paths.aod_rad)[:, None] * np.arange(64)) / 8
        expected = np.abs(truth.paths.gain) ** 2 @ np.abs(steering.conj() @ weights.T) ** 2
        np.testing.assert_allclose(snr, expected, rtol=1e-6, atol=1e-12)
        np.testing.assert_allclose(position_m, truth.position_m)


@pytest.mark.parametrize(
    "task", [{"scenario": "atrium", "frames": 9}, {"scenario": "street-routes"}]
)
def test_a_sweep_of_pairs_is_the_best_receive_beams_column(task):
    site = simulate_sweeps(pairs=True, episodes=4, **task)
    test = site.part("test")
    for snr, step in zip(test.snr, play(Idle, pairs=True, **task).steps, strict=True):
        table = step.truth.snr_table()
        assert (snr == table[:, table[:64].argmax() % 12]).all()
    settings = predict("prior", sweeps=site).settings
    assert (settings["measured"], settings["candidates"]) == ([*range(64, 72)], [*range(64)])


@pytest.mark.parametrize("name", TASKS)
def test_a_saved_table_loads_with_no_alarm_and_replays_its_snrs(name, tmp_path):
    site = simulate_sweeps(**TASKS[name])
    columns = site.to_arrays()
    simulated = np.transpose([own for key, own in columns.items() if key.startswith("power")])
    for ending in "csv", "parquet", "npz":
        site.save(tmp_path / f"site.{ending}")
        loaded = load_sweeps(tmp_path / f"site.{ending}")
        assert (loaded.snr == simulated).all() and (loaded.directions == site.directions).all()
        assert loaded.describe()["digest"] == site.describe()["digest"]
    beams = [Beam(64, direction) for direction in loaded.directions]
    steps = play(Idle, sweeps=loaded).steps
    expected = simulated[columns["split"] == "test"][: len(steps)]
    assert (np.array([step.truth.snr(beams) for step in steps]) == expected).all()


def test_frames_that_no_path_reaches_stay_in_their_routes():
    site = simulate_sweeps(**TASKS["traced routes"])
    assert (np.bincount(site.route) == 50).all() and not site.snr.any(axis=1).all()


def test_a_setting_still_rescales_simulated_sweeps():
    site = load_sweeps(simulate_sweeps(**TASKS["links"]), median_snr_db=3)
    assert np.median(site.snr.max(axis=1)) == pytest.approx(10**0.3)


def test_a_stored_site_keeps_its_split_and_labels():
    site, channels = simulate_sweeps(scenario="street-routes"), load_channels("street-routes")
    for split in "train", "test":
        assert site.part(split).route_labels == tuple(channels.route_labels(split))


def test_a_codebooks_beams_are_swept_in_its_own_order():
    weights = np.exp(1j * np.pi * np.array([[0.5], [-0.5], [0.1]]) * np.arange(64))
    site = simulate_sweeps(scenario="los", episodes=1, test_share=1, codebook=weights)
    truth = play(Idle, scenario="los").steps[0].truth
    np.testing.assert_allclose(site.snr[0], truth.snr(map(Beam.from_weights, weights)))
    assert "not one even row" in site.describe()["notes"][0]


def test_more_episodes_keep_the_earlier_ones_and_a_seed_changes_them():
    few, many, other = (
        simulate_sweeps(episodes=count, seed=seed, beams=4).part("train").snr
        for count, seed in [(10, 0), (3000, 0), (10, 1)]
    )
    assert (few == many[:8]).all() and (few != other).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"episodes": 0}, "episodes=0"),
        ({"scenario": "plaza", "episodes": 4_000_000}, "The limits are"),
        ({"beams": 8, "codebook": "two-bit"}, "beams does not apply"),
        ({"beams": 8, "pairs": True}, "beams does not apply"),
        ({"scenario": "street-routes", "frames": 5}, "frames does not apply"),
        ({"scenario": "street-routes", "test_share": 0.5}, "test_share does not apply"),
        ({"sweeps": SAMPLE}, "need no simulating"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        simulate_sweeps(**settings)


def test_a_setting_without_effect_says_so():
    with pytest.warns(UserWarning, match="receiver has no effect"):
        simulate_sweeps(episodes=2, receiver="rsrp")
    with pytest.warns(UserWarning, match="each is swept once"):
        simulate_sweeps(scenario="office-routes", episodes=9999, beams=2)


def test_the_command_simulates_with_progress(mmw_gym_command):
    finished = mmw_gym_command("sweeps --scenario hall --episodes 4 --out a.parquet --json")
    assert finished.json["sweeps"] == 200 and "Simulating" in finished.err
    assert (load_sweeps("a.parquet").snr == simulate_sweeps(scenario="hall", episodes=4).snr).all()
    assert mmw_gym_command("sweeps --pairs --episodes 2 --map a.png --json").json["beams"] == 72
    for line, message in [
        ("sweeps", "No sweeps are named"),
        ("sweeps a.parquet --episodes 3", "--episodes applies only"),
        ("sweeps --scenario hall --noise-floor 1", "--noise-floor applies only"),
        ("sweeps --channels a.parquet --out a.parquet", "would overwrite"),
    ]:
        assert message in mmw_gym_command(line).err


def test_a_stored_table_keeps_its_snrs_and_a_damaged_one_is_refused():
    site = load_sweeps(SAMPLE)
    assert (site.snr == np.loadtxt(SAMPLE, delimiter=",", skiprows=1, usecols=range(7, 11))).all()
    assert site.directions.tolist() == [-0.75, -0.25, 0.25, 0.75]
    gym.make("mmw_gym/BeamTracking-v0", sweeps=site).reset(seed=0)
    columns = site.to_arrays()
    with pytest.raises(InputError, match="simulated_antennas must hold one number"):
        load_sweeps(columns | {"simulated_antennas": np.arange(len(site))})
    del columns["simulated_last_direction"]
    with pytest.raises(InputError, match="simulated_last_direction is missing"):
        load_sweeps(columns)
