"""The two scripts that fit on measured routes."""

import functools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_baselines import PositionKnn, PositionTrack
from mmw_gym import Commit, InputError, evaluate, load_sweeps, play
from sweeps.sites import deepsense_files, road, simulated, without_fixes, write_zip

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@functools.cache
def plaza():
    return simulated(24)


def played(policy, arrays, **keywords):
    return evaluate({"it": policy}, sweeps=arrays, **keywords).policies["it"]


def with_error(arrays, error_m, routes=None):
    chosen = 1 if routes is None else np.isin(arrays["route"], routes)
    return arrays | {"rx_y": arrays["rx_y"] + chosen * error_m}


@settings(max_examples=10)
@given(st.integers(1, 80), st.integers(0, 100))
def test_knn_commits_the_commonest_best_beam_and_on_a_tie_the_nearest(neighbours, seed):
    arrays = road(seed=seed)
    place, best = arrays["rx_x"] + 1j * arrays["rx_y"], arrays["power"].argmax(axis=1)
    trained, site = ~np.isin(arrays["route"], (3, 7)), load_sweeps(arrays)
    steps = play(PositionKnn(neighbours), sweeps=site).steps
    for step, here in zip(steps, place[24:36], strict=True):
        votes = best[trained][np.argsort(np.abs(place[trained] - here))[:neighbours]]
        winner = Counter(votes.tolist()).most_common(1)[0][0]  # of equals, the first seen
        assert step.action.beam.direction == site.directions[winner]


def test_knn_keeps_its_beam_while_there_is_no_fix():
    arrays = road()
    arrays["rx_x"][26:29] = np.nan
    beams = [step.action.beam for step in play("position-knn", sweeps=arrays).steps]
    assert beams[1] == beams[2] == beams[4] != beams[5]


@pytest.mark.parametrize("script", ["position-knn", "position-track"])
def test_neither_the_layout_nor_the_order_of_the_beams_changes_a_score(script, tmp_path):
    arrays = road(beams=32)
    score = played(script, arrays)["score"]
    backward = arrays | {"power": arrays["power"][:, ::-1]}
    for source in (backward, write_zip(tmp_path / "s.zip", deepsense_files(backward))):
        assert played(script, source)["score"] == pytest.approx(score, abs=0.005)


def test_tracking_beats_the_map_alone_and_a_sweep_of_all_beams():
    bias_m = np.random.default_rng(0).normal(0, 1.5, 24)[plaza()["route"]]
    arrays = with_error(plaza(), bias_m)
    result = evaluate(["position-track", "position-knn", "sweep"], sweeps=arrays)
    for other in ("position-knn", "sweep"):
        assert result.difference("position-track", other)[0] > 0.05


def test_tracking_probes_more_where_the_gps_is_bad():
    noise_m = np.random.default_rng(0).normal(0, 3, len(plaza()["route"]))
    good, bad = (played("position-track", it) for it in (plaza(), with_error(plaza(), noise_m)))
    assert good["transactions"] < bad["transactions"]
    assert good["score"] > bad["score"] > 0.8


@pytest.mark.parametrize("fault", ["offset", "frozen", "absent", "never there"])
def test_tracking_survives_a_gps_that_fails_only_on_the_test_routes(fault):
    arrays = road(12, 60, beams=64, antennas=16)
    tested = np.isin(arrays["route"], (3, 7, 11))
    broken = {
        "offset": with_error(arrays, 6.0, (3, 7, 11)),
        "frozen": arrays
        | {it: np.where(tested, arrays[it][30], arrays[it]) for it in ("rx_x", "rx_y")},
        "absent": arrays | {"rx_x": np.where(tested, np.nan, arrays["rx_x"])},
        "never there": without_fixes(arrays),
    }[fault]
    assert played("position-track", broken)["score"] > 0.88


def test_tracking_leaves_a_reflection_once_the_direct_path_is_back():
    arrays = without_fixes(road(12, 60, beams=64, antennas=16))
    blocked = np.flatnonzero(arrays["route"] == 3)[:30]
    reflection = 1 + 0.1 * (arrays["power"][59] - 1)  # at the far end of the road
    arrays["power"][blocked[:10]] = 1
    arrays["power"][blocked] += reflection - 1
    site = load_sweeps(arrays, median_snr_db=20)
    steps = play(PositionTrack(loss_chance=1e-6), sweeps=site).steps
    sent = np.array([it.action.beam.direction for it in steps if isinstance(it.action, Commit)])
    best = site.directions[site.snr[blocked].argmax(axis=1)]
    assert best[9] - best[10] > 0.5
    assert sent[:10] == pytest.approx(best[:10], abs=0.1)
    assert sent[14:30] == pytest.approx(best[14:], abs=0.1)  # the first null is at 0.125


@pytest.mark.parametrize(
    ("arrays", "keywords"),
    [
        (road(2, 1), {}),
        (road(2, 3, beams=2), {}),
        (road(), {"split_by": "sweep"}),
        (road(), {"frame": 4}),
        (road(), {"reported_beams": 1, "probe_overhead": 0}),
        (road(4, 12, beams=700), {}),
        (road() | {"rx_x": 90.0, "rx_y": 0.0}, {}),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_tracking_plays_any_site_under_any_rules(arrays, keywords):
    steps = play("position-track", sweeps=arrays, **keywords).steps
    assert all(step.reward >= 0 for step in steps) and sum(step.reward for step in steps) > 0


@pytest.mark.parametrize("script", ["position-knn", "position-track"])
def test_without_sweeps_a_script_says_what_it_needs(script):
    with pytest.raises(InputError, match="learns from measured sweeps"):
        evaluate(script, scenario="plaza", episodes=1)


@pytest.mark.filterwarnings("error:position-knn")
def test_knn_warns_only_if_no_position_reaches_it():
    arrays = road()
    played("position-knn", arrays)
    arrays["rx_x"][np.isin(arrays["route"], (3, 7))] = np.nan  # the test routes
    with pytest.warns(UserWarning, match="given no position"):
        played("position-knn", arrays)


def test_wrong_knobs_and_missing_positions_are_refused():
    with pytest.raises(InputError, match="needs positions"):
        evaluate("position-knn", sweeps=without_fixes(road()))
    with pytest.raises(InputError, match="neighbours=0"):
        PositionKnn(0)
    with pytest.raises(InputError, match="window_mass=1"):
        PositionTrack(window_mass=1)
