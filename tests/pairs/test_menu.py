"""`BeamPairs-v0`, the map behind it, and the script on that map."""

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmw_gym
from explicit_arrays import random_device
from mmw_gym import Device, InputError, PairMap, Schedule

MENU, EXACT = "mmw_gym/BeamPairs-v0", "mmw_gym/BeamPairsExact-v0"
ONE = {"u_count": 1}
TINY = Device([{"rows": 1, "columns": 1, "beams": ONE, "broadcast_beams": ONE}])


@pytest.fixture(scope="module")
def open_ground(tmp_path_factory):
    """A handset that stands still on a strong, lone line of sight."""
    file = tmp_path_factory.mktemp("site") / "open.toml"
    area = "[area]\nx_m = [10, 18]\ny_m = [-6, 6]\n"
    file.write_text(f"format = 1\nspeed_m_s = 0\nframes = 40\n{area}")
    return {"scenario": file, "snr_offset_db": 20, "sway_rad": 0}


def test_the_menu_sends_what_a_script_would_read_from_its_own_map():
    menu, exact = (gymnasium.make(name, report_delay=2).unwrapped for name in (MENU, EXACT))
    menu.reset(seed=4)
    exact.reset(seed=4)
    arrivals = PairMap(exact.context)
    for data, listening, probing in np.random.default_rng(0).integers([3, 4, 3], size=(60, 3)):
        arrivals.update(exact.report)
        chosen = arrivals.candidates[data]
        listen = [*arrivals.listeners, arrivals.candidates[1].rx, chosen.rx][listening]
        probes = arrivals.rivals(chosen, [0, 2, 6][probing])
        assert chosen.tx not in probes
        reward = exact.step(arrivals.note(Schedule(chosen.tx, chosen.rx, listen, probes)))[1]
        assert menu.step(np.array([data, listening, probing]))[1] == reward
        assert menu.report.schedule == exact.report.schedule


def test_initial_access_alone_gives_nearly_the_best_pair_and_its_snr(open_ground):
    env = gymnasium.make(EXACT, **open_ground).unwrapped
    losses_db, errors_db = [], []
    for seed in range(40):
        env.reset(seed=seed, options={"attitude": (np.pi + (seed - 20) / 15, -0.3, 0)})
        arrivals = PairMap(env.context)
        arrivals.update(env.report)
        best = max(arrivals.candidates, key=lambda candidate: candidate.snr_db)
        table_db = 10 * np.log10(env.truth.snr_table())
        losses_db.append(table_db[:64].max() - table_db[best.tx, best.rx])
        errors_db.append(abs(best.snr_db - table_db[best.tx, best.rx]))
    assert np.median(losses_db) < 1 and np.median(errors_db) < 2.5


def test_the_sensor_turns_the_map_when_no_report_comes(open_ground):
    scores = {
        sensor: mmw_gym.evaluate(
            "pairs-map", pairs=True, report_loss=1, sensor=sensor, episodes=40, **open_ground
        ).policies["pairs-map"]["score"]
        for sensor in ("gyro", "none")
    }
    assert scores["gyro"] > scores["none"] + 0.05


@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    level_db=st.sampled_from([-100, -20, 0, 60, 100]),
    frame=st.sampled_from([2, 4, 6, 200]),
    delay=st.integers(1, 5),
    sensor=st.sampled_from(["none", "gyro", "compass"]),
    frame_s=st.sampled_from([1e-4, 0.04, 10]),
)
def test_on_any_devices_and_settings_the_menu_stays_in_its_space_and_loses_no_frame(
    seed, level_db, frame, delay, sensor, frame_s
):
    rng = np.random.default_rng(seed)
    station = random_device(rng)
    station = station if station.broadcast_beams and seed % 4 else TINY
    handset = random_device(rng) if seed % 3 else TINY
    keywords = {"base_station": station, "handset": handset, "snr_offset_db": level_db}
    keywords |= {"frame": frame, "report_delay": delay, "sensor": sensor, "frame_s": frame_s}
    env = gymnasium.make(MENU, frames=30, fix_error_m=3, **keywords).unwrapped
    observation, _ = env.reset(seed=seed)
    for action in rng.integers([3, 4, 3], size=(30, 3)):
        assert observation in env.observation_space
        observation, *_, info = env.step(action)
    assert 0 <= info["score"] < 1 and info["transactions"] < frame
    played = mmw_gym.evaluate("pairs-map", scenario="atrium", frames=30, episodes=2, **keywords)
    assert not played.episodes["pairs-map"]["lost_frames"].any()


def test_the_position_reaches_only_its_own_features():
    seen = {}
    for name, keywords in {"told": {}, "hidden": {"hide_position": True}}.items():
        env = gymnasium.make(MENU, **keywords)
        env.reset(seed=2)
        seen[name] = np.array([env.step(np.array([0, 0, 1]))[0] for _ in range(10)])
    np.testing.assert_array_equal(seen["told"][:, :41], seen["hidden"][:, :41])
    assert seen["told"][:, 41:].any() and not seen["hidden"][:, 41:].any()


def test_pairs_map_beats_the_round_robin_on_the_same_routes():
    result = mmw_gym.evaluate(["pairs-map", "pairs-round-robin"], scenario="atrium", episodes=60)
    assert result.policies["pairs-map"]["score"] > 0.85
    assert result.difference("pairs-map", "pairs-round-robin")[1][0] > 0.03


def test_a_map_refuses_a_report_out_of_turn_and_a_stale_candidate():
    env = gymnasium.make(EXACT).unwrapped
    env.reset(seed=0)
    arrivals = PairMap(env.context)
    arrivals.update(env.report)
    with pytest.raises(InputError, match="expects the report of frame 1"):
        arrivals.update(env.report)
    with pytest.raises(InputError, match="not one of this frame's"):
        arrivals.rivals(arrivals.candidates[0]._replace(tx=99), 2)


def test_the_menu_refuses_a_choice_that_it_has_not():
    env = gymnasium.make(MENU).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="choice of listening is 4: it must be from 0 to 3"):
        env.step(np.array([0, 4, 0]))
