"""Intervals count routes and not their replays, and notes say when a score misleads."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mmw_agents
from mmw_agents._benchmark import SUITES
from mmw_gym import Beam, Commit, InputError, Probe, evaluate
from mmw_gym.evaluation import _isolation
from mmw_gym.evaluation._statistics import mean_by_unit, share
from mmw_gym.evaluation.benchmark._suite import SuiteTask

SCORES = st.lists(st.floats(0, 1), min_size=1, max_size=20).map(np.array)
pytestmark = pytest.mark.filterwarnings("ignore:.*(too few|repeat the site)")


def site(routes=3, beams=16):
    """Each route has a peak of its own height, at a beam of its own."""
    route = np.repeat(np.arange(routes), 4)
    power_db = (8 + 4 * route[:, None]) * np.exp(
        -((np.arange(beams) - 7 - route[:, None]) ** 2) / 3
    )
    columns = {f"power_db_{beam}": power_db[:, beam] for beam in range(beams)}
    return {"sweeps": columns | {"route": route}, "split": "all"}


class Blind:
    def reset(self, context):
        pass

    def act(self, report):
        return Commit(Beam(64, 0.05))


@given(SCORES, st.integers(2, 5))
def test_replays_narrow_nothing_and_no_interval_leaves_the_range(scores, replays):
    units = np.arange(len(scores))
    centre, (low, high) = mean_by_unit(scores, units, (0, 1))
    assert 0 <= low <= centre + 1e-12 and centre - 1e-12 <= high <= 1
    again = mean_by_unit(np.tile(scores, replays), np.tile(units, replays), (0, 1))
    assert again[1] == pytest.approx([low, high], abs=1e-4)


def test_without_skew_or_with_many_units_the_interval_is_students():
    for values in np.arange(8.0), np.random.default_rng(0).exponential(size=500):
        expected = stats.ttest_1samp(values, 0).confidence_interval()
        assert mean_by_unit(values, np.arange(len(values)))[1] == pytest.approx(expected)


def test_ten_skewed_units_are_covered_where_students_interval_fails():
    trials = 1 - np.random.default_rng(0).beta(0.3, 4, size=(600, 10))
    truth = 1 - 0.3 / 4.3
    ours = np.array([mean_by_unit(own, np.arange(10), (0, 1))[1] for own in trials]).T
    students = stats.ttest_1samp(trials, 0, axis=1).confidence_interval()
    covered = [((low <= truth) & (truth <= high)).mean() for low, high in (ours, students)]
    assert covered[0] > 0.92 and covered[1] < 0.87


def test_a_share_never_seen_still_has_a_width_and_a_score_over_one_has_no_ceiling():
    assert mean_by_unit(np.zeros(3), np.arange(3), (0, 1))[1] == [0, 1 / 8]
    assert mean_by_unit(np.array([1.1, 1.2]), np.arange(2), (0, 1))[1][1] > 1.2
    events = np.arange(10) < 3
    assert share(np.tile(events, 4), 10)[1] == pytest.approx(share(events)[1])


def test_replayed_routes_count_once_in_scores_differences_seeds_and_variations():
    policies = {"blind": Blind, "oracle": "oracle", "seeds": [Blind, Blind]}
    once = evaluate(policies, **site())
    with pytest.warns(UserWarning, match="60 episodes repeat the site's 3 routes"):
        often = evaluate(policies, episodes=60, **site())
    varied = evaluate(policies, episodes=60, vary={"frame": [200]}, **site())
    for result in often, varied.evaluations[200]:
        for name in "blind", "seeds":
            for key in "score_ci95", "snr_loss_db_ci95", "misaligned_ci95":
                assert result.policies[name][key] == pytest.approx(once.policies[name][key])
            expected = once.difference(name, "oracle")[1]
            assert result.difference(name, "oracle")[1] == pytest.approx(expected)
    for result in often, varied:
        text = " ".join(repr(result).split())
        assert "3 routes, 60 episodes" in text and "rest on 3 routes: too few" in text
    assert "too few" in often.to_dict()["notes"][0]


def test_replayed_links_count_once_too():
    keywords = {"scenario": "street-canyon", "distance_m": (20, 21)}
    once = evaluate("oracle", **keywords)
    links = once.settings["episodes"]
    often = evaluate("oracle", episodes=30 * links, **keywords)
    widths = [np.ptp(own.policies["oracle"]["snr_db_ci95"]) for own in (once, often)]
    assert widths[1] > 0.6 * widths[0] and f"{links} links, {30 * links:,}" in repr(often)


def test_lost_frames_are_counted_in_a_note_and_measured_beams_are_so_labelled():
    with pytest.warns(UserWarning, match="sweep lost 12 of 12 frames.*--frame"):
        result = evaluate("sweep", **site(beams=256))
    assert result.policies["sweep"]["lost_frames"] == 12
    assert result.policies["sweep"]["codebook"] == "measured"


COUNTING = """
from mmw_gym import Beam, Commit, Probe
seen = []

class Counting:
    '''It wastes a probe for each episode that its instance, its class or its module has met.'''
    met = 0

    def __init__(self):
        self.own = 0

    def reset(self, context):
        self.own += 1
        Counting.met += 1
        seen.append(1)

    def act(self, report):
        if report.transactions == 0:
            return Probe([Beam(64, 0.0)] * max(self.own, Counting.met, len(seen)))
        return Commit(Beam(64, 0.0))
"""


@pytest.fixture
def small_suite(monkeypatch, tmp_path):
    tasks = {
        "drawn": SuiteTask(0, {"scenario": "hall", "frames": 2}, 2, ("cbs",), ()),
        "stored": SuiteTask(1, site(), 6, ("cbs",), ()),
        "still": SuiteTask(2, {"scenario": "los", "receiver": "rsrp"}, 2, ("cbs",), ()),
    }
    monkeypatch.setitem(SUITES, "small", tasks)
    (tmp_path / "counting_policy.py").write_text(COUNTING)
    monkeypatch.syspath_prepend(tmp_path)
    yield lambda policies, **others: mmw_agents.benchmark(policies, suite="small", **others)
    sys.modules.pop("counting_policy", None)


@pytest.mark.parametrize(
    "how",
    ["fork", *(pytest.param(how, marks=pytest.mark.slow) for how in ("spawn", "jobs"))],
)
def test_no_pass_meets_a_policy_that_saw_another(small_suite, monkeypatch, how):
    if how == "spawn":
        monkeypatch.setattr(_isolation, "_can_fork", lambda: False)
    policies = {"mine": "counting_policy:Counting"}
    result = small_suite(policies, tasks=["drawn", "stored"], jobs=2 if how == "jobs" else 1)
    probed = result.tasks["stored"].episodes["mine"]["transactions"] - 3
    assert probed.tolist() == [1, 2, 3, 1, 2, 3]


def test_a_policys_fault_in_a_pass_reaches_its_author(small_suite):
    class Faulty(Blind):
        def act(self, report):
            return Probe([Beam(64, math.sqrt(-1))])

    with pytest.raises(InputError, match="in act"):
        small_suite(Faulty, tasks=["stored"])


def test_a_list_of_seeds_sits_out_a_task_of_the_other_kind(small_suite):
    result = small_suite({"mine": ["ppo-track", "ppo-track"]}, tasks=["drawn", "still"])
    assert list(result.tasks) == ["drawn"]
