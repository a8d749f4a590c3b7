import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmw_baselines as scripts
import plain_model
from episodes import exact_env, run_policy, seeds
from mmw_baselines._selection.belief_greedy import narrowest_window
from mmw_baselines._selection.hiepm import matching_node
from mmw_baselines._stopping import expected_gain
from mmw_gym import Beam, Probe, Radio, TwoBitCodebook, bounds, evaluate

SCRIPTS = "sweep cbs d-jpbs c-jpbs d-jpbs-opt c-jpbs-opt cbs-steered jpbs-tuned hiepm belief-greedy"
beliefs = st.builds(
    lambda seed, spread: (
        np.random.default_rng(seed).dirichlet(np.full(32, spread)).astype(np.float32)
    ),
    seeds,
    st.sampled_from([0.02, 0.2, 2.0]),
)


def test_cbs_takes_thirty_transactions_anywhere_and_the_sweep_sixty_seven():
    played = evaluate(["cbs", "sweep"], scenario="paper", receiver="ideal", episodes=1000).episodes
    assert set(played["cbs"]["transactions"]) == {30}
    assert set(played["sweep"]["transactions"]) == {67}


@pytest.mark.parametrize(
    ("distance_m", "low", "high"), [((1, 2.4), 10, 10.6), ((3.5, 10), 14.5, 15.7)]
)
def test_jpbs_takes_the_papers_transactions(distance_m, low, high):
    result = evaluate(
        ["d-jpbs", "c-jpbs"], scenario="paper", receiver="ideal", distance_m=distance_m
    )
    assert all(low <= summary["transactions"] <= high for summary in result.policies.values())


@pytest.mark.parametrize(
    ("script", "antennas"), [(scripts.DiscreteJpbs, 16), (scripts.ContinuousJpbs, 20)]
)
def test_jpbs_jumps_to_the_largest_size_that_spans_the_deviation(script, antennas):
    # At 8 m sigma is 0.8 / pi, and 3 x 1.772 / n >= sigma holds up to n = 20.9.
    env = exact_env(scenario="los", receiver="ideal")
    _, actions, _ = run_policy(env, script(), seed=0, options={"rx": (8, 0)})
    assert [(b.antennas, b.direction) for b in actions[1].beams] == [
        (antennas, pytest.approx(side * 2 / antennas)) for side in (-1, 0, 1)
    ]


@pytest.mark.parametrize(
    "radio",
    [
        {"tx_antennas": 2},
        {"tx_antennas": 24},
        {"spacing_wavelengths": 0.35},
        {"tx_antennas": 32, "spacing_wavelengths": 0.7},
    ],
)
def test_every_script_aligns_other_arrays_on_strong_links(radio):
    links = {"scenario": "los", "distance_m": (1, 2), "receiver": "ideal"}
    result = evaluate(SCRIPTS.split(), radio=radio, episodes=60, **links)
    assert all(summary["score"] > 0.5 for summary in result.policies.values()), result


def test_tables_show_which_codebook_a_policy_used():
    policies = evaluate(SCRIPTS.split(), episodes=20).policies
    two_bit = {name for name, summary in policies.items() if summary["codebook"] == "two-bit"}
    assert two_bit == {"sweep", "cbs", "d-jpbs", "d-jpbs-opt"}


def test_the_strong_scripts_beat_what_they_improve_on():
    result = evaluate(["cbs", "c-jpbs", "cbs-steered", "jpbs-tuned", "hiepm"], episodes=500)
    for better, worse in ("cbs-steered", "cbs"), ("jpbs-tuned", "c-jpbs"), ("hiepm", "cbs-steered"):
        assert result.difference(better, worse)[1][0] > 0


def test_belief_greedy_spends_more_where_the_position_counts():
    plain, joint = (
        evaluate("belief-greedy", position_weight=w, episodes=300).policies["belief-greedy"]
        for w in (0, 0.5)
    )
    assert joint["transactions"] > plain["transactions"]
    assert joint["position_error_m"] < plain["position_error_m"]


