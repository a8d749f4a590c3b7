"""All that a model has learnt, as named arrays: networks, optimisers and replay buffer."""

from typing import Any

import numpy as np
import torch

_REPLAY_FIELDS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


def capture(model: Any) -> dict[str, np.ndarray]:
    arrays = {"steps": np.array([model.num_timesteps, getattr(model, "_n_calls", 0)])}
    for owner, state in model.get_parameters().items():
        if "param_groups" in state:  # an optimiser; its settings come from the run's config
            slots = state["state"].items()
            state = {
                f"{index}/{key}": value for index, slot in slots for key, value in slot.items()
            }
        arrays |= {f"{owner}/{key}": value.numpy().copy() for key, value in state.items()}
    if getattr(model, "log_ent_coef", None) is not None:
        arrays["log_ent_coef"] = model.log_ent_coef.detach().numpy().copy()
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        arrays["replay/position"] = np.array([buffer.pos, buffer.full])
        arrays |= {
            f"replay/{name}": getattr(buffer, name)[: buffer.size()] for name in _REPLAY_FIELDS
        }
    return arrays


def restore(model: Any, arrays: dict[str, np.ndarray]) -> None:
    model.num_timesteps, model._n_calls = arrays["steps"].tolist()
    parameters = model.get_parameters()
    for owner, state in parameters.items():
        own = {
            key.removeprefix(f"{owner}/"): torch.tensor(value)
            for key, value in arrays.items()
            if key.startswith(f"{owner}/")
        }
        if "param_groups" not in state:
            parameters[owner] = own
            continue
        for key, value in own.items():
            index, name = key.split("/")
            state["state"].setdefault(int(index), {})[name] = value
    model.set_parameters(parameters)
    if "log_ent_coef" in arrays:
        model.log_ent_coef.data.copy_(torch.tensor(arrays["log_ent_coef"]))
    if (buffer := getattr(model, "replay_buffer", None)) is not None:
        buffer.pos, buffer.full = (
            int(arrays["replay/position"][0]),
            bool(arrays["replay/position"][1]),
        )
        for name in _REPLAY_FIELDS:
            getattr(buffer, name)[: buffer.size()] = arrays[f"replay/{name}"]
