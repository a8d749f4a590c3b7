import math

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import plain_model
from episodes import (
    assert_same,
    exact_env,
    one_link,
    radios,
    random_beams,
    random_place,
    run_policy,
    seeds,
)
from mmw_baselines import BeliefGreedy, HierarchicalSearch
from mmw_gym import Beam, Commit, Probe, Radio, bounds, evaluate, load_channels


def cbs_episodes(count, **keywords):
    """The last report of each episode, with the true link and the beams that were sent."""
    env = exact_env(scenario="los", **keywords)
    for seed in range(count):
        reports, _, _ = run_policy(env, HierarchicalSearch(), seed=seed)
        link = env._engine.links.summary[0].copy()
        yield reports[-1], link, [beam for report in reports for beam in report.beams]


@given(radios, seeds)
def test_the_tuned_belief_is_that_of_plain_numpy(radio, seed):
    rng, env = np.random.default_rng(seed), exact_env(radio=radio)
    env.reset(seed=seed, options={"rx": random_place(rng), "scatterers": [(3, 4), (2, -3)]})
    beams = []
    for count in 1, 5, 6:
        env.step(Probe(random_beams(rng, radio, count)))
        beams += env.report.beams
        paths = env._engine.links.summary["followed"][0]
        outputs = env._engine._receiver._measured.outputs[0].T[: len(beams), :paths]
        logs = [
            plain_model.log_posterior(radio, beams, z, radio.belief_directions) for z in outputs.T
        ]
        strongest = logs[np.argmax(np.max(logs, axis=1) + 2 * (np.arange(paths) == 0))]
        expected = np.exp(strongest - strongest.max())
        np.testing.assert_allclose(env.report.belief, expected / expected.sum(), atol=2e-4)
        rsps = np.sum(np.abs(outputs[-count:]) ** 2, axis=1) / radio.symbols
        np.testing.assert_allclose(env.report.rsps, rsps)


def test_the_aim_is_the_peak_of_the_continuous_posterior():
    env = exact_env(scenario="los", distance_m=(1, 8))
    for seed in range(40):
        reports, _, _ = run_policy(env, HierarchicalSearch(), seed=seed)
        beams, last = [beam for report in reports for beam in report.beams], reports[-1]
        outputs = env._engine._receiver._measured.outputs[0].T[: len(beams), 0]
        near = last.aim + np.linspace(-4, 4, 801) * last.aim_std
        peak = near[plain_model.log_posterior(Radio(), beams, outputs, near).argmax()]
        assert abs(peak - last.aim) < 0.1 * last.aim_std


def test_the_outputs_are_the_signal_plus_unit_complex_noise():
    env, rx, scatterers = exact_env(), (9, 1), [(3, 6)]
    beams = random_beams(np.random.default_rng(0), Radio(), 100)
    u_tx, g = (
        plain_model.geometry(rx, 0, scatterers)[:, 1],
        plain_model.gains(Radio(), rx, scatterers),
    )
    signal, noise = (
        8 * np.array([g * plain_model.pattern(Radio(), beam, u_tx) for beam in beams]),
        [],
    )
    for seed in range(40):
        env.reset(seed=seed, options={"rx": rx, "scatterers": scatterers, "orientation": 0})
        env.step(Probe(beams))
        noise.append(env._engine._receiver._measured.outputs[0].T[:100, :2] - signal)
    parts = np.array(noise).reshape(-1, 2).view(float) * math.sqrt(2)
    assert stats.kstest(parts.ravel(), "norm").pvalue > 0.01
    np.testing.assert_allclose(np.cov(parts.T), np.eye(4), atol=0.08)


def test_the_credible_set_holds_the_truth_nine_times_in_ten():
    held = []
    for report, link, _ in cbs_episodes(1500):
        cell = round((math.sin(math.atan2(link["y_m"], link["x_m"])) + 1) * 128) % 256
        held.append(report.belief[report.belief > report.belief[cell]].sum() < 0.9)
    assert 0.85 <= np.mean(held) <= 0.97


