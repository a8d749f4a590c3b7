import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plain_model
from episodes import (
    EXACT,
    MULTI,
    TRACKING,
    TRACKING_EXACT,
    TRACKING_IDS,
    assert_same,
    run_policy,
    seeds,
)
from mmw_baselines import BeliefGreedy, HierarchicalSearch
from mmw_gym import Beam, Commit, InputError, Probe, Radio, evaluate, load_sweeps, play
from mmw_gym.evaluation._statistics import mean, pooled_median
from mmw_gym.tasks.line.views._beam_to_commit import learn_serving
from mmw_gym.tasks.line.views._menu import _narrowest_window

RADIO = Radio()
# (route, time, [(AOD in degrees, amplitude)]), out of order, and with a step at which none arrives
STEPS = [
    ("b", 0.3, [(-31.0, 0.4)]),
    ("a", 0.0, [(10.0, 1.0), (40.0, 0.5)]),
    ("a", 0.2, []),
    ("b", 0.1, [(-30.0, 2.0), (5.0, 1.5)]),
    ("a", 0.1, [(12.0, 0.2), (38.0, 0.6)]),
    ("a", 0.3, [(15.0, 1.1)]),
]


def traced_routes():
    rows = [
        (route, time_s, 30.0 + 20 * index, aod, 90.0, aod + 170, 90.0, 1e-5 * amplitude, 0.0, 0)
        for route, time_s, paths in STEPS
        for index, (aod, amplitude) in enumerate(paths)
    ] + [(route, time_s, *[np.nan] * 8) for route, time_s, paths in STEPS if not paths]
    names = (
        "route time_s delay_ns aod_az_deg aod_zen_deg aoa_az_deg aoa_zen_deg gain_re gain_im los"
    )
    return dict(zip(names.split(), map(np.array, zip(*rows, strict=True)), strict=True))


def tracking_env(**keywords):
    return gymnasium.make(TRACKING_EXACT, **keywords).unwrapped


def test_a_sweep_on_traced_routes_gets_the_score_that_numpy_gives():
    beams, found = [Beam(64, m / 32 - 1, "two-bit") for m in range(64)], {}
    for route, time_s, paths in STEPS:
        if paths:
            u, gains = (
                np.sin(np.radians([aod for aod, _ in paths])),
                np.array([g for _, g in paths]),
            )
            swept = max(plain_model.snr(RADIO, beam, u, gains) for beam in beams)
            found[route, time_s] = swept, plain_model.best_snr(RADIO, u, gains)
    snrs = np.array(list(found.values()))
    snrs /= np.median(snrs[:, 1])
    routes = np.array([route for route, _ in found])
    rates = np.array([np.log2(1 + snrs[routes == route]).sum(axis=0) for route in "ab"])
    loss_db = 10 * np.log10(snrs[:, 1] / snrs[:, 0])
    result = evaluate("sweep", channels=traced_routes(), track=True, receiver="ideal")
    np.testing.assert_allclose(
        result.episodes["sweep"]["score"], (1 - 67 / 200) * rates[:, 0] / rates[:, 1], rtol=1e-6
    )
    row = result.policies["sweep"]
    assert result.episodes["sweep"]["frames"].tolist() == [4, 2]
    assert (row["transactions"], row["snr_loss_db"]) == pytest.approx(
        (67, loss_db.mean()), rel=1e-5
    )
    assert row["within_1db"] == pytest.approx((loss_db < 1).mean())
    assert row["misaligned"] == pytest.approx((loss_db > 3).mean())
    on_two_bit = evaluate(
        ["sweep", "oracle"],
        channels=traced_routes(),
        track=True,
        receiver="ideal",
        codebook="two-bit",
    )
    assert on_two_bit.policies["sweep"]["top1"] == 1 and math.isnan(row["top1"])
    np.testing.assert_allclose(
        on_two_bit.episodes["oracle"]["score"], 0.995 * rates[:, 0] / rates[:, 1], rtol=1e-6
    )


def test_training_plays_stretches_that_deliver_something_and_scores_each_on_its_own_sum():
    env, lengths = tracking_env(channels=traced_routes(), frames=1, receiver="ideal"), set()
    env.reset(seed=0)
    for _ in range(60):
        env.reset()
        paths = env.truth.paths
        lengths.add(abs(paths.gain[0]))
        *_, info = env.step(Commit(Beam(64, math.sin(paths.aod_rad[0]))))
        assert info["score"] == pytest.approx(0.995, abs=1e-3)
    assert len(lengths) == 5
    assert run_policy(env, HierarchicalSearch(), options={"route": 0})[2]["frames"] == 4


@pytest.mark.parametrize("receiver", ["coherent", "rsrp", "ideal"])
def test_a_route_of_one_frame_gives_the_score_of_beam_selection(receiver):
    keywords = {"scenario": "scattering", "receiver": receiver, "position_weight": 0.3}
    for seed in range(10):
        link, route = (
            run_policy(gymnasium.make(env_id, **keywords).unwrapped, BeliefGreedy(), seed=seed)[2]
            for env_id in (EXACT, TRACKING_EXACT)
        )
        assert link["score"] == route["score"] > 0


