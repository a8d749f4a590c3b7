"""Agents from any library, and users' code that is edited between evaluations."""

import importlib
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import mmw_agents
from episodes import EXACT, MULTI, TRACKING_EXACT, assert_same
from mmw_gym import Beam, Commit, InputError, Probe, evaluate, play


class Scan:
    """Probes until the episode has seen a strong beam, or three probes."""

    def reset(self, context):
        pass

    def act(self, report):
        if report.transactions >= 30 or report.rsps.max(initial=0) > 0.2:
            return Commit(Beam(64, report.aim))
        return Probe(Beam(8, k / 4) for k in range(-4, 4))


class ScanAgent:
    def __init__(self, env_id, as_dict):
        self.env_id, self.as_dict = env_id, as_dict

    def require_fit(self, radio):
        pass

    def predict(self, observations, state=None):
        done = (observations["transactions"] >= 30) | (observations["rsps"].max(axis=1) > 0.2)
        aims = observations["aim"][:, 0]
        if not self.as_dict:
            probe = Probe(Beam(8, k / 4) for k in range(-4, 4))
            return [
                Commit(Beam(64, u)) if d else probe for d, u in zip(done, aims, strict=True)
            ], None
        directions, antennas = np.zeros((len(done), 128)), np.full((len(done), 128), 8)
        directions[:, :8] = np.arange(-4, 4) / 4
        directions[done, 0], antennas[done, 0] = aims[done], 64
        action = {"beams": 8 * ~done, "antennas": antennas, "direction": directions}
        return action | {"two_bit": 0 * antennas}, None


@pytest.mark.parametrize("as_dict", [True, False])
@pytest.mark.parametrize(
    ("env_id", "task"),
    [(EXACT, {}), (f"mmw_gym:{TRACKING_EXACT}", {"scenario": "hall", "frames": 3})],
)
def test_an_agent_of_an_exact_id_plays_as_the_same_script(env_id, task, as_dict):
    agent = ScanAgent(env_id, as_dict)
    played = evaluate({"agent": agent, "script": Scan}, episodes=12, **task).episodes
    assert len(set(played["script"]["transactions"])) > 1
    assert_same(played["agent"]["score"], played["script"]["score"])
    assert play(agent, episode=5, **task).outcome["score"] == played["script"]["score"][5]


def test_an_agent_needs_only_an_id_with_or_without_its_prefix_and_predict():
    class Mine:
        env_id, predict = f"mmw_gym:{MULTI}", mmw_agents.load_agent("ppo").predict

    result = evaluate([Mine, "ppo"], episodes=5)
    assert result.policies["Mine"] == result.policies["ppo"]
    Mine.predict = lambda self, observations, state: gymnasium.make(MULTI).action_space.sample()
    with pytest.raises(InputError, match=r"must return \(actions, state\)"):
        evaluate(Mine, episodes=5)
    Mine.env_id = "CartPole-v1"
    with pytest.raises(InputError, match="Unknown environment 'CartPole-v1'"):
        evaluate(Mine)


PROBES = """
from mmw_gym import Beam, Commit, Probe
{}
class Mine:
    def reset(self, context):
        pass
    def act(self, report):
        return Commit(Beam(2, 0)) if report.beams else Probe([Beam(2, 0)] * count())
"""


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def beams_sent(policies, jobs):
    result = evaluate(policies, episodes=2, jobs=jobs, probe_overhead=0)
    return [row["transactions"] - 1 for row in result.policies.values()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in "edited", "helper", "gone":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("jobs", [1, 2])
def test_reused_workers_run_the_code_as_it_is_now(folder, jobs):
    write("gone.py", PROBES.format("count = lambda: 2"))
    assert beams_sent("gone:Mine", jobs) == [2]
    Path("gone.py").rename("gone.txt")  # which must not cost the user any other module
    write("edited.py", PROBES.format("count = lambda: 1"))
    assert beams_sent("edited:Mine", jobs) == [1]
    module = importlib.import_module("edited")
    for count in 10, 100:
        write("edited.py", PROBES.format(f"count = lambda: {count}"))
        importlib.reload(module)
        assert beams_sent("edited:Mine", jobs) == beams_sent(module.Mine, jobs) == [count]

    # Each file has a neighbour of its own, under the same name, and an edit keeps the size.
    for name, count in ("a", 2), ("b", 3):
        write(f"{name}/mine.py", PROBES.format("import helper\ncount = lambda: helper.count()"))
        write(f"{name}/helper.py", f"def count(): return {count}")
    assert beams_sent(["a/mine.py:Mine", "b/mine.py:Mine"], jobs) == [2, 3]
    write("b/helper.py", "def count(): return 4")
    assert beams_sent("b/mine.py:Mine", jobs) == [4]
    write("b/helper.py", "import threading\nlock = threading.Lock()\ndef count(): return 5")
    assert beams_sent("b/mine.py:Mine", jobs) == [5]
