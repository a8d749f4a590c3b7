import math

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from hypothesis import given
from hypothesis import strategies as st

import plain_model
from episodes import (
    CONTINUOUS,
    DISCRETE,
    EXACT,
    IDS,
    MULTI,
    assert_same,
    exact_env,
    one_link,
    radios,
    random_beams,
    random_place,
    seeds,
)
from mmw_gym import Beam, Commit, InputError, Probe, Radio, bounds

RECEIVERS = ["ideal", "bound", "coherent"]


@given(radios, seeds, st.integers(0, 3), st.sampled_from([0, 0.5]))
def test_the_last_info_is_the_models(radio, seed, scatterers, weight):
    rng = np.random.default_rng(seed)
    rx, places = random_place(rng), [random_place(rng) for _ in range(scatterers)]
    *beams, final = random_beams(rng, radio, 5)
    env = exact_env(radio=radio, frame=50, probe_overhead=3, position_weight=weight)
    env.reset(seed=seed, options={"rx": rx, "scatterers": places, "orientation": 1.0})
    assert env.step(Probe(beams[:1]))[1:] == env.step(Probe(beams[1:]))[1:] == (0, False, False, {})
    error_m = math.dist(env.report.position_m, rx) if env.report.has_position else math.inf
    _, reward, terminated, truncated, info = env.step(Commit(final))
    u_tx, gains = plain_model.geometry(rx, 0, places)[:, 1], plain_model.gains(radio, rx, places)
    snr, best = plain_model.snr(radio, final, u_tx, gains), plain_model.best_snr(radio, u_tx, gains)
    data = (1 - 11 / 50) * math.log2(1 + snr) / math.log2(1 + best)
    bound = bounds(rx, beams, orientation_rad=1.0, scatterers=places, radio=radio)
    expected = {
        "score": data * (1 - weight + weight / (1 + (error_m / 0.1) ** 2)),
        "transactions": 11,
        "snr_db": 10 * math.log10(snr),
        "best_snr_db": 10 * math.log10(best),
        "peb_m": bound.peb_m,
        "reb_rad": bound.reb_rad,
        "position_error_m": error_m,
    }
    assert info == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert (reward, terminated, truncated) == (info["score"], True, False)


def test_the_snr_of_400_paths_counts_them_all():
    rng = np.random.default_rng(0)
    aod_deg, gains = rng.uniform(-80, 80, 400), rng.normal(size=400) + 1j * rng.normal(size=400)
    paths = zip(
        rng.uniform(30, 300, 400),
        aod_deg,
        rng.uniform(-180, 180, 400),
        gains,
        [False] * 400,
        strict=True,
    )
    env = exact_env(channels=one_link(list(paths)))
    env.reset(seed=0)
    info, u_tx = env.step(Commit(Beam(20, 0.3)))[4], np.sin(np.radians(aod_deg))
    share = plain_model.snr(Radio(), Beam(20, 0.3), u_tx, gains) / plain_model.best_snr(
        Radio(), u_tx, gains
    )
    assert (info["snr_db"], info["best_snr_db"]) == pytest.approx(
        (10 * math.log10(share), 0), abs=1e-5
    )


def test_a_probe_that_leaves_no_room_for_the_commit_scores_zero():
    env = exact_env(scenario="los", frame=10)
    env.reset(seed=0, options={"rx": (10, 0)})
    assert not env.step(Probe([Beam(4, 0.0)] * 7))[2]
    env.reset(seed=0, options={"rx": (10, 0)})
    _, reward, terminated, truncated, info = env.step(Probe([Beam(4, 0.3)] * 8))
    assert (reward, terminated, truncated, info["transactions"]) == (0, True, False, 10)
    assert info["snr_db"] == pytest.approx(0, abs=1e-9)  # the full array, at boresight


