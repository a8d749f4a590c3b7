"""The example of a learner of one's own trains, and the benchmark ranks it."""

import dataclasses
import runpy
from pathlib import Path

import pytest

import mmw_agents
from mmw_agents._benchmark import SUITES

EXAMPLE = Path(__file__).parents[2] / "examples/own_learner.py"


def test_the_example_learns_and_the_benchmark_ranks_it(tmp_path, monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(EXAMPLE))
    short = dataclasses.replace(SUITES["pairs-v0"]["atrium"], episodes=10)
    monkeypatch.setitem(SUITES["pairs-v0"], "atrium", short)
    torch.manual_seed(0)
    torch.save(example["Network"]().state_dict(), "untrained.pt")
    torch.save(example["train"](rounds=10, envs=32, seed=0).state_dict(), "own-learner.pt")
    policies = {"own": f"{EXAMPLE}:Agent", "untrained": example["Agent"]("untrained.pt")}
    ranked = mmw_agents.benchmark(policies, suite="pairs-v0", tasks="atrium").tasks["atrium"]
    assert ranked.policies["own"]["score"] > ranked.policies["untrained"]["score"] + 0.1
    assert ranked.policies["own"]["vs_pairs_round_robin"] < 0
