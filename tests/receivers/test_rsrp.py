import math

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import plain_model
from episodes import (
    MULTI,
    assert_same,
    exact_env,
    radios,
    random_beams,
    run_policy,
    seeds,
)
from mmw_baselines import BeliefRsrp
from mmw_gym import Beam, InputError, Probe, Radio, estimate_direction, evaluate
from mmw_gym.receivers.rsrp._rounding import round_report


def from_db(levels_db):
    return 10 ** (np.array(levels_db, float) / 10)


def reported(powers, count):
    """The report, from the model's words: [..., beam] of powers to levels in dB, or -inf."""
    levels = 10 * np.log10(powers)
    rank, top = np.argsort(np.argsort(-levels)), np.round(levels.max(axis=-1, keepdims=True))
    steps = np.maximum(np.ceil((top - levels) / 2), 1)
    others = np.where((rank < count) & (steps <= 15), top - 2 * steps, -np.inf)
    return np.where(rank == 0, top, others)


@pytest.mark.parametrize(
    ("count", "expected_db"),
    [
        (1, [None, 7, None, None, None, None]),
        (4, [5, 7, 3, -23, None, None]),
        (3, [5, 7, 3, None, None, None]),
        (6, [5, 7, 3, -23, None, None]),
    ],
)
def test_a_report_has_the_strongest_to_a_db_and_the_next_in_steps_of_two(count, expected_db):
    powers = from_db([7.2, 7.4, 4.9, -22.9, -23.1, -50])
    round_report(powers, count)
    np.testing.assert_allclose(powers, np.nan_to_num(from_db(expected_db)))


@given(st.lists(st.floats(-60, 60), min_size=1, max_size=9), st.integers(1, 9))
def test_rounding_a_report_again_changes_nothing(levels_db, count):
    powers = from_db(levels_db)
    round_report(powers, count)
    again = powers.copy()
    round_report(again, count)
    assert_same(again, powers)
    assert 1 <= np.count_nonzero(powers) <= count


def test_reports_have_the_law_of_rounded_noisy_powers_whose_paths_add_in_power():
    radio, rx, scatterers = Radio(), (9, 3), [(1.2, 0.1)]
    beams = [Beam(8, u) for u in (-0.2, 0.05, 0.3, 0.55)]
    env, heard = exact_env(receiver="rsrp", reported_beams=2), []
    for seed in range(1500):
        env.reset(seed=seed, options={"rx": rx, "scatterers": scatterers})
        env.step(Probe(beams))
        heard.append(env.report.rsps)
    u_tx = plain_model.geometry(rx, 0, scatterers)[:, 1]
    snrs = [
        plain_model.snr(radio, b, u_tx, plain_model.gains(radio, rx, scatterers)) for b in beams
    ]
    draws = stats.ncx2.rvs(2, 128 * np.array(snrs), size=(20_000, 4), random_state=0) / 128
    for ours, plain in zip(np.transpose(heard), from_db(reported(draws, 2)).T, strict=True):
        assert stats.ks_2samp(ours.round(9), plain.round(9), method="asymp").pvalue > 0.001


def simulated_posterior(radio, beams, levels_db, count):
    """Bayes' rule by counting: the directions of the simulated paths that give this report."""
    rng, cells = np.random.default_rng(0), radio.belief_directions
    cell = rng.integers(len(cells), size=2_000_000)
    gain = 0.25 * 2 ** rng.normal(8, 3, len(cell))
    shares = np.array([np.abs(plain_model.pattern(radio, beam, cells)) ** 2 for beam in beams])
    powers = rng.noncentral_chisquare(2, 2 * gain[:, None] * shares.T[cell]) / (2 * radio.symbols)
    near = np.abs(10 * np.log10(powers[:, np.argmax(levels_db)]) - max(levels_db)) < 1
    cell = cell[near][(reported(powers[near], count) == levels_db).all(axis=1)]
    assert len(cell) > 1500
    return np.bincount(cell, minlength=len(cells)) / len(cell)