@pytest.mark.parametrize(
    ("env_id", "action", "antennas", "directions"),
    [
        (MULTI, [3, 3, 3], 8, [-1.7 / 8, 0, 1.7 / 8]),
        (MULTI, [5, 2, 5], 16, [0.85 / 16, 2.55 / 16]),
        (DISCRETE, 1, 2, [-0.425, 0.425]),
        (DISCRETE, 38, 64, [-1.7 / 64, 0, 1.7 / 64]),
        (CONTINUOUS, [0.2, -0.1, 0], 16, [-0.85 / 16, 0.85 / 16]),
        (CONTINUOUS, [7, -0.5, -math.inf], 64, [-1.7 / 64]),
    ],
)
def test_actions_decode_to_the_documented_fans(env_id, action, antennas, directions):
    env = gymnasium.make(env_id).unwrapped
    env.reset(seed=0)
    env.step(action)
    assert {beam.antennas for beam in env.report.beams} == {antennas}
    assert [beam.direction for beam in env.report.beams] == pytest.approx(directions)
    aim = env.report.aim
    env.step({MULTI: [9, 1, 3], DISCRETE: 38, CONTINUOUS: [1, -0.5, 0]}[env_id])
    assert env.report.beams[len(env.report.beams) // 2].direction == pytest.approx(aim)


def test_two_bit_fans_are_neighbours_in_the_codebook():
    env = gymnasium.make(MULTI, codebook="two-bit").unwrapped
    env.reset(seed=0)
    env.step([4, 4, 3])  # 11 antennas, 4 beams
    assert env.report.beams == tuple(Beam(8, u, "two-bit") for u in (-0.25, 0, 0.25, 0.5))


def test_a_dict_action_is_the_probe_that_it_spells():
    one, other = exact_env(), exact_env()
    one.reset(seed=0), other.reset(seed=0)
    action = one.action_space.sample() | {"beams": 2}
    action["antennas"][:2], action["direction"][:2], action["two_bit"][:2] = (
        (5, 16),
        (0.3, 0.5),
        (0, 1),
    )
    assert_same(one.step(action), other.step(Probe([Beam(5, 0.3), Beam(16, 0.5, "two-bit")])))
    assert_same(one.step(action | {"beams": 0}), other.step(Commit(Beam(5, 0.3))))


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("env_id", [MULTI, EXACT])
def test_the_first_observation_is_the_same_on_every_link(env_id, receiver):
    env = gymnasium.make(env_id, receiver=receiver)
    first = env.reset(seed=0)[0]
    env.action_space.seed(0)
    while not env.step(env.action_space.sample())[2]:
        pass
    assert_same(env.reset()[0], first)


@given(
    radios,
    seeds,
    st.sampled_from(RECEIVERS),
    st.sampled_from([(1e-3, 0), (0, 3), (7, -2), (9e5, 1)]),
    st.booleans(),
)
def test_observations_stay_in_their_space_on_extreme_links(radio, seed, receiver, rx, one_antenna):
    radio = radio.model_dump() | ({"rx_antennas": 1} if one_antenna else {})
    for env_id in MULTI, EXACT:
        env = gymnasium.make(env_id, radio=radio, receiver=receiver).unwrapped
        env.reset(seed=seed, options={"rx": rx, "orientation": seed % 4 * math.pi / 2})
        env.action_space.seed(seed)
        ended = False
        while not ended:
            observation, reward, ended, _, info = env.step(env.action_space.sample())
            assert observation in env.observation_space
            assert 0 <= reward <= 1.01
        assert not np.isnan(list(info.values())).any()


def test_the_flat_observation_holds_the_belief_seen_from_its_peak():
    env = gymnasium.make(MULTI).unwrapped
    for seed in range(20):
        env.reset(seed=seed)
        observation = env.step([1, 4, 3])[0]
        rolled = np.roll(env.report.belief, 127 - round((env.report.aim + 1) * 128))
        edges = [0, 64, 96, 112, 120, 124, 126, 127, 128, 129, 131, 135, 143, 159, 191]
        np.testing.assert_allclose(
            observation[27:], 2 * np.sqrt(np.add.reduceat(rolled, edges)), atol=1e-5
        )
        np.testing.assert_allclose(observation[:4], np.log1p(64 * env.report.rsps) / 4, atol=1e-6)


@pytest.mark.parametrize(
    ("env_id", "action", "message"),
    [
        (MULTI, [10, 1, 1], "antennas is 10: it must be from 0 to 9"),
        (MULTI, [1, -1, 1], "beams is -1: it must be from 0 to 7"),
        (MULTI, [1.5, 1, 1], "whole numbers"),
        (MULTI, [1, 1], r"shape \(3,\)"),
        (DISCRETE, 41, "41: it must be from 0 to 40"),
        (CONTINUOUS, [0, math.nan, 0], "NaN.*from -1 to 1"),
        (EXACT, Probe([Beam(65, 0.0)]), "65 antennas.*from 2 to 64"),
        (EXACT, Probe([Beam(4, 0.0)] * 129), "129: it must be from 1 to 128"),
        (EXACT, {"beams": 1}, "antennas, direction"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(env_id, action, message):
    env, untouched = (gymnasium.make(env_id).unwrapped for _ in range(2))
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
    good = env.action_space.sample()
    assert_same(env.step(good), untouched.step(good))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rx": (0, 0)}, "from the transmitter"),
        ({"rx": (5, 5)}, "on top of a scatterer"),
        ({"rx": (-3, 1)}, "x must be at least 0"),
        ({"rx": (3, 1), "orientation": math.nan}, "orientation=nan"),
        ({"link": 0}, "rx, orientation, scatterers"),
    ],
)
def test_bad_options_are_named_and_change_nothing(options, message):
    env, untouched = exact_env(scenario="paper"), exact_env(scenario="paper")
    env.reset(seed=0), untouched.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.reset(seed=5, options=options)
    env.reset(), untouched.reset()
    assert_same(*(one.step(Commit(Beam(4, 0.0))) for one in (env, untouched)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scenario": "moon"}, "paper, los, scattering, plaza, hall, street-canyon, street-routes"),
        ({"receiver": "magic"}, "ideal, bound, coherent, waveform"),
        ({"codebook": "dft"}, "steered, two-bit"),
        ({"render_mode": "vr"}, "rgb_array, human, ansi"),
        ({"frame": 0}, "frame=0 .* at least 2"),
        ({"position_weight": math.nan}, "position_weight=nan .* at most 1"),
        ({"radio": {"tx_antennas": 0}}, "tx_antennas=0"),
        ({"distance_m": (9, 3)}, r"distance_m=\(9, 3\)"),
        ({"scenario": "paper", "distance_m": (50, 60)}, "to 44.7"),
        ({"scenario": "street-canyon", "distance_m": (900, 1000)}, "No link has a distance"),
        ({"scenario": "los", "channels": "links.csv"}, "choose one"),
        ({"fram": 100}, "Unknown setting 'fram'"),
        ({"frames": 100}, "frames does not apply here: nothing moves"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*render_mode")
def test_a_bad_keyword_is_named_with_the_choices(keywords, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make(MULTI, **keywords)


@pytest.mark.parametrize("env_id", IDS)
def test_stepping_out_of_turn_says_so(env_id):
    env = gymnasium.make(env_id).unwrapped
    with pytest.raises(ResetNeeded, match="call `reset` before `step`"):
        env.step(env.action_space.sample())
    env.reset(seed=0)
    while not env.step(env.action_space.sample())[2]:
        pass
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(env.action_space.sample())
