"""Starting a run from a trained agent."""

import hashlib
from collections.abc import Mapping
from typing import Any

import safetensors.numpy

from mmw_agents._agent import Agent
from mmw_agents._core import PathLike, Task
from mmw_agents._loading import load_agent
from mmw_gym import InputError


def initial_agent(
    source: PathLike, algo: str, env_id: str, task: Task, *, other_array: bool
) -> Agent:
    agent = load_agent(source)
    if not isinstance(agent, Agent):
        raise InputError(
            f"init={source} is not one of our agents. Give a shipped agent's name, a run's folder "
            "or an agent's .json."
        )
    theirs = agent.card["training"].get("algo"), agent.env_id
    if theirs != (algo, env_id):
        raise InputError(
            f"init={source} is a {theirs[0]} agent for {theirs[1]}, and this run trains {algo} on "
            f"{env_id}. Start from an agent of the same kind."
        )
    if agent.hide_position and not task.hide_position:
        raise InputError(f"init={source} learnt with the position hidden. Add --hide-position.")
    if not other_array:
        agent.require_fit(task.radio)
    return agent


def network_of(agent: Agent) -> dict[str, Any]:
    """The settings that a run must share with the agent that it starts from."""
    config: Mapping[str, Any] = agent.card["training"]["config"]
    own = {key: value for key, value in config["sb3"].items() if key == "policy_kwargs"}
    return {"layers": config["layers"], "sb3": own}


def describe(source: PathLike, agent: Agent) -> dict[str, str]:
    content = safetensors.numpy.save(agent._weights)
    return {"source": str(source), "weights_sha256": hashlib.sha256(content).hexdigest()}
