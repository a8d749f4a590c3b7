"""Programs rely on these. A release may add to the pinned files, and change nothing in them."""

import inspect
import re
from pathlib import Path

import gymnasium
import pytest
import typer

import mmw_agents
import mmw_baselines
import mmw_gym
from mmw_agents._benchmark import SUITES
from mmw_gym.cli._app import make_app
from mmw_gym.evaluation._contestants import registered_names
from mmw_gym.tasks._catalogue import declared_keywords

HERE = Path(__file__).parent
NOT_BUILT_BY_USERS = [
    "Agent",
    "Benchmark",
    "Channels",
    "Episode",
    "Evaluation",
    "InputError",
    "Motion",
    "Policy",
    "Prediction",
    "Reproduction",
    "Sweeps",
    "Truth",
    "Variation",
]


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
    yield from (f"ID {name}" for name in gymnasium.registry if name.startswith("mmw_gym/"))
    yield from (f"keyword {name}" for name in sorted(declared_keywords()))
    yield from (f"suite {name}: {', '.join(tasks)}" for name, tasks in SUITES.items())
    yield from (f"policy {name}" for name in sorted(registered_names()))


def test_the_public_names_and_signatures_are_as_pinned():
    assert list(public_surface()) == (HERE / "public-names.txt").read_text().splitlines()


def parameters(line):
    name, _, listed = line.partition("(")
    return name, re.split(r", (?![^()]*\))", listed[:-1]) if listed[:-1] else []


@pytest.mark.parametrize("release", [1, 2])
def test_every_released_call_still_fits(release):
    """New parameters must have defaults, and come after the positional ones or be keywords."""
    now = dict(map(parameters, public_surface()))
    released = (HERE / f"public-names-{release}.txt").read_text().splitlines()
    for name, before in map(parameters, released):
        positional = before[: before.index("*")] if "*" in before else before
        positional = [item for item in positional if not item.startswith("**")]
        # One that was required may have gained a default.
        ours = [bare if (bare := item.partition("=")[0]) in before else item for item in now[name]]
        assert ours[: len(positional)] == positional, name
        assert set(before) <= set(ours), name
        assert all("=" in item or "*" in item for item in set(ours) - set(before)), name
