"""One row for a method that was trained from several seeds."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mmw_agents
from mmw_gym import InputError, evaluate, play
from mmw_gym.evaluation._statistics import mean_difference


@pytest.fixture
def seeds(mmw_gym_command):
    """A folder as `train` writes it, of one agent that was disturbed in three ways."""
    agent = mmw_agents.load_agent("ppo")
    for seed in 0, 2, 10:
        rng = np.random.default_rng(seed)
        weights = {key: w * rng.normal(1, 0.3, w.shape) for key, w in agent._weights.items()}
        mmw_agents.Agent("", agent.card, weights).save(f"runs/seed-{seed}/agent")
    return [f"runs/seed-{seed}" for seed in (0, 2, 10)]


def reach(values):
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    return (high - low) / 2


def test_a_folder_of_seeds_is_one_row_that_counts_seeds_and_episodes(seeds):
    result = evaluate(["runs", "cbs", *seeds], episodes=100)
    row, scores = result.policies["runs"], np.array([result.episodes[s]["score"] for s in seeds])
    assert row["seed_scores"] == pytest.approx(
        dict(zip(("0", "2", "10"), scores.mean(1), strict=True))
    )
    wide = math.hypot(reach(scores.mean(0)), reach(scores.mean(1)))
    assert row["score_ci95"] == pytest.approx([scores.mean() - wide, scores.mean() + wide])
    for key in "transactions", "misaligned", "position_error_m":
        assert row[key] == pytest.approx(np.mean([result.policies[s][key] for s in seeds]))

    leads = scores - result.episodes["cbs"]["score"]
    wide = math.hypot(reach(leads.mean(0)), reach(leads.mean(1)))
    lead, interval = result.difference("runs", "cbs")
    assert interval == pytest.approx([leads.mean() - wide, leads.mean() + wide])
    assert result.difference("cbs", "runs")[0] == pytest.approx(-lead)
    assert result.difference("runs", "runs") == (0, [0, 0])


@pytest.mark.parametrize(("count", "seed_spread"), [(2, 1), (3, 0.1), (5, 0.3), (3, 0)])
def test_the_interval_holds_the_true_difference_19_times_in_20(count, seed_spread):
    rng, held = np.random.default_rng(0), 0
    for _ in range(400):
        first = rng.normal(0, seed_spread, (count, 1)) + rng.normal(size=30)
        low, high = mean_difference(first + rng.normal(size=(count, 30)), np.zeros(30))[1]
        held += low < 0 < high
    assert stats.binom.cdf(held, 400, 0.95) > 0.01


def test_each_seeds_score_is_in_the_table_the_json_and_the_csv(seeds, mmw_gym_command):
    shown = mmw_gym_command("evaluate runs cbs --episodes 10 --out r.csv").out
    scores = mmw_gym_command("evaluate runs --episodes 10 --json").json["policies"]["runs"]
    with Path("r.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    for seed, score in scores["seed_scores"].items():
        assert f"{score:.3f} (seed {seed})" in " ".join(shown.split())
        own = [row for row in rows if row["training_seed"] == seed]
        assert np.mean([float(row["score"]) for row in own]) == pytest.approx(score)
        assert {float(row["seed_score"]) for row in own} == {score}
    assert [row["policy"] for row in rows] == ["runs"] * 30 + ["cbs"] * 10


def test_the_benchmarks_differences_count_the_seeds(seeds, monkeypatch):
    from mmw_agents import _benchmark as suite

    small = suite._selection(0, {"scenario": "los"}, episodes=40, scripts=("cbs",))
    monkeypatch.setitem(suite.SUITES, "small", {"los": small})
    task = mmw_agents.benchmark("runs", suite="small", out="out").tasks["los"]
    leads = task.episodes["runs"]["score"] - task.episodes["cbs"]["score"]
    low, high = task.policies["runs"]["vs_cbs_ci95"]
    assert (high - low) / 2 == pytest.approx(math.hypot(reach(leads.mean(0)), reach(leads.mean(1))))
    for name in "tables.md", "tables.tex":
        assert (
            f"{task.episodes['runs']['score'][2].mean():.3f} (seed 10)"
            in Path("out", name).read_text()
        )


def test_seeds_that_are_not_one_method_are_not_averaged_in_silence(seeds):
    with pytest.warns(UserWarning, match="differ in their cards' 'algo'"):
        evaluate({"mixed": ["ppo", "dqn"]}, episodes=2)
    with pytest.warns(UserWarning, match="has one seed"):
        evaluate({"lone": ["ppo"]}, episodes=2)
    with pytest.raises(InputError, match="Give one: runs/seed-0"):
        play("runs")
    Path("runs/seed-3").mkdir()
    with pytest.raises(InputError, match="seed-3 is not an agent"):
        evaluate("runs")
