"""A whole kind of task in one file: the rest of the package plays it with no change.

Each frame has a door that pays. A hint names it, and is right with the chance `honesty`.
"""

import dataclasses
from typing import Annotated

import gymnasium
import numpy as np
import pytest
from pydantic import Field

import mmw_agents
import mmw_gym
from mmw_gym.numerics._random import episode_key
from mmw_gym.tasks import _ids
from mmw_gym.tasks._engine import Engine
from mmw_gym.tasks._flat_view import FlatView
from mmw_gym.tasks._keywords import About, Flag, Keywords
from mmw_gym.tasks._kind import Kind, Task, Use
from mmw_gym.tasks._metrics import SCORE, Column, Metric
from mmw_gym.tasks._rules import COMMITTED, RUNNING, rules_of

ID = "mmw_gym/Doors-v0"
FRAMES = 5


class DoorKeywords(Keywords):
    honesty: Annotated[
        float,
        Field(ge=0, le=1),
        About(
            Flag(float, "A hint's chance."), stated="always", caption="honesty {}", axis="Honesty"
        ),
    ] = 1.0


class DoorEngine(Engine):
    def __init__(self, task, episodes):
        super().__init__(task, episodes)
        self.doors = np.zeros((episodes, FRAMES + 1), int)
        self.hints = self.doors.copy()
        self.frame = np.zeros(episodes, int)
        self.totals = np.zeros(episodes, [("score", float), ("frames", int), ("wrong", float)])

    def begin(self, rows):
        for row in rows:
            plan = self.plans[row]
            with np.errstate(over="ignore"):
                rng = np.random.default_rng(episode_key(plan["series"], plan["episode"]))
            plan["episode"] += 1
            self.doors[row] = rng.integers(2, size=FRAMES + 1)
            lies = rng.random(FRAMES + 1) > self.task.settings["honesty"]
            self.hints[row] = self.doors[row] ^ lies
        self.frame[rows] = 0
        self.totals[rows] = 0, FRAMES, 0
        self.status[rows] = RUNNING

    def step(self, orders, rows, rewards):
        right = orders[rows] == self.doors[rows, self.frame[rows]]
        rewards[rows] = right / FRAMES
        self.totals["score"][rows] += rewards[rows]
        self.totals["wrong"][rows] += ~right
        self.frame[rows] += 1
        self.frame_ended[rows] = True
        ended = rows[self.frame[rows] == FRAMES]
        self.status[ended] = COMMITTED
        return ended

    def outcomes(self, rows):
        return self.totals[rows]

    def context(self, row):
        return None

    def script_reports(self, rows):
        return self.hints[rows, self.frame[rows]].tolist()

    def check_action(self, action):
        assert action in (0, 1)

    def script_orders(self, actions, rows):
        orders = np.zeros(len(self.rows), int)
        orders[rows] = actions
        return orders


class DoorView(FlatView):
    action_space = gymnasium.spaces.Discrete(2)

    def __init__(self, task, episodes):
        super().__init__(1)

    def orders(self, engine, actions, batch):
        return np.reshape(actions, -1)

    def observe(self, engine, observations, rows):
        observations[rows, 0] = 2 * np.array(engine.script_reports(rows)) - 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class DoorTask(Task):
    def engine(self, episodes, use=Use.STEPPING):
        return DoorEngine(self, episodes)


class Doors(Kind):
    name = title = "doors"
    how_to_ask = "give scenario='doors'"
    keywords = DoorKeywords
    routes = True
    info_keys = ("score", "frames")
    metrics = (SCORE, Metric("wrong", Column("Wrong doors", ".2f"), console=Column("wrong", ".2f")))

    def claims(self, keywords):
        return keywords.get("scenario") == "doors"

    def make_task(self, given, default_split):
        settings = {"scenario": "doors"} | given.stated()
        return DoorTask(kind=self, settings=settings, rules=rules_of(given))


class Trusting:
    def reset(self, context):
        pass

    def act(self, hint):
        return hint


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(_ids.ENV_IDS, ID, _ids.EnvId(Doors(), DoorView, ("ppo",)))
    _ids.register(ID)
    yield
    del gymnasium.registry[ID]


def test_gym_make_plays_it():
    env = gymnasium.make(ID)
    observation, _ = env.reset(seed=0)
    for frame in range(FRAMES):
        observation, _, terminated, truncated, info = env.step(int(observation[0] > 0))
        assert (terminated, truncated) == (False, frame == FRAMES - 1)
        assert env.unwrapped.frame_ended
    assert info == {"score": pytest.approx(1), "frames": FRAMES}


def test_its_batch_equals_single_environments():
    native, plain = (
        gymnasium.make_vec(ID, 3, vectorization_mode=mode, honesty=0.5)
        for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native.reset(seed=1), plain.reset(seed=1))
    for actions in np.random.default_rng(0).integers(2, size=(14, 3)):
        np.testing.assert_equal(native.step(actions), plain.step(actions))


def test_evaluate_has_its_keyword_and_its_metric():
    result = mmw_gym.evaluate(Trusting, scenario="doors", honesty=0.8, episodes=400)
    low, high = result.policies["Trusting"]["wrong_ci95"]
    assert low < 0.2 * FRAMES < high
    assert "honesty 0.8" in " ".join(repr(result).split()) and "wrong" in repr(result)
    varied = mmw_gym.evaluate(Trusting, scenario="doors", vary={"honesty": [0, 1]}, episodes=4)
    scores = [own.policies["Trusting"]["score"] for own in varied.evaluations.values()]
    assert scores == pytest.approx([0, 1]) and "Honesty" in repr(varied)


def test_kinds_refuse_one_anothers_keywords_and_agents():
    with pytest.raises(mmw_gym.InputError, match="honesty does not apply here: it is for doors"):
        gymnasium.make("mmw_gym/BeamSelection-v0", honesty=0.5)
    with pytest.raises(mmw_gym.InputError, match="receiver does not apply"):
        gymnasium.make(ID, receiver="rsrp")
    with pytest.raises(mmw_gym.InputError, match="agent for tracking"):
        mmw_gym.evaluate("ppo-track", scenario="doors")


def test_train_learns_it(tmp_path):
    pytest.importorskip("sb3_contrib")
    config = {
        "envs": 32,
        "layers": [8],
        "checkpoints": 1,
        "episodes": 20,
        "sb3": {"batch_size": 64},
    }
    result = mmw_agents.train(tmp_path / "run", scenario="doors", steps=3072, config=config)
    assert result.policies[str(tmp_path / "run")]["score"] == pytest.approx(1)
    assert mmw_agents.load_agent(tmp_path / "run").env_id == ID
