"""The suite `pairs-v0`, its shipped agent, and training for beam pairs."""

import csv
import dataclasses
import shutil
from pathlib import Path

import numpy as np
import pytest

import mmw_agents
from mmw_agents._benchmark import SUITES
from mmw_gym import InputError, evaluate, load_channels, load_results
from mmw_gym.evaluation._evaluate import run_matches
from mmw_gym.evaluation._workers import Workers
from mmw_gym.evaluation.benchmark._suite import plan_match

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = {"envs": 32, "layers": [16], "checkpoints": 1, "episodes": 10, "sb3": {"batch_size": 512}}


def test_ppo_pairs_leads_the_best_script_at_home():
    result = evaluate(["ppo-pairs", "pairs-map"], scenario="atrium", episodes=150, seed=1)
    assert result.policies["ppo-pairs"]["score"] > 0.88
    assert result.difference("ppo-pairs", "pairs-map")[1][0] > 0


@pytest.mark.parametrize("name", SUITES["pairs-v0"])
def test_the_stored_suite_opens_and_its_first_episodes_repeat(name):
    stored = load_results(SAMPLES / "pairs-1/benchmark.json")["tasks"][name]
    contestants, episodes = plan_match(SUITES["pairs-v0"][name], {})
    assert contestants.keys() == stored["policies"].keys()
    assert len(episodes.plans) == stored["settings"]["episodes"]
    (again,) = run_matches([(contestants, episodes[:2])], Workers(), False)
    with (SAMPLES / "pairs-1/benchmark-episodes.csv").open(newline="") as stream:
        expected = [float(row["score"]) for row in csv.DictReader(stream) if row["task"] == name]
    scores = np.concatenate([played["score"] for played in again.episodes.values()])
    np.testing.assert_allclose(scores, expected, atol=1e-4)


def test_a_users_motion_and_channels_become_tasks(monkeypatch):
    from mmw_agents import _benchmark

    def shortened(suite, tasks, *others):
        seen.update(tasks)
        short = {"episodes": 10, "scripts": ("pairs-round-robin",)}
        tasks = {name: dataclasses.replace(task, **short) for name, task in tasks.items()}
        return run_suite(suite, tasks, *others)

    seen, run_suite = {}, _benchmark.run_suite
    monkeypatch.setattr(_benchmark, "run_suite", shortened)
    walk, site = SAMPLES / "motion-1.csv", load_channels("office-routes").to_arrays(routes=True)
    result = mmw_agents.benchmark(
        "ppo-pairs", suite="pairs-v0", tasks="strong", motion=walk, channels=[site]
    )
    _, on_walk, on_site = result.tasks.values()
    assert on_walk.settings["motion"]["split"] == on_site.settings["split"] == "test"
    assert [task.episodes for task in seen.values()] == [500, 500, 7 * 64]
    assert max(map(len, repr(result).splitlines())) <= 80 and "\npairs-round-robin " in repr(result)
    with pytest.raises(InputError, match="add motion to the suite pairs-v0"):
        mmw_agents.benchmark(suite="tracking-v0", motion=walk)


@pytest.mark.parametrize("algo", ["ppo", "recurrent-ppo"])
def test_a_mix_may_differ_in_device_sensor_and_motion_and_its_run_resumes(algo, tmp_path):
    pytest.importorskip("sb3_contrib")
    mix = [
        {"share": 1, "scenario": "atrium", "motion": str(SAMPLES / "motion-1.csv")},
        {
            "share": 1,
            "scenario": "hall",
            "sensor": "none",
            "handset": str(SAMPLES / "device-1.toml"),
        },
    ]
    keywords = {"scenario": "atrium", "frames": 8, "report_delay": 2}
    first = mmw_agents.train(tmp_path, algo, steps=1024, config=SMALL | {"mix": mix}, **keywords)
    assert mmw_agents.train(tmp_path, steps=2048, resume=True).settings == first.settings
    assert mmw_agents.load_agent(tmp_path).env_id == "mmw_gym/BeamPairs-v0"


def test_a_stored_run_scores_what_was_recorded_and_resumes(tmp_path):
    run = Path(shutil.copytree(SAMPLES / "pairs-1/run", tmp_path / "run"))
    recorded = load_results(run / "evaluation.json")["policies"]["run"]["score"]
    agents = {"card": run / "agent.json", "checkpoint": run}
    for row in evaluate(agents, scenario="atrium", frames=8, episodes=10).policies.values():
        assert row["score"] == pytest.approx(recorded, abs=1e-4)
    pytest.importorskip("sb3_contrib")
    assert mmw_agents.train(run, resume=True, steps=3072).settings["pairs"]


def test_dqn_is_refused_before_anything_is_written(tmp_path):
    pytest.importorskip("sb3_contrib")
    with pytest.raises(InputError, match="dqn cannot learn the actions of beam pairs"):
        mmw_agents.train(tmp_path / "run", "dqn", scenario="atrium")
    assert not (tmp_path / "run").exists()
