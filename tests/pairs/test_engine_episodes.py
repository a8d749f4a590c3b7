"""Beam pairs as Gymnasium, Stable-Baselines3 and `evaluate` play them."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from scipy.spatial.transform import Rotation

from episodes import assert_same
from mmw_baselines import PairsRoundRobin
from mmw_gym import Schedule, evaluate, play
from pairs.sites import EXACT, IDS, actions_of, make, played, recording

pytestmark = pytest.mark.filterwarnings("ignore:The intervals rest on")
BUSY = {"frames": 5, "report_delay": 2, "report_loss": 0.2, "fix_error_m": 1.0}
STREET = {"scenario": "street-routes", "pairs": True}


class Scattered:
    """Its number of paths varies widely, and some frames have none."""

    def draw_route(self, radio, rng, times_s):
        most = rng.integers(2, 30)
        for frame in range(len(times_s)):
            count = rng.integers(frame == 0, most)
            paths = {"delay_s": rng.uniform(3e-8, 2e-7, count), "gain": rng.uniform(1, 9, count)}
            yield paths | {"aod_rad": rng.uniform(-1, 1, count), "position_m": (9, frame)}


SITES = pytest.mark.parametrize(
    "site", [{}, STREET, {"scenario": Scattered()}], ids=["atrium", "street", "users"]
)


def test_both_ids_are_registered():
    assert {EXACT, "mmw_gym/BeamPairs-v0"} <= set(IDS)


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_is_silent(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.filterwarnings("error", "ignore:There is no display")
def test_gymnasiums_checker_is_silent_on_every_render_mode(env_id, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    check_env(gym.make(env_id).unwrapped)


@pytest.mark.parametrize("env_id", IDS)
def test_stable_baselines_checker_is_silent_but_for_the_exact_ids_dict_action(env_id, recwarn):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    recwarn.clear()
    checker.check_env(gym.make(env_id))
    told = [str(warning.message) for warning in recwarn]
    assert [own for own in told if env_id != EXACT or "action space" not in own] == []


@SITES
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("env_id", IDS)
def test_the_vector_environment_equals_the_synchronous_one_on_any_threads(env_id, mode, site):
    keywords = BUSY | site
    theirs = SyncVectorEnv([lambda: make(env_id, **keywords)] * 4, autoreset_mode=mode)
    ours = [gym.make_vec(env_id, 4, autoreset_mode=mode, threads=n, **keywords) for n in (1, 2, 3)]

    def on_all(method, *arguments, **named):
        expected = getattr(theirs, method)(*arguments, **copy.deepcopy(named))
        for envs in ours:
            assert_same(getattr(envs, method)(*arguments, **copy.deepcopy(named)), expected)
        return expected

    on_all("reset", seed=3)
    ends = 0
    for step, actions in enumerate(actions_of(theirs, 14)):
        observations, _, _, ended, _ = on_all("step", actions)
        assert theirs.observation_space.contains(observations)
        ends += ended.sum()
        if step == 1:  # so that the routes end apart, and with reports on their way
            on_all("reset", options={"reset_mask": np.array([True, False, False, True])})
        elif mode == AutoresetMode.DISABLED and ended.any():
            on_all("reset", options={"reset_mask": ended})
    assert ends >= 8
    tables = [env.truth.snr_table() for env in theirs.envs]
    assert_same(ours[-1].truth.snr_table(), np.array(tables))


@SITES
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("batch", [False, True])
def test_a_copy_made_mid_episode_carries_on_alike(env_id, batch, site):
    keywords = BUSY | site
    env = gym.make_vec(env_id, 3, threads=2, **keywords) if batch else gym.make(env_id, **keywords)
    actions = actions_of(env, 5)
    env.reset(seed=1)
    for action in actions[:3]:
        env.step(action)
    runs = [
        [*map(own.step, actions[3:]), own.reset(), own.step(actions[0])]
        for own in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env)))
    ]
    assert_same(runs[0], runs[1])
    assert_same(runs[0], runs[2])


@SITES
@pytest.mark.parametrize("env_id", IDS)
def test_a_seed_gives_the_same_episode_whatever_was_played_before(env_id, site):
    env = make(env_id, **BUSY | site)
    actions = actions_of(env, 5)
    first = [env.reset(seed=4), *map(env.step, actions)]
    env.reset(seed=9, options={"attitude": (1, 0, 0)})
    for action in actions[:1:-1]:
        env.step(action)
    assert_same([env.reset(seed=4), *map(env.step, actions)], first)


@SITES
@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(
    "keywords",
    [
        {"uniform_info": True},
        {"ranging": False, "report_loss": 1.0, "sensor": "none"},
        {"frame": 2, "snr_offset_db": -100},
        {"snr_offset_db": 100},
    ],
    ids=lambda keywords: ",".join(keywords),
)
def test_no_info_holds_a_nan_and_observations_stay_in_their_space(env_id, keywords, site):
    env = make(env_id, frames=4, **keywords, **site)
    steps = [env.reset(seed=0), *map(env.step, actions_of(env, 4))]
    assert {"score", "top1", "best_panel"} <= steps[-1][-1].keys()
    for observation, *_, info in steps:
        assert env.observation_space.contains(observation)
        assert not np.isnan(list(info.values())).any()


class Idle:
    def reset(self, context):
        pass

    def act(self, report):
        return Schedule(0, 0, 0)


@pytest.mark.parametrize("site", [{"scenario": "atrium"}, STREET], ids=["atrium", "street"])
def test_all_policies_meet_the_same_route_turning_sensor_and_losses(site):
    keywords = {"episode": 2, "report_loss": 0.3, "fix_error_m": 1.0} | site
    met = [
        [
            (truth.paths, truth.attitude, report.attitude, report.fix_m, report.reported_frame)
            for report, _, truth, _ in play(policy, **keywords).steps
        ]
        for policy in (Idle, "pairs-bandit", "pairs-map")
    ]
    assert len(met[0]) > 10
    assert_same(met[0], met[1])
    assert_same(met[0], met[2])


def test_the_sensor_the_clock_and_the_devices_change_neither_route_nor_turning():
    def poses(**keywords):
        steps = play(Idle, scenario="atrium", frames=6, **keywords).steps
        return [(step.truth.position_m, step.truth.attitude) for step in steps]

    assert_same(poses(), poses(sensor="none", report_delay=3, ranging=False, snr_offset_db=9))


def test_play_gives_the_episode_that_evaluate_scored():
    keywords = {"scenario": "atrium", "frames": 15, "seed": 3}
    scores = evaluate("pairs-jpbs", episodes=3, **keywords).episodes["pairs-jpbs"]["score"]
    episode = play("pairs-jpbs", episode=2, **keywords)
    assert episode.outcome["score"] == scores[2]
    assert sum(step.reward for step in episode.steps) == pytest.approx(scores[2])
    for step, after in zip(episode.steps, episode.steps[1:], strict=False):
        assert after.report.schedule == step.action


def test_a_schedule_and_its_dict_are_the_same_action():
    one, other = make(frames=8), make(frames=8)
    other.reset(seed=0)
    for _, own in played(one, PairsRoundRobin(), seed=0):
        assert_same(one.report.data_db, other.report.data_db)
        flags = np.isin(np.arange(64), own.probes)
        expected = copy.deepcopy(one).step(own)
        action = {"tx": own.tx, "rx": own.rx, "listen": own.listen, "probes": flags}
        assert_same(other.step(action)[1:], expected[1:])


@pytest.mark.parametrize(
    ("name", "easy", "hard"),
    [
        ("report_delay", 1, 8),
        ("report_loss", 0, 0.9),
        ("turning_rad_s", 0, 6),
        ("sway_rad", 0, 1.5),
    ],
)
def test_varying_a_keyword_gives_each_values_own_evaluation(name, easy, hard, mmw_gym_command):
    line = "evaluate pairs-round-robin --scenario atrium --episodes 6 --frames 30 --json"
    points = mmw_gym_command(f"{line} --vary {name}={easy},{hard}").json["points"]
    alone = mmw_gym_command(f"{line} --{name.replace('_', '-')} {hard}").json
    assert points[1]["policies"] == alone["policies"]
    assert points[0]["policies"] != alone["policies"]


def tilting_recording():
    """Its downtilt, in radians, is a hundredth of the time, and so shows which stretch plays."""
    time_s = np.arange(0, 60.001, 0.02)
    return recording(time_s, 0.5 * time_s, time_s / 100)


def times_played_s(attitudes):
    return 100 * Rotation.from_matrix(attitudes).as_euler("ZYX")[:, 1]


@pytest.mark.parametrize("site", [{"scenario": "atrium"}, STREET], ids=["atrium", "street"])
def test_training_and_testing_replay_different_stretches_of_a_recording(site):
    keywords = {"motion": tilting_recording()} | site
    envs = gym.make_vec(EXACT, 100, frames=10, **keywords)
    envs.reset(seed=0)
    starts_s = times_played_s(envs.truth.attitude)
    for actions in actions_of(envs, 9):
        envs.step(actions)
    assert starts_s.min() < 5
    assert 37 < times_played_s(envs.truth.attitude).max() <= 42
    for episode in range(3):
        steps = play(Idle, episode=episode, **keywords).steps
        times_s = times_played_s([step.truth.attitude for step in steps])
        assert times_s.min() >= 42
        np.testing.assert_allclose(
            np.diff(times_s), [step.report.elapsed_s for step in steps[1:]], atol=1e-3
        )


def test_the_caption_names_the_stretches_that_were_played():
    frames = np.arange(3)
    channels = {"route": ["a"] * 3, "time_s": 0.1 * frames, "delay_s": 1e-7 + 0 * frames}
    channels |= {"gain_re": [1e-5] * 3, "gain_im": [0.0] * 3}
    channels |= {
        f"{end}_{angle}_rad": [1.0] * 3 for end in ("aod", "aoa") for angle in ("az", "zen")
    }
    keywords = {"channels": channels, "pairs": True, "motion": tilting_recording()}
    assert times_played_s([play(Idle, **keywords).steps[0].truth.attitude]) >= 42
    assert "(test stretches)" in " ".join(str(evaluate(Idle, **keywords)).split())
