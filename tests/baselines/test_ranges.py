"""The scripts at settings far from those that they were tuned for."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmw_baselines as scripts
from mmw_baselines._stopping import expected_gain
from mmw_gym import Radio, evaluate, load_sweeps, play
from sweeps.sites import road

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LINKS = {"scenario": "scattering", "distance_m": (3, 12), "episodes": 100}
ROUTES = {"scenario": "plaza", "frames": 25, "episodes": 16}


def score(policy, **keywords):
    return evaluate({"it": policy}, **keywords).policies["it"]["score"]


@pytest.mark.parametrize("spacing", [0.7, 1])
@pytest.mark.parametrize(
    ("script", "episodes"), [("belief-track", ROUTES), ("belief-greedy", LINKS), ("hiepm", LINKS)]
)
def test_aliased_peaks_cost_a_script_no_more_than_narrower_beams_do(script, episodes, spacing):
    as_long = {"tx_antennas": round(128 * spacing)}  # at half a wavelength, with no aliases
    aliased = score(script, radio={"spacing_wavelengths": spacing}, **episodes)
    assert aliased > score(script, radio=as_long, **episodes) - 0.035


@given(st.floats(0.51, 1), st.integers(0, 63), st.integers(0, 100))
def test_the_expected_gain_counts_the_grating_lobes(spacing, cell, seed):
    radio = Radio(tx_antennas=16, spacing_wavelengths=spacing)
    directions = radio.belief_directions
    belief = np.random.default_rng(seed).dirichlet(np.full(64, 0.1))
    phases = 2 * np.pi * spacing * np.outer(directions - directions[cell], np.arange(16))
    gains = np.abs(np.exp(1j * phases).mean(axis=1)) ** 2
    report = dataclasses.make_dataclass("Report", ["aim", "belief"])(directions[cell], belief)
    assert expected_gain(radio, report) == pytest.approx(gains @ belief)


@pytest.mark.parametrize("frame_s", [1, 10])
def test_neighbours_beats_a_fresh_search_at_any_pace(frame_s):
    assert score("neighbours", frame_s=frame_s, **ROUTES) > score("cbs", frame_s=frame_s, **ROUTES)


@pytest.mark.parametrize("frame", [10, 16])
@pytest.mark.parametrize("script", ["belief-greedy", "belief-rsrp", "jpbs-tuned"])
def test_a_tuned_script_leaves_a_short_frame_time_for_data(script, frame):
    spent = evaluate(script, frame=frame, **LINKS).episodes[script]["transactions"]
    assert spent.max() <= 0.75 * frame


@pytest.mark.parametrize("script", ["neighbours", "jpbs-track", "belief-track"])
def test_a_tracker_leaves_a_short_frame_time_for_data(script):
    assert evaluate(script, frame=10, **ROUTES).policies[script]["transactions"] <= 7


def test_position_track_probes_less_as_probes_say_less():
    arrays = road(12, 60, beams=64, antennas=16)
    arrays["rx_y"] = arrays["rx_y"] + np.random.default_rng(0).normal(0, 0.5, 13)[arrays["route"]]
    spent = []
    for level_db in -10, -20, -30:
        site = load_sweeps(arrays, median_snr_db=level_db)
        found = evaluate(["position-track", "position-knn"], sweeps=site).policies
        assert found["position-track"]["score"] > found["position-knn"]["score"] - 0.03
        spent.append(found["position-track"]["transactions"])
    assert spent[0] > spent[1] >= spent[2] == 1


def without_position(script):
    class Blind(script):
        def act(self, report):
            blank = {"position_m": np.zeros(2), "covariance": np.diag([1e6, 1e6, 40.0])}
            return super().act(dataclasses.replace(report, has_position=False, paths=(), **blank))

    return Blind


@pytest.mark.parametrize(
    ("script", "episodes"),
    [
        (scripts.ContinuousJpbs, LINKS),
        (scripts.DiscreteJpbs, LINKS),
        (scripts.TunedJpbs, LINKS),
        (scripts.BeliefGreedy, LINKS),
        (scripts.BeliefTrack, ROUTES),
        (scripts.Neighbours, ROUTES),
    ],
)
def test_a_script_that_steers_by_direction_does_not_miss_the_position(script, episodes):
    assert score(without_position(script), **episodes) == score(script, **episodes)


@pytest.mark.parametrize("script", [scripts.OptimisedContinuousJpbs, scripts.OptimisedDiscreteJpbs])
def test_with_no_position_appendix_b_sends_the_plain_beams(script):
    assert score(without_position(script), **LINKS) == score(script.__base__, **LINKS)


def test_with_no_position_jpbs_track_searches_in_every_frame():
    blind = without_position(scripts.TrackingJpbs)
    steps = play(blind, scenario="plaza", frames=5).steps
    openings = [step.action.beams for step in steps if not step.report.beams]
    assert len(openings) == 5 and all(len(beams) == 12 for beams in openings)
    assert score(blind, **ROUTES) > score("cbs", **ROUTES) + 0.2