def test_a_lost_frame_earns_nothing_and_the_route_goes_on():
    env = tracking_env(frames=3, frame=10, receiver="ideal")
    env.reset(seed=0)
    snr = env.truth.snr(Beam(4, 0.0))
    assert env.step(Commit(Beam(4, 0.0)))[1] > 0
    assert (env.report.data_rsps, env.report.beams) == (pytest.approx(snr), ())
    observation, *result = env.step(Probe([Beam(4, 0.0)] * 8))
    assert result == [0, False, False, {}]
    assert (env.report.frame_index, env.report.transactions, env.report.data_rsps) == (2, 0, 0)
    assert (env.report.time_s, observation["elapsed_s"][0]) == pytest.approx((0.08, 0.04))
    _, _, terminated, truncated, info = env.step(Commit(Beam(4, 0.0)))
    assert (terminated, truncated, info["transactions"]) == (False, True, (1 + 10 + 1) / 3)


@given(seeds, st.sampled_from(["plaza", "street-routes"]), st.booleans())
def test_the_shaped_return_differs_by_the_same_amount_for_every_policy(seed, scenario, scaled):
    env = gymnasium.make(
        TRACKING, scenario=scenario, frames=6, frame=24, reward_baseline=0.88, scale_reward=scaled
    )
    env.reset(seed=seed)
    rng, total, ended = np.random.default_rng(seed), 0, False
    committing = rng.choice([0, 0.5, 1])  # the first overruns every frame
    while not ended:
        _, reward, _, ended, info = env.step(
            0 if rng.random() < committing else rng.integers(1, 16)
        )
        total += reward
    assert total == pytest.approx((info["score"] - 0.88) * (6 if scaled else 1))


@pytest.mark.parametrize("scenario", ["plaza", "hall", "street-routes"])
@pytest.mark.parametrize("env_id", TRACKING_IDS)
def test_the_first_observation_is_the_same_on_every_route(env_id, scenario):
    env = gymnasium.make(env_id, scenario=scenario)
    first = env.reset(seed=0)[0]
    for _ in range(5):
        for _ in range(30):
            env.step(env.action_space.sample())
        assert_same(env.reset()[0], first)


@pytest.mark.parametrize("env_id", TRACKING_IDS)
def test_no_observation_has_the_routes_clock(env_id):
    class Still:
        def draw_route(self, radio, rng, times_s):
            return [{"delay_s": [1e-8], "aod_rad": [0.0], "gain": [1.0]}] * len(times_s)

    env = gymnasium.make(env_id, scenario=Still, receiver="ideal", frames=9)
    env.reset(seed=0)
    observations = [env.step(0 if env_id == TRACKING else Commit(Beam(64, 0)))[0] for _ in range(9)]
    for observation in observations[1:]:
        flat = [
            gymnasium.spaces.flatten(env.observation_space, o)
            for o in (observation, observations[0])
        ]
        np.testing.assert_allclose(*flat, atol=1e-9)


@pytest.mark.parametrize("receiver", ["coherent", "bound", "rsrp"])
def test_noise_differs_from_frame_to_frame(receiver):
    class Still:
        def draw_route(self, radio, rng, times_s):
            return [{"delay_s": [1e-8], "aod_rad": [0.0], "gain": [0.2]}] * len(times_s)

    env, heard = tracking_env(scenario=Still, receiver=receiver, frames=400), []
    env.reset(seed=0)
    for _ in range(400):
        env.step(Probe([Beam(64, 0)]))
        probed = env.report.rsps[0]
        env.step(Commit(Beam(64, 0)))
        heard.append((probed, env.report.data_rsps))
    heard = 64 * np.array(heard)  # noncentral chi-square, with a signal energy of 2.56
    assert heard.mean(axis=0) == pytest.approx([3.56] * 2, rel=0.12)
    assert heard.std(axis=0) == pytest.approx([math.sqrt(1 + 2 * 2.56)] * 2, rel=0.2)
    assert abs(np.corrcoef(heard.T)[0, 1]) < 0.15


def test_all_policies_meet_the_same_routes():
    def places(policy):
        steps = play(policy, scenario="plaza", frames=8, episode=3).steps
        return {step.report.frame_index: step.truth.paths.gain.tolist() for step in steps}

    assert places("cbs") == places("random") == places("belief-track")