@pytest.mark.parametrize(
    ("count", "levels_db"),
    [(1, [-np.inf, -5, -np.inf]), (1, [-15, -np.inf, -np.inf]), (2, [-np.inf, -9, -15])],
)
def test_the_belief_is_the_posterior_by_brute_force(count, levels_db):
    radio, beams = Radio(tx_antennas=8), [Beam(4, -0.4), Beam(4, 0.0), Beam(4, 0.4)]
    expected, rsps = simulated_posterior(radio, beams, levels_db, count), from_db(levels_db)
    belief = estimate_direction(beams, rsps, radio, reported_beams=count).belief
    assert np.abs(belief - expected).sum() / 2 < 0.06
    # Without the unreported beams it would not be.
    kept = [beam for beam, power in zip(beams, rsps, strict=True) if power]
    deaf = estimate_direction(kept, rsps[rsps > 0], radio, reported_beams=count).belief
    assert np.abs(deaf - expected).sum() / 2 > 0.1


def holds_truth(belief, direction):
    """Whether the smallest set of cells with 90% of the belief has the one nearest the truth."""
    nearest = belief[round((direction + 1) * len(belief) / 2) % len(belief)]
    return belief[belief > nearest].sum() < 0.9


def test_the_beliefs_90_percent_set_holds_the_truth_about_that_often():
    env, held = exact_env(receiver="rsrp", scenario="los"), []
    for seed in range(4000):
        reports, _, _ = run_policy(env, BeliefRsrp(), seed=seed)
        x_m, y_m = env.truth.position_m
        truth = y_m / math.hypot(x_m, y_m)
        held.append([holds_truth(reports[index].belief, truth) for index in (1, -1)])
    after_first_probe, at_commit = np.mean(held, axis=0)
    assert 0.85 < after_first_probe < 0.97
    assert 0.85 < at_commit < 0.97


@given(radios, seeds, st.sampled_from([1, 2, 4, "all"]), st.sampled_from(["steered", "two-bit"]))
def test_the_beams_and_their_powers_alone_give_the_episodes_belief(radio, seed, count, codebook):
    rng, reports = np.random.default_rng(seed), []
    env = exact_env(receiver="rsrp", radio=radio, reported_beams=count, codebook=codebook)
    env.reset(seed=seed)
    for size in 7, 1, 3:
        env.step(Probe(random_beams(rng, radio, size)))
        reports.append(report := env.report)
        beams, rsps = [r.beams for r in reports], [r.rsps for r in reports]
        estimate = estimate_direction(beams, rsps, radio, reported_beams=count)
        assert_same(estimate.belief, report.belief)
        assert (estimate.aim, estimate.aim_std) == (report.aim, report.aim_std)
        assert estimate.aim_snr == report.aim_snr
        assert report.belief.sum() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("snr_db", [-5, 15, 40, 90])
@pytest.mark.parametrize("symbols", [64, 100_000])
def test_a_path_of_any_strength_is_found(snr_db, symbols):
    radio, direction = Radio(symbols=symbols), np.array([0.3137])
    probes = [[Beam(n, 0.3 + k * 1.2 / n) for k in range(-2, 3)] for n in (8, 32, 64)]
    rsps = [[plain_model.snr(radio, b, direction, 10 ** (snr_db / 20)) for b in p] for p in probes]
    estimate = estimate_direction(probes, rsps, radio, reported_beams="all")
    assert estimate.aim == pytest.approx(0.3137, abs=0.004)
    assert 10 * math.log10(estimate.aim_snr) == pytest.approx(snr_db, abs=2.5)


def test_the_range_errs_at_its_bound_and_the_orientation_says_nothing():
    env, beams, errors = exact_env(receiver="rsrp", scenario="los"), [Beam(64, 0.6)], []
    for seed in range(600):
        env.reset(seed=seed, options={"rx": (4, 3)})
        env.step(Probe(beams))
        report = env.report
        along = report.position_m / np.linalg.norm(report.position_m)
        errors.append(
            (np.linalg.norm(report.position_m) - 5, along @ report.covariance[:2, :2] @ along)
        )
    # A flat spectrum of width B gives a variance of 3 c^2 / (2 pi^2 B^2 energy).
    bound = 3 * plain_model.C**2 / (2 * math.pi**2 * 100e6**2 * 64 * 4)
    error_m, variance = np.transpose(errors)
    assert np.mean(error_m**2) == pytest.approx(bound, rel=0.15)
    assert variance.mean() == pytest.approx(bound, rel=0.05)
    assert variance[-1] == pytest.approx(bound * 4 / report.rsps[0])
    assert (report.orientation_rad, report.paths) == (0, ())
    assert list(report.covariance[2]) == [0, 0, (2 * math.pi) ** 2]


