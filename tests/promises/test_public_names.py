"""Programs rely on these. A release may add to the pinned files, and change nothing in them."""

import inspect
import json
import re
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import typer

import mmw_agents
import mmw_baselines
import mmw_gym
from episodes import CONTINUOUS, DISCRETE, EXACT, MULTI
from mmw_gym import Beam, Commit, Probe
from mmw_gym.cli._app import make_app
from mmw_gym.evaluation._contestants import registered_names

HERE, SEED = Path(__file__).parent, 10
NOT_BUILT_BY_USERS = [
    "Agent",
    "Benchmark",
    "Channels",
    "Evaluation",
    "InputError",
    "Policy",
    "Reproduction",
]
ACTIONS = {
    MULTI: [[2, 5, 3], [6, 3, 4], [9, 2, 3], [0, 0, 0]],
    CONTINUOUS: [[-0.4, 0.6, 0], [0.4, 0.2, 0.3], [1, -0.1, 0], [0, -1, 0]],
    DISCRETE: [12, 26, 37, 0],
    EXACT: [
        Probe(Beam(8, u / 4, "two-bit") for u in range(-4, 4)),
        Probe(Beam(11, u / 6) for u in range(-6, 6)),
        Commit(Beam(5, 0.2)),
    ],
}


def signature(function):
    """Without annotations, whose spelling differs between versions of Python and NumPy."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def public_surface():
    for package in mmw_gym, mmw_baselines, mmw_agents:
        for name in sorted(package.__all__):
            member, title = getattr(package, name), f"{package.__name__}.{name}"
            if not inspect.isclass(member):
                yield title + signature(member)
                continue
            own = [base for base in member.__mro__ if base.__module__.startswith("mmw_")]
            yield title + ("" if name in NOT_BUILT_BY_USERS else signature(member))
            for attribute in sorted({key for base in own for key in vars(base)}):
                value = getattr(member, attribute, None)
                if not re.match("_|model_", attribute):
                    yield f"{title}.{attribute}" + (
                        signature(value) if inspect.isfunction(value) else ""
                    )
    for name, command in sorted(typer.main.get_command(make_app()).commands.items()):
        yield from (f"mmw-gym {name} {parameter.opts[0]}" for parameter in command.params)
    yield from (f"policy {name}" for name in sorted(registered_names()))


def seeded_episode(env_id):
    env = gymnasium.make(env_id)
    steps = [{"spaces": f"{env.action_space.shape} {env.observation_space.shape}"}]
    observation, info = env.reset(seed=SEED)
    for action in [*ACTIONS[env_id], None]:
        flat = gymnasium.spaces.flatten(env.observation_space, observation)
        steps.append({"observation": flat.astype(float).round(6).tolist(), "info": info})
        if action is not None:
            observation, _, _, _, info = env.step(action)
    return steps


def test_the_public_names_and_signatures_are_as_pinned():
    assert list(public_surface()) == (HERE / "public-names.txt").read_text().splitlines()


@pytest.mark.parametrize("env_id", ACTIONS)
def test_a_seeded_episode_is_as_pinned(env_id):
    spaces, *pinned = json.loads((HERE / "episodes.json").read_text())[env_id]
    our_spaces, *ours = seeded_episode(env_id)
    assert our_spaces == spaces
    for step, expected in zip(ours, pinned, strict=True):
        np.testing.assert_allclose(
            step["observation"], expected["observation"], atol=1e-4, rtol=1e-5
        )
        assert step["info"] == pytest.approx(expected["info"], rel=1e-5)