def test_the_menu_does_what_it_says():
    env = gymnasium.make(TRACKING, scenario="los", distance_m=(3, 3), frame=2000).unwrapped
    env.reset(seed=0)
    for action, count in (1, 8), (2, 12), (3, 16):
        env.step(action)
        beams = env.report.beams
        assert [beam.antennas for beam in beams] == [count] * count
        assert np.diff([beam.direction for beam in beams]) == pytest.approx(2 / count)
    for action, count in zip(range(4, 16), [2, 3, 5, 8] * 3, strict=True):
        env.step(action)
        beams = env.report.beams
        assert np.diff([beam.direction for beam in beams]) == pytest.approx(
            [1.5 / beams[0].antennas] * (count - 1)
        )
    for action, count in (18, 5), (19, 3):
        x_m, y_m = env.report.position_m
        env.step(action)
        assert env.report.beams[count // 2].direction == pytest.approx(
            y_m / math.hypot(x_m, y_m), abs=0.01
        )
    snr_db = 10 * math.log10(env.truth.snr(Beam(64, env.report.aim)))
    assert env.step(0)[4]["snr_db"] == pytest.approx(snr_db)


@given(seeds, st.sampled_from([0.5, 0.75, 0.9]))
def test_the_menus_window_is_the_narrowest_that_holds_the_mass(seed, mass):
    belief = np.random.default_rng(seed).dirichlet(np.full(24, 0.2))
    held = {
        (n, first): np.roll(belief, -first)[:n].sum() for n in range(1, 25) for first in range(24)
    }
    length, _, first = min((n, -own, first) for (n, first), own in held.items() if own >= mass)
    assert _narrowest_window(belief, mass) == pytest.approx(
        ((first + (length - 1) / 2) / 12 - 1, length / 12)
    )


def test_a_hidden_position_reaches_neither_the_observation_nor_the_menu():
    def run(actions, **keywords):
        env = gymnasium.make(TRACKING, **keywords)
        env.reset(seed=2)
        return np.array([env.step(action)[0] for action in actions])

    shown, hidden = run([3, 10, 0, 10, 0]), run([3, 10, 0, 10, 0], hide_position=True)
    assert shown[:, 17:23].any() and not hidden[:, 17:23].any()
    assert_same(*(np.delete(own, range(17, 23), axis=1) for own in (shown, hidden)))
    assert_same(run([3, 10, 16, 10, 17], hide_position=True), hidden)


def test_intervals_treat_the_route_as_the_unit():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):  # frames of a route are near copies, and routes differ in length
        routes = [rng.normal() + 0.1 * rng.normal(size=rng.integers(5, 30)) for _ in range(40)]
        sizes, means = np.array([(len(route), route.mean()) for route in routes]).T
        (centre, of_mean), (middle, of_median) = mean(means, sizes), pooled_median(routes)
        covered.append([low < 0 < high for low, high in (of_mean, of_median)])
    assert (centre, middle) == pytest.approx(
        (np.concatenate(routes).mean(), np.median(np.concatenate(routes)))
    )
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.035)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evaluate("ppo", scenario="plaza"), "agent for beam selection"),
        (lambda: evaluate("ppo-track", scenario="los"), "agent for tracking"),
        (lambda: evaluate("cbs", scenario="street-canyon", track=True), "no routes"),
        (lambda: gymnasium.make(MULTI, scenario="hall"), "Use mmw_gym/BeamTracking-v0"),
        (lambda: gymnasium.make(MULTI, frames=5), "frames does not apply"),
        (lambda: gymnasium.make(TRACKING, frames=1_000_001), "at most 1e\\+06"),
        (lambda: gymnasium.make(TRACKING).unwrapped.reset(options={"rx": (1, 0)}), "bounces off"),
        (lambda: evaluate("cbs", scenario="street-routes", frames=5), "plays each one whole"),
    ],
)
def test_a_mismatch_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_menu_commits_the_measured_beam_that_served_best_in_training():
    """Beam 7 is 6 dB down. Beam 9 is too, but only on the test routes, which teach nothing."""
    directions = np.sin(np.radians(np.linspace(-45, 45, 16)))
    arrival = np.tile(np.linspace(-0.6, 0.6, 40), 8)
    power = 1 + 50 * np.exp(-(((arrival[:, None] - directions) / 0.25) ** 2))
    route = np.repeat(np.arange(8), 40)
    power[:, 7] = 1 + (power[:, 7] - 1) / 4
    power[route % 4 == 2, 9] = 1
    site = load_sweeps({"route": route, "power": power}, antennas=8)
    table = np.linspace(-1, 1, 257)
    served = learn_serving(site)[np.abs(table - directions[:, None]).argmin(axis=1)]
    assert np.isclose(served[7], directions[[6, 8]]).any()
    assert served[[3, 4, 9, 11]] == pytest.approx(directions[[3, 4, 9, 11]])
    env = gymnasium.make(TRACKING, sweeps=site).unwrapped
    env.reset(seed=0)
    totals, shares = 0.0, []
    for _ in range(40):
        env.step(3)
        rates = np.log2(1 + np.array([env.truth.snr(beam) for beam in env.context.beams]))
        nearest, spent = np.abs(env.report.aim - directions).argmin(), env.report.transactions + 1
        totals, reward = totals + rates.max(), env.step(0)[1]
        if nearest == 7:
            shares.append((reward / (1 - spent / 200), rates[[6, 8]]))
    assert shares and all(np.isclose(share * totals, rates).any() for share, rates in shares)
