import math
import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import plain_model
from episodes import MULTI, TRACKING, TRACKING_EXACT, assert_same, exact_env
from mmw_gym import Beam, Commit, InputError, Probe, Radio, evaluate, play

SOURCE = """
import numpy as np


class TwoRays:
    def draw_link(self, radio, rng):
        return {
            "delay_s": [2e-8, 5e-8],
            "aod_rad": rng.uniform(-1, 1, 2),
            "gain": [2.0, 0.5j],
            "los": [True, False],
        }


class Turning:
    def draw_route(self, radio, rng, times_s):
        start = rng.uniform(-0.5, 0.5)
        path = {"delay_s": [2e-8], "los": [1]}
        return [
            path | {"aod_rad": [start + t], "gain": [0 if k == 2 else 1 + k]}
            for k, t in enumerate(times_s)
        ]


class Loudest:
    def reset(self, radio, rng):
        self.radio, self.rng, self.probes = radio, rng, 0

    def receive(self, beams, truth):
        self.probes += 1
        rsps = np.array([truth.snr(beam) for beam in beams]) + 1e-3 * self.rng.random(len(beams))
        apart = self.radio.belief_directions - beams[rsps.argmax()].direction
        return {"rsps": rsps, "belief": np.exp(-((20 * apart) ** 2)), "aim_snr": self.probes}
"""
exec(SOURCE, OWN := {"__name__": __name__})
TwoRays, Turning, Loudest = OWN["TwoRays"], OWN["Turning"], OWN["Loudest"]


def test_a_users_link_is_the_channel():
    env, radio, beam = exact_env(scenario=TwoRays, receiver="ideal"), Radio(), Beam(8, 0.1)
    env.reset(seed=0)
    paths = env.truth.paths
    assert (paths.gain.tolist(), paths.los.tolist()) == ([2, 0.5j], [True, False])
    line_of_sight = 2e-8 * plain_model.C * np.exp(1j * paths.aod_rad[0])
    assert env.truth.position_m == pytest.approx([line_of_sight.real, line_of_sight.imag])
    env.step(Probe([Beam(8, u) for u in np.sin(paths.aod_rad[0]) + np.array([-0.1, 0.1])]))
    info, u = env.step(Commit(beam))[4], np.sin(paths.aod_rad)
    snr, best = (
        plain_model.snr(radio, beam, u, paths.gain),
        plain_model.best_snr(radio, u, paths.gain),
    )
    assert info["score"] == pytest.approx((1 - 5 / 200) * math.log1p(snr) / math.log1p(best))
    assert info["position_error_m"] < 1e-9


def test_a_users_route_is_scored_on_its_own_sum():
    env = gymnasium.make(TRACKING_EXACT, scenario=Turning(), frames=4, frame_s=0.1).unwrapped
    env.reset(seed=0)
    start, rewards = env.truth.paths.aod_rad[0], []
    for frame in range(4):
        assert env.report.time_s == pytest.approx(0.1 * frame)
        assert len(env.truth.paths) == (frame != 2)
        _, reward, _, ended, info = env.step(Commit(Beam(64, math.sin(start + 0.1 * frame))))
        rewards.append(reward)
    rates = np.log1p([1, 4, 0, 16])
    assert ended and rewards == pytest.approx(0.995 * rates / rates.sum())
    assert (info["within_1db"], info["snr_db"]) == pytest.approx((1, 10 * math.log10(64) / 3))


def test_a_users_receiver_writes_the_report_and_starts_each_episode_afresh():
    env = exact_env(receiver=Loudest(), scenario="los")
    for _ in range(2):
        env.reset(seed=0, options={"rx": (4, 3)})
        env.step(Probe([Beam(8, 0.0)]))
        env.step(Probe([Beam(8, 0.0), Beam(8, 0.625)]))
        report = env.report
        assert (report.aim, report.aim_snr, report.has_position) == (0.625, 2, False)
        assert report.aim_std == pytest.approx(0.05 / math.sqrt(2), rel=0.01)
        assert report.belief.sum() == pytest.approx(1)


def test_a_users_receiver_may_carry_its_belief_over_frames():
    class Remembering(Loudest):
        def next_frame(self, beam, snr, elapsed_s):
            return {"data_rsps": snr, "belief": np.ones(256), "aim": beam.direction + elapsed_s}

    for receiver, aim in (Remembering, 0.29), (Loudest, 0):
        env = gymnasium.make(TRACKING_EXACT, receiver=receiver).unwrapped
        env.reset(seed=0)
        env.step(Commit(Beam(64, 0.25)))
        assert env.report.aim == pytest.approx(aim) and env.report.data_rsps > 0


