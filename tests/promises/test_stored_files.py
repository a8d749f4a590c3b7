"""A sample of each version of each format that we have written. Never regenerate one."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import mmw_agents
import mmw_baselines
from mmw_agents._benchmark import SUITES
from mmw_agents._training.config import default_config, overridden
from mmw_gym import evaluate, load_results
from mmw_gym.evaluation._evaluate import run_matches
from mmw_gym.evaluation._workers import Workers
from mmw_gym.evaluation.benchmark._suite import plan_match
from mmw_gym.tasks._catalogue import make_task

SAMPLES = Path(__file__).parents[1] / "samples"


def rows(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_stored_evaluation_opens_and_repeats(tmp_path):
    stored = load_results(SAMPLES / "evaluation-1.json")
    settings = {key: stored["settings"][key] for key in ("scenario", "episodes", "seed")}
    again = evaluate(list(stored["policies"]), **settings)
    again.save(tmp_path / "again.json")
    for name, summary in load_results(tmp_path / "again.json")["policies"].items():
        expected = stored["policies"][name]
        assert summary["codebook"] == expected.pop("codebook")
        for metric, value in expected.items():  # as floats, null is NaN
            ours = np.float64(summary[metric])
            np.testing.assert_allclose(ours, np.float64(value), rtol=1e-5, atol=1e-15)
    for row in rows(SAMPLES / "episodes-1.csv"):
        outcome = again.episodes[row["policy"]][int(row["episode"])]
        assert outcome["score"] == pytest.approx(float(row["score"]), rel=1e-5)


def test_a_stored_benchmark_opens_and_repeats():
    stored = load_results(SAMPLES / "benchmark-1.json")
    again = mmw_agents.benchmark(
        "cbs", tasks=list(stored["tasks"]), suite=stored["suite"]
    ).to_dict()
    for name, task in stored["tasks"].items():
        assert again["tasks"][name]["best_script"] == task["best_script"]
        for policy, summary in task["policies"].items():
            assert again["tasks"][name]["policies"][policy]["score"] == pytest.approx(
                summary["score"], abs=1e-5
            )


def test_a_stored_reproduction_opens_and_repeats(tmp_path):
    stored = load_results(SAMPLES / "reproduction-1/claims.json")
    # A result that names no rule for resolving paths was made under "array".
    again = mmw_baselines.reproduce(tmp_path, **stored["settings"], resolution="array").to_dict()
    assert again["claims"] == stored["claims"]
    assert again["settings"] == stored["settings"] | {"resolution": "array"}
    name = "transactions-distance.csv"
    assert rows(tmp_path / name) == rows(SAMPLES / "reproduction-1" / name)


def test_a_stored_scenario_and_stored_training_settings_open():
    settings = evaluate("cbs", scenario=SAMPLES / "scenario-1.toml", episodes=2).settings
    assert (settings["radio"]["tx_antennas"], settings["geometry"]["scatterers"]["count"]) == (
        32,
        [0, 2],
    )
    config = overridden(default_config("ppo", make_task({})), SAMPLES / "training-1.toml", None)
    assert (config.layers, config.sb3["n_steps"], len(config.mix)) == ((8,), 64, 2)


def test_a_stored_agent_and_its_checkpoint_score_what_was_recorded():
    run = SAMPLES / "run-1"
    result = evaluate({"card": run / "agent.json", "checkpoint": run}, scenario="los")
    recorded = load_results(run / "evaluation.json")["policies"]["run-1"]["score"]
    assert [row["score"] for row in result.policies.values()] == pytest.approx(
        [recorded] * 2, abs=1e-4
    )


def test_a_stored_run_resumes(tmp_path):
    pytest.importorskip("sb3_contrib")
    run = Path(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))
    before = rows(run / "curve.csv")
    mmw_agents.train(run, resume=True, steps=int(before[-1]["steps"]) + 1024)
    scores = [[float(row["score"]) for row in curve] for curve in (before, rows(run / "curve.csv"))]
    np.testing.assert_array_equal(scores[1][:-1], scores[0])
    assert scores[1][-1] > 0.8 * scores[0][-1]
    assert json.loads((run / "run.json").read_text())["seed"] == 5


@pytest.mark.parametrize("name", SUITES["tracking-v0"])
def test_the_stored_tracking_suite_opens_and_its_first_episodes_repeat(name):
    stored = load_results(SAMPLES / "tracking-1/benchmark.json")["tasks"][name]
    contestants, episodes = plan_match(SUITES["tracking-v0"][name], {})
    assert contestants.keys() == stored["policies"].keys()
    assert len(episodes.plans) == stored["settings"]["episodes"]
    (again,) = run_matches([(contestants, episodes[:2])], Workers(), False)
    first = rows(SAMPLES / "tracking-1/benchmark-episodes.csv")
    expected = [float(row["score"]) for row in first if row["task"] == name]
    scores = np.concatenate([played["score"] for played in again.episodes.values()])
    np.testing.assert_allclose(scores, expected, atol=1e-4)


def test_a_stored_tracking_run_scores_what_was_recorded_and_resumes(tmp_path):
    run = Path(shutil.copytree(SAMPLES / "tracking-1/run", tmp_path / "run"))
    recorded = load_results(run / "evaluation.json")["policies"]["run"]["score"]
    agents = {"card": run / "agent.json", "checkpoint": run}
    for row in evaluate(agents, scenario="hall", frames=10, episodes=4).policies.values():
        assert row["score"] == pytest.approx(recorded, abs=1e-4)
    pytest.importorskip("sb3_contrib")
    assert mmw_agents.train(run, resume=True, steps=5120).settings["hide_position"]
    assert [row["steps"] for row in rows(run / "curve.csv")] == ["0", "4096", "5120"]