def first_jump(script, seed):
    """The first jump's beams, and a function for the PEB of any beams on the true channel."""
    rng = np.random.default_rng(seed)
    rx, orientation = rng.uniform([5.5, -4], [9, 3]), rng.uniform(-1, 1)
    env, policy = exact_env(scenario="paper", receiver="ideal"), script()
    _, actions, _ = run_policy(env, policy, seed=0, options={"rx": rx, "orientation": orientation})

    def peb_m(beams):
        return bounds(rx, beams, orientation_rad=orientation, scatterers=[(5, 5)]).peb_m

    return actions[1].beams, rx[1] / math.hypot(*rx), peb_m


@settings(max_examples=12)
@given(seeds)
def test_appendix_b_picks_the_pair_that_brute_force_does(seed):
    beams, u, peb_m = first_jump(scripts.OptimisedDiscreteJpbs, seed)
    level = TwoBitCodebook(Radio()).level(beams[0].antennas)
    nearest = min(level, key=lambda beam: abs(beam.direction - u))
    others = [beam for beam in level if beam != nearest]
    assert nearest in beams
    assert peb_m(beams) == pytest.approx(
        min(peb_m([nearest, *pair]) for pair in itertools.combinations(others, 2))
    )


@settings(max_examples=12)
@given(seeds)
def test_appendix_b_picks_the_offset_that_brute_force_does(seed):
    beams, u, peb_m = first_jump(scripts.OptimisedContinuousJpbs, seed)
    n = beams[0].antennas

    def least_m(offsets):
        return min(peb_m([Beam(n, u + side * offset) for side in (-1, 0, 1)]) for offset in offsets)

    assert peb_m(beams) == pytest.approx(least_m(np.arange(1, 8 * n + 1) / (8 * n)))
    assert peb_m(beams) <= 1.01 * least_m(np.linspace(0.002, 1, 500))


@given(seeds)
def test_appendix_b_is_never_worse_than_the_plain_three_beams(seed):
    for optimised in scripts.OptimisedDiscreteJpbs, scripts.OptimisedContinuousJpbs:
        beams, _, peb_m = first_jump(optimised, seed)
        assert peb_m(beams) <= peb_m(first_jump(optimised.__base__, seed)[0]) * (1 + 1e-8)


@given(beliefs, st.floats(0.1, 0.95))
def test_the_window_is_the_narrowest_that_holds_the_mass(belief, mass):
    centre, width = narrowest_window(belief, mass)
    cells, first = round(width * 16), round((centre - width / 2 + 1) * 16 + 0.5)
    assert np.roll(belief, -first)[:cells].sum() >= mass - 1e-6
    assert max(np.roll(belief, -start)[: cells - 1].sum() for start in range(32)) < mass + 1e-6


@given(beliefs)
def test_hiepm_asks_about_the_node_nearest_one_half_on_the_heaviest_branch(belief):
    masses = {level: belief.reshape(2**level, -1).sum(axis=1, dtype=float) for level in range(1, 5)}
    branch, index = [], 0
    for level in masses:
        index = 2 * index + masses[level][2 * index : 2 * index + 2].argmax()
        branch.append(abs(masses[level][index] - 0.5))
    level, index = matching_node(belief, 4)
    assert abs(masses[level][index] - 0.5) == pytest.approx(min(branch), abs=1e-6)


def test_the_expected_gain_is_the_pattern_averaged_over_the_belief():
    env = exact_env()
    env.reset(seed=0)
    env.step(Probe(Beam(8, u / 4) for u in range(-4, 4)))
    report = env.report
    gains = (
        np.abs(
            plain_model.pattern(
                Radio(), Beam(64, round(report.aim * 128) / 128), Radio().belief_directions
            )
        )
        ** 2
    )
    assert expected_gain(Radio(), report) == pytest.approx(gains @ report.belief)