def test_within_three_metres_the_errors_are_at_the_bound_and_as_reported():
    over_bound, squared = [], []
    for report, link, beams in cbs_episodes(800, distance_m=(1, 3)):
        rx = np.array([link["x_m"], link["y_m"]])
        bound = bounds(rx, beams, orientation_rad=link["orientation_rad"])
        over_bound.append((report.aod_rad - math.atan2(rx[1], rx[0])) / bound.aod_std_rad)
        turn = math.remainder(report.orientation_rad - link["orientation_rad"], math.tau)
        error = np.array([*(report.position_m - rx), turn])
        squared.append(error @ np.linalg.solve(report.covariance, error))
    assert 0.9 <= math.sqrt(np.mean(np.square(over_bound))) <= 1.2
    assert np.mean(np.array(squared) < stats.chi2(3).ppf(0.9)) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("receiver", ["coherent", "bound"])
def test_errors_settle_and_are_not_drawn_afresh(receiver):
    env, errors_m = exact_env(scenario="los", receiver=receiver), []
    for seed in range(600):
        env.reset(seed=seed, options={"rx": (3, 0)})
        for _ in range(2):
            env.step(Probe([Beam(16, -0.05), Beam(16, 0.05)]))
            errors_m.append(env.report.position_m[0] - 3)
    first, second = np.reshape(errors_m, (-1, 2)).T
    # The mean of two equal measurements correlates with the first by 1 / sqrt(2).
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(math.sqrt(0.5), abs=0.06)


class AtOnce:
    def reset(self, context):
        pass

    def act(self, report):
        return Commit(Beam(64, report.aim))


class NarrowAtBoresight(AtOnce):
    def act(self, report):
        return super().act(report) if report.beams else Probe(Beam(64, u / 32) for u in (-1, 0, 1))


def test_shortcuts_score_little_and_following_the_belief_scores_much():
    scores = evaluate(
        [AtOnce, NarrowAtBoresight, BeliefGreedy], scenario="los", episodes=3000
    ).policies
    assert scores["AtOnce"]["score"] < 0.3
    assert scores["NarrowAtBoresight"]["score"] < 0.3
    assert scores["BeliefGreedy"]["score"] >= 0.84


def test_different_links_that_measure_alike_report_alike():
    def observe(u):
        # Both directions lie on nulls of every beam, so the receiver hears its noise alone.
        env = exact_env(scenario="los")
        env.reset(seed=4, options={"rx": 30 * abs(u) * np.array([math.sqrt(1 - u * u), u])})
        return env.step(Probe([Beam(16, 0.0), Beam(8, 0.0), Beam(16, 0.125)]))[0]

    one, other = observe(0.5), observe(-0.75)
    for key in one:
        np.testing.assert_allclose(one[key], other[key], atol=1e-6)


def test_a_path_that_is_not_followed_leaves_no_trace_in_the_report():
    def observe(extra):
        paths = one_link([(30, 10, 190, 1, True), *extra])
        env = exact_env(
            channels=load_channels(paths, tx_power_dbm=-20, noise_figure_db=7),
            radio={"followed_paths": 1},
        )
        env.reset(seed=1)
        observation = env.step(Probe(Beam(8, u / 4) for u in range(-4, 4)))[0]
        return observation, env.step(Commit(Beam(64, 0.5)))[4]["snr_db"]

    (one, one_snr_db), (other, other_snr_db) = observe([]), observe([(90, 30, 100, 0.8, False)])
    assert_same(one, other)
    assert other_snr_db > one_snr_db + 10


def test_noise_alone_seldom_gives_a_position():
    env, detections = exact_env(scenario="los", distance_m=(1e5, 1e5)), 0
    for seed in range(400):
        detections += any(r.has_position for r in run_policy(env, BeliefGreedy(), seed=seed)[0])
    assert detections <= stats.binom(400, 0.01).ppf(0.99)


def test_the_aim_follows_the_strongest_path_and_the_position_the_earliest():
    paths = one_link([(30, -30, 150, 0.3, True), (80, 30, 60, 1, False)])
    env = exact_env(channels=load_channels(paths, median_snr_db=30))
    env.reset(seed=0)
    env.step(Probe(Beam(16, u / 8) for u in range(-8, 8)))
    assert env.report.aim == pytest.approx(0.5, abs=0.005)
    np.testing.assert_allclose(env.report.position_m, [7.79, -4.5], atol=0.1)
