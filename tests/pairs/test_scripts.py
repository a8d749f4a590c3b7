"""The scripts for beam pairs."""

import numpy as np
import pytest

from explicit_arrays import random_device
from mmw_baselines import PairsBandit, PairsJpbs, PairsRoundRobin
from mmw_baselines._pairs.beam_layout import layout_of
from mmw_gym import Device, evaluate
from pairs.sites import FACING, make, one_beam, played, ragged_router, standing

OWN = [PairsRoundRobin, PairsBandit, PairsJpbs]
NAMES = ["pairs-round-robin", "pairs-bandit", "pairs-jpbs"]
pytestmark = pytest.mark.filterwarnings(
    "ignore:The intervals rest on", "ignore:router.csv", "ignore:No report will arrive"
)


def scores(policies, **keywords):
    result = evaluate(policies, **{"scenario": "atrium"} | keywords)
    return {name: outcomes["score"] for name, outcomes in result.episodes.items()}


def test_the_default_beams_lie_beside_and_under_those_of_their_grids():
    layout = layout_of(Device.base_station())
    iv, iu = np.divmod(np.arange(64), 16)
    assert layout.over == tuple(4 * (iv // 2) + iu // 4)
    assert set(layout.beside[42]) == {41, 43, 26, 58}
    assert set(layout_of(Device.handset()).beside[1][:2]) == {0, 2}


def test_the_round_robin_listens_in_turn_and_every_third_frame_beside_the_data(tmp_path):
    env = standing(tmp_path, frames=36)
    schedules = [own for _, own in played(env, PairsRoundRobin(), seed=0, options=FACING)]
    in_turn = [own.listen for frame, own in enumerate(schedules) if frame % 3 != 2]
    assert (np.diff(in_turn) % 12 == 1).all()
    beside = layout_of(Device.handset()).beside
    assert all(own.listen in beside[own.rx] for own in schedules[2::3])


@pytest.mark.parametrize("script", OWN)
def test_a_script_settles_on_the_best_pair_of_a_handset_that_stands_still(script, tmp_path):
    env = standing(tmp_path, frames=40)
    schedules = [own for _, own in played(env, script(), seed=0, options=FACING)]
    table = env.truth.snr_table()
    shares = [table[own.tx, own.rx] / table[42, 3] for own in schedules[10:]]
    assert np.median(shares) == 1


@pytest.mark.parametrize(
    "keywords",
    [
        {"frame": 2},
        {"frame": 5, "probe_overhead": 3},
        {"frame": 20, "probe_overhead": 50},
        {"report_delay": 5, "report_loss": 0.5},
        {"report_loss": 1.0},
        {"report_delay": 30},
        {"sensor": "none", "ranging": False},
        {"sensor": "compass", "fix_error_m": 0.0},
        {"fix_error_m": 1000.0, "frame_s": 5.0},
        {"hide_position": True, "snr_offset_db": 100},
        {"snr_offset_db": -100},
        {"scenario": "street-routes", "pairs": True, "frames": None},
        {"base_station": one_beam(), "handset": one_beam()},
        *(
            {"base_station": random_device(rng, 6), "handset": random_device(rng, 4)}
            for rng in map(np.random.default_rng, range(2))
        ),
    ],
    ids=lambda keywords: ",".join(keywords),
)
def test_no_script_loses_a_frame(keywords):
    result = evaluate(NAMES, episodes=2, **{"scenario": "atrium", "frames": 20} | keywords)
    for outcomes in result.episodes.values():
        assert not outcomes["lost_frames"].any()
        assert (outcomes["score"] > 0).all()


@pytest.mark.parametrize("script", OWN)
def test_no_script_probes_beams_that_are_broadcast_anyway(script, tmp_path):
    env = make(base_station=ragged_router(tmp_path), frames=20)
    assert not any(own.probes for _, own in played(env, script(), seed=0))


@pytest.mark.parametrize("script", OWN)
def test_a_script_keeps_nothing_of_the_route_before(script):
    env = make(frames=20)
    used = script()
    list(played(env, used, seed=1))
    again = [own for _, own in played(env, used, seed=2)]
    assert again == [own for _, own in played(env, script(), seed=2)]


def test_jpbs_probes_less_once_it_is_sure(tmp_path):
    env = standing(tmp_path, frames=30, snr_offset_db=-10)
    probes = [
        [len(own.probes) for _, own in played(env, PairsJpbs(), seed=seed, options=FACING)]
        for seed in range(5)
    ]
    assert np.mean(np.array(probes)[:, 0]) > 3 * np.mean(np.array(probes)[:, 15:])


def test_jpbs_beats_the_round_robin_on_atrium_and_that_beats_the_bandit():
    own = scores(NAMES, episodes=40)
    for better, worse in ("pairs-jpbs", "pairs-round-robin"), ("pairs-round-robin", "pairs-bandit"):
        lead = own[better] - own[worse]
        assert lead.mean() > 2 * lead.std() / np.sqrt(len(lead))


@pytest.mark.slow
def test_the_round_robin_scores_at_least_0_79_on_atrium():
    assert scores("pairs-round-robin", episodes=500)["pairs-round-robin"].mean() >= 0.79