@pytest.mark.parametrize(("env_id", "scenario"), [(MULTI, TwoRays), (TRACKING, Turning)])
def test_a_batch_of_users_parts_equals_single_environments(env_id, scenario):
    keywords = {"scenario": scenario, "receiver": Loudest, "frame": 30}
    keywords |= {"frames": 2} if env_id == TRACKING else {}
    ours = gymnasium.make_vec(env_id, 3, threads=2, **keywords)
    theirs = gymnasium.make_vec(env_id, 3, vectorization_mode="sync", **keywords)
    assert_same(ours.reset(seed=1), theirs.reset(seed=1))
    ours.action_space.seed(0)
    for _ in range(25):
        actions = ours.action_space.sample()
        assert_same(ours.step(actions), theirs.step(actions))


def test_parts_in_a_file_give_the_same_result_on_any_number_of_jobs(mmw_gym_command):
    Path("mine.py").write_text(SOURCE)
    parts = "--scenario mine.py:TwoRays --receiver mine.py:Loudest"
    line = f"evaluate sweep cbs {parts} --episodes 9 --json"
    here, there = mmw_gym_command(line).json, mmw_gym_command(f"{line} --jobs 2").json
    assert here == there
    assert here["settings"]["receiver"] == "mine.py:Loudest"
    in_python = evaluate("sweep", scenario=TwoRays, receiver=Loudest, episodes=9).policies["sweep"]
    assert 0.4 < here["policies"]["sweep"]["score"] == in_python["score"]


def test_an_environment_with_weights_pickles_mid_episode():
    env, beam = exact_env(), Beam.from_weights(np.hanning(64))
    env.reset(seed=0)
    env.step(Probe([beam, Beam(4, 0.2)]))
    twin = pickle.loads(pickle.dumps(env))
    assert_same(*(own.step(Probe([Beam(4, -0.2), beam])) for own in (env, twin)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain": [1.0]}, r"a gain of the shape \(1,\): give the shape \(2,\)"),
        ({"gain": [1, np.nan]}, "a gain with NaN"),
        ({"gain": [0, 0]}, "no path with a gain"),
        ({"aod_rad": [30, 0]}, "give radians"),
        ({"aod_rad": [0.1j, 0]}, "aod_rad that is not made of float"),
        ({"aod_rad": [3, 0]}, "behind the array"),
        ({"delay_s": [20, 50]}, "give seconds"),
        ({"los": [1, 1]}, "several lines of sight"),
        ({"position_m": (1, 1)}, "its line of sight ends at"),
        ({"power": [1, 1]}, "the keys .*'power'"),
    ],
)
def test_a_bad_link_is_refused_with_the_models_name(change, message):
    class Faulty(TwoRays):
        def draw_link(self, radio, rng):
            return super().draw_link(radio, rng) | change

    with pytest.raises(
        InputError, match=f"channel model 'Faulty', in episode 3, returned.*{message}"
    ):
        play("cbs", scenario=Faulty, episode=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rsps": [1.0]}, r"a rsps of the shape \(1,\)"),
        ({"rsps": [1, np.inf]}, "a rsps with NaN or an infinity"),
        ({"rsps": [1, -3]}, "a rsps of -3"),
        ({"belief": np.ones(64)}, r"give the shape \(256,\)"),
        ({"belief": np.zeros(256)}, "all zero"),
        ({"aim": 30}, "an aim of 30"),
        ({"position_m": (1, 1)}, "give its 2 x 2 covariance too"),
    ],
)
def test_a_bad_report_is_refused_with_the_receivers_name(change, message):
    class Faulty(Loudest):
        def receive(self, beams, truth):
            return super().receive(beams, truth) | change

    with pytest.raises(InputError, match=f"receiver 'Faulty', in episode 3, returned.*{message}"):
        play("cbs", receiver=Faulty, episode=3)


@pytest.mark.parametrize("keyword", ["scenario", "receiver"])
def test_a_users_exception_comes_with_its_episode_and_traceback(keyword):
    class Broken(Loudest):
        def draw_link(self, *_):
            return {}["my mistake"]

        receive = draw_link

    with pytest.raises(
        InputError, match=r"(?s)'Broken'.* episode 7.*Traceback.*draw_link.*my mistake"
    ):
        play("cbs", episode=7, **{keyword: Broken})
    with pytest.raises(InputError, match=f"{keyword}=3 is not allowed: give a name"):
        gymnasium.make(MULTI, **{keyword: 3})
