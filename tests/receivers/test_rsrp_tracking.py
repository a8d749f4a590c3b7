import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plain_model
from episodes import assert_same, radios, random_beams, seeds
from mmw_gym import Beam, Commit, Probe, fan

MENU, EXACT = "mmw_gym/BeamTracking-v0", "mmw_gym/BeamTrackingExact-v0"


class OnePath:
    """A channel whose direction cosine and SNR in dB are functions of time."""

    def __init__(self, direction, snr_db=lambda time_s: 5.0):
        self.direction, self.snr_db = direction, snr_db

    def draw_route(self, radio, rng, times_s):
        return [
            {
                "delay_s": [10 / plain_model.C],
                "aod_rad": [math.asin(self.direction(time_s))],
                "gain": [10 ** (self.snr_db(time_s) / 20)],
            }
            for time_s in times_s
        ]


def started(channel, frames, frame_s=0.04, seed=0, **keywords):
    env = gymnasium.make(EXACT, scenario=channel, frames=frames, frame_s=frame_s, **keywords)
    env.reset(seed=seed)
    return env.unwrapped


def play_frame(env):
    """Find the path from scratch, commit, and return the next frame's first report."""
    env.step(Probe(fan(16, 0.0, 16, 0.125)))
    for antennas in 32, 64:
        env.step(Probe(fan(antennas, env.report.aim, 3, 1.5 / antennas)))
    env.step(Commit(Beam(64, env.report.aim)))
    return env.report


@pytest.mark.parametrize(
    ("rate", "frame_s"), [(0, 0.04), (0.5, 0.01), (-1, 0.04), (0.3, 0.2), (1.2, 0.1)]
)
def test_the_belief_moves_on_at_the_rate_of_the_path(rate, frame_s):
    def direction(time_s):
        return rate * (time_s - 6 * frame_s)

    env = started(OnePath(direction), 14, frame_s)
    for _ in range(12):
        report = play_frame(env)
    assert report.aim == pytest.approx(direction(12 * frame_s), abs=0.014)  # within half power
    assert env._engine.reports.estimate["aim_rate"][0] == pytest.approx(rate, abs=0.15)


def test_a_car_that_leaps_past_the_gate_in_every_frame_is_followed():
    env = started(OnePath(lambda time_s: 4 * time_s - 0.9), 5, 0.1)
    for _ in range(4):
        report = play_frame(env)
    assert report.aim == pytest.approx(0.7, abs=0.02)


def test_a_change_of_path_is_not_taken_for_motion():
    env = started(OnePath(lambda time_s: -0.5 if time_s < 0.19 else 0.4), 9)
    aims = [play_frame(env).aim for _ in range(8)]
    np.testing.assert_allclose(aims, [-0.5] * 5 + [0.4] * 3, atol=0.015)


def test_the_longer_the_wait_the_less_is_known():
    near, range_variance = [], []
    for frame_s in 0.01, 0.04, 0.2, 5.0:
        report = play_frame(started(OnePath(lambda time_s: 0.0), 2, frame_s))
        assert report.has_position
        assert np.linalg.norm(report.position_m) == pytest.approx(10, abs=0.5)
        near.append(report.belief[125:132].sum())
        range_variance.append(report.covariance[0, 0])
    assert near == sorted(near, reverse=True)
    assert near[0] > 0.9
    assert near[-1] < 0.06
    assert (np.diff(range_variance) > 0).all()


def test_the_power_of_the_data_is_rounded_and_is_evidence():
    env = started(OnePath(lambda time_s: 0.2, lambda time_s: 10 if time_s < 0.1 else -4), 9)
    for _ in range(3):
        report = play_frame(env)
    assert 10 * math.log10(report.data_rsps) == pytest.approx(10)
    assert 10 * math.log10(report.aim_snr) == pytest.approx(10, abs=2)
    for _ in range(2):
        env.step(Commit(Beam(64, 0.2)))
    level_db = 10 * math.log10(env.report.data_rsps)
    assert level_db == pytest.approx(round(level_db))
    assert level_db == pytest.approx(-4, abs=3)
    assert env.report.belief[151:157].sum() < report.belief[151:157].sum()


def test_a_lost_frame_has_no_data_to_learn_from():
    beliefs = []
    for snr_db in -20, 20:  # in the lost frame alone
        env = started(
            OnePath(lambda time_s: 0.2, lambda t, late=snr_db: late if t else 5), 3, frame=100
        )
        play_frame(env)
        env.step(Probe([Beam(64, 0.2)] * 99))
        assert env.report.data_rsps == 0
        beliefs.append(env.report.belief)
    assert_same(*beliefs)


def test_a_path_that_fades_by_70_db_is_still_followed():
    env = started(OnePath(lambda time_s: 0.2, lambda time_s: max(65 - 50 * time_s, -5)), 45)
    for _ in range(44):
        report = play_frame(env)
    assert report.aim == pytest.approx(0.2, abs=0.015)
    assert 10 * math.log10(report.aim_snr) == pytest.approx(-5, abs=3)


def test_a_route_remembers_nothing_of_the_last():
    used = started(OnePath(lambda time_s: time_s, lambda time_s: 40), 6)
    first = [play_frame(used) for _ in range(5)]
    used.reset(seed=0)
    for report in first:
        again = play_frame(used)
        assert_same((again.belief, again.covariance), (report.belief, report.covariance))


@given(radios, seeds, st.sampled_from([1e-3, 0.04, 1.0]))
def test_any_play_leaves_a_finite_belief_that_sums_to_one(radio, seed, frame_s):
    rng, env = np.random.default_rng(seed), started("hall", 8, frame_s, seed, radio=radio, frame=24)
    ended = False
    while not ended:
        beams = random_beams(rng, radio, rng.choice([1, 3, 9]))
        ended = env.step(Commit(beams[0]) if rng.random() < 0.5 else Probe(beams))[3]
        report = env.report
        assert report.belief.min() >= 0
        assert report.belief.sum() == pytest.approx(1, abs=1e-3)
        assert abs(report.aim) <= 1
        assert np.isfinite([report.aim_std, report.aim_snr, *report.covariance.ravel()]).all()


def test_routes_give_the_same_bits_on_any_number_of_threads():
    steps = []
    for threads in 1, 3:
        envs, rng = gymnasium.make_vec(MENU, 600, threads=threads), np.random.default_rng(0)
        envs.reset(seed=0)
        steps.append([envs.step(rng.choice([0, 0, 2, 9, 13], 600))[:2] for _ in range(20)])
    assert_same(*steps)
