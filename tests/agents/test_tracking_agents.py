"""Training on routes, the shipped tracking agent, and its suite."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mmw_agents
from episodes import TRACKING
from mmw_agents._training.checkpoint import read_checkpoint
from mmw_gym import InputError, evaluate, load_results, load_sweeps
from sweeps.sites import simulated

SMALL = {"envs": 32, "checkpoints": 1, "episodes": 4}
SHORT = {"scenario": "hall", "frames": 5}
SB3 = {
    "ppo": {},
    "recurrent-ppo": {"batch_size": 512},
    "dqn": {"learning_starts": 64, "buffer_size": 1024, "batch_size": 32},
}


@pytest.mark.parametrize("scenario", ["plaza", "hall"])
def test_ppo_track_leads_the_best_script(scenario):
    result = evaluate(["ppo-track", "belief-track"], scenario=scenario, episodes=200, seed=1)
    assert result.policies["ppo-track"]["score"] > 0.9
    assert result.difference("ppo-track", "belief-track")[1][0] > 0


def test_advantages_are_discounted_once_a_frame():
    torch = pytest.importorskip("torch")
    from mmw_agents._training.frame_discount import discount_by_frame

    # A probe, a commit that earns nothing, two probes, a commit that ends the route, and the next
    # route's probe
    rewards, starts = np.array([[0, 0, 0, 0, 4, 0], [1, 0, 0, 0, 0, 1]], float)[..., None]
    buffer = SimpleNamespace(rewards=rewards, episode_starts=starts, values=np.ones((6, 1)))
    vars(buffer).update(gamma=0.5, gae_lambda=1.0, buffer_size=6, advantages=np.zeros((6, 1)))
    vars(buffer).update(n_envs=1, add=lambda: None)
    env = SimpleNamespace()
    discount_by_frame(SimpleNamespace(rollout_buffer=buffer), env)
    for buffer.pos, env.frame_ended in enumerate([False, True, False, False, True, False]):
        buffer.add()
    buffer.compute_returns_and_advantage(torch.tensor([7.0]), np.zeros(1))
    assert buffer.returns.ravel().tolist() == [4 / 2, 4 / 2, 4, 4, 4, 7]


@pytest.mark.parametrize("algo", SB3)
def test_each_algorithm_tracks_resumes_and_starts_from_an_agent(algo, tmp_path):
    pytest.importorskip("sb3_contrib")
    config, first = SMALL | {"layers": [16], "sb3": SB3[algo]}, tmp_path / "first"
    result = mmw_agents.train(first, algo, steps=1024, config=config, snr_offset_db=3, **SHORT)
    assert result.policies.keys() > {str(first), "belief-track"}
    assert mmw_agents.train(first, steps=2048, resume=True).settings == result.settings
    assert [steps for steps, _ in read_checkpoint(first).curve] == [0, 1024, 2048]
    assert mmw_agents.load_agent(first).env_id == TRACKING

    second, config = tmp_path / "second", SMALL | {"sb3": SB3[algo]}
    mmw_agents.train(second, algo, steps=1024, config=config, init=first, snr_offset_db=3, **SHORT)
    assert read_checkpoint(second).curve[0][1] == read_checkpoint(first).curve[-1][1]
    assert json.loads((second / "run.json").read_text())["init"]["source"] == str(first)


def test_a_short_run_learns_to_track(tmp_path):
    pytest.importorskip("sb3_contrib")
    config = {"checkpoints": 1, "episodes": 40}
    result = mmw_agents.train(tmp_path, steps=100_000, config=config, scenario="hall")
    assert read_checkpoint(tmp_path).curve[0][1] < 0.3
    assert result.difference(str(tmp_path), "periodic-sweep")[1][0] > 0.1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"algo": "sac"}, "sac cannot learn the actions of tracking"),
        ({"init": "ppo"}, "agent of the same kind"),
        ({"init": "ppo-track", "algo": "dqn"}, "agent of the same kind"),
        ({"init": "ppo-track", "config": {"layers": [8]}}, "which the config changes"),
        ({"init": "ppo-track", "radio": {"tx_antennas": 32}}, "array of 64 antennas"),
    ],
)
def test_a_run_that_cannot_track_is_refused_before_it_writes(keywords, message, tmp_path):
    pytest.importorskip("sb3_contrib")
    with pytest.raises(InputError, match=message):
        mmw_agents.train(tmp_path / "run", **SHORT, **keywords)
    assert not (tmp_path / "run").exists()


def test_the_suite_adds_a_measured_site_and_each_agent_plays_its_own_kind(mmw_gym_command):
    load_sweeps(simulated(8)).save("my_$site.csv")
    line = "benchmark ppo-track ppo-rsrp --suite tracking-v0 --task still --sweeps my_$site.csv"
    tasks = mmw_gym_command(f"{line} --out out --json").json["tasks"]
    assert tasks == load_results("out/results.json")["tasks"]
    played = [task["policies"].keys() & {"ppo-rsrp", "ppo-track"} for task in tasks.values()]
    assert played == [{"ppo-rsrp"}, {"ppo-track"}]
    assert tasks["my_$site.csv"]["settings"]["split"] == "test"
    still, site = Path("out/tables.md").read_text().split("### ")[1:]
    assert "4,000 episodes" in still and "PEB" in still
    assert re.match(r"my\\_\\\$site.csv: suite tracking-v0, 2 routes", site)
    assert "best beam (%)" in site and "PEB" not in site

    Path("out/tables.tex").write_text("my thesis")
    assert "--overwrite" in mmw_gym_command(f"{line} --out out").err
    assert Path("out/tables.tex").read_text() == "my thesis"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"policies": "ppo", "tasks": "hall"}, "fits none of the tasks"),
        ({"tasks": "los"}, "plaza, hall"),
        ({"suite": "v0", "sweeps": "site.csv"}, "to the suite tracking-v0"),
    ],
)
def test_a_benchmark_that_cannot_be_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        mmw_agents.benchmark(**{"suite": "tracking-v0"} | keywords)