def test_the_range_is_that_of_the_path_that_the_strongest_beam_lit():
    env = exact_env(receiver="rsrp")
    for direction, length_m in (0.0, 3.0), (math.sqrt(0.5), math.sqrt(2) + math.sqrt(5)):
        env.reset(seed=0, options={"rx": (3, 0), "scatterers": [(1, 1)]})
        env.step(Probe([Beam(64, direction), Beam(64, -0.5)]))
        assert np.linalg.norm(env.report.position_m) == pytest.approx(length_m, abs=0.15)


def test_noise_alone_gives_a_position_once_in_a_thousand_probes():
    radio = {"nominal_range_m": 0.001}
    envs = gymnasium.make_vec(MULTI, 2000, receiver="rsrp", scenario="los", radio=radio)
    alarms = 0
    for seed in range(20):
        envs.reset(seed=seed * 2000)
        alarms += envs.step(np.tile([5, 4, 3], (2000, 1)))[0][:, 14].sum()
    assert 22 <= alarms <= 62  # 40 are expected


def test_any_number_of_threads_gives_the_same_bits():
    steps = []
    for threads in 1, 3:
        envs = gymnasium.make_vec(MULTI, 600, receiver="rsrp", threads=threads)
        envs.reset(seed=0)
        envs.action_space.seed(0)
        steps.append([envs.step(envs.action_space.sample())[:3] for _ in range(12)])
    assert_same(*steps)


def test_the_script_and_the_agent_reach_their_scores():
    names = ["belief-rsrp", "ppo-rsrp"]
    played = evaluate(names, scenario="los", receiver="rsrp", episodes=10_000).episodes
    script, agent = (played[name]["score"].mean() for name in names)
    assert 0.84 < script <= agent


@pytest.mark.parametrize(
    "keywords",
    [
        {"receiver": "rsrp", "reported_beams": 0},
        {"receiver": "rsrp", "reported_beams": "some"},
        {"receiver": "coherent", "reported_beams": 4},
    ],
)
def test_a_bad_number_of_reported_beams_is_refused(keywords):
    with pytest.raises(InputError, match="reported_beams"):
        exact_env(**keywords)


PAIR = [Beam(8, 0.0), Beam(8, 0.2)]


@pytest.mark.parametrize(
    ("beams", "rsps", "keywords", "cause"),
    [
        (PAIR, [1, -80], {}, "power of -80 for beam 1.*dBm"),
        (PAIR, [math.nan, 1], {}, "power of nan for beam 0"),
        ([PAIR, PAIR], [[1, 1], [1, math.inf]], {}, "Probe 1 has a power of inf"),
        (PAIR, [1], {}, "2 beams, but powers of shape"),
        (PAIR, [[1, 1]], {}, "2 beams, but powers of shape"),
        ([PAIR, PAIR], [[1, 1]], {}, "of 2 probes"),
        (PAIR, [1j, 1], {}, "not real numbers"),
        (PAIR, [[1], [1, 2]], {}, "not real numbers"),
        (PAIR, [0, 0], {}, "no power above 0"),
        (PAIR, [1e300, 1], {}, "not a plausible SNR"),
        (PAIR, [2, 1], {"reported_beams": 1}, "Pass reported_beams=2"),
        (PAIR, [2, 1], {"reported_beams": 0}, "at least 1"),
        (PAIR, [2, 1], {"reported_beams": 2.5}, "whole number"),
        ([], [], {}, "at least one Beam"),
        (np.ones((2, 64)), [2, 1], {}, "from_weights"),
        ([Beam(128, 0.0)], [1], {}, "128 antennas"),
        (PAIR, [2, 1], {"radio": {}}, "give a Radio"),
    ],
)
def test_the_estimator_names_what_is_wrong(beams, rsps, keywords, cause):
    with pytest.raises(InputError, match=cause):
        estimate_direction(beams, rsps, **keywords)


def test_powers_in_watts_get_a_warning():
    with pytest.warns(UserWarning, match="far below"):
        estimate_direction(PAIR, [1e-11, 2e-11])


def test_a_beams_weights_serve_as_the_beam_does():
    weighted = [Beam.from_weights(beam.weights(Radio())) for beam in PAIR]
    np.testing.assert_allclose(
        estimate_direction(weighted, [2, 1]).belief,
        estimate_direction(PAIR, [2, 1]).belief,
        atol=1e-4,
    )
