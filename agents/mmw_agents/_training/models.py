"""Building a Stable-Baselines3 model, and reading its weights out for NumPy."""

import inspect
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.utils import LinearSchedule

from mmw_agents._core import require_known
from mmw_agents._engine_vec_env import EngineVecEnv
from mmw_agents._training.config import Config
from mmw_agents._training.frame_discount import discount_by_frame
from mmw_gym import InputError

_CLASSES: dict[str, Any] = {"ppo": PPO, "recurrent-ppo": RecurrentPPO, "dqn": DQN, "sac": SAC}
_SET_BY_US = ("policy", "env", "seed", "device", "verbose", "tensorboard_log", "use_sde")


def build_model(algo: str, config: Config, env: EngineVecEnv, seed: int) -> Any:
    parameters = inspect.signature(_CLASSES[algo]).parameters
    known = [name for name in parameters if name not in _SET_BY_US and not name.startswith("_")]
    settings = dict(config.sb3)
    for name in settings:
        require_known(f"[sb3] setting of {algo}", name, known)
    try:
        policy_settings = settings.pop("policy_kwargs", {})
        for name in policy_settings:  # what NumPy inference can follow
            require_known("policy_kwargs setting", name, ("lstm_hidden_size", "n_critics"))
        # On a CPU, PPO's usual tanh costs as much as the layer before it.
        network = {"net_arch": list(config.layers), "activation_fn": torch.nn.ReLU}
        if config.anneal:
            settings["learning_rate"] = LinearSchedule(float(settings["learning_rate"]), 0.0, 1.0)
        policy = "MlpLstmPolicy" if algo == "recurrent-ppo" else "MlpPolicy"
        model = _CLASSES[algo](
            policy,
            env,
            policy_kwargs=policy_settings | network,
            seed=seed,
            device="cpu",
            **settings,
        )
    except InputError:
        raise
    except (AssertionError, TypeError, ValueError) as error:
        raise InputError(f"Stable-Baselines3 refuses the settings {config.sb3}: {error}") from None
    if env.kind.routes and algo.endswith("ppo"):
        discount_by_frame(model, env)
        _lean_toward(env.kind.steady_action or (), model)
    return model


def _lean_toward(action: tuple[int, ...], model: Any) -> None:
    """Uniform choices from a menu would spend most of the time on probes, and see few rewards."""
    space = model.action_space
    first = 0
    for choice, size in zip(action, getattr(space, "nvec", [spaces.flatdim(space)]), strict=False):
        model.policy.action_net.bias.data[first + choice] = math.log(size)
        first += size


def _actor_layers(algo: str, policy: Any) -> list[torch.nn.Linear]:
    if algo == "dqn":
        modules = [*policy.q_net.q_net]
    elif algo == "sac":
        modules = [*policy.actor.latent_pi, policy.actor.mu]
    else:
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    return _linear(modules)


def _linear(modules: Iterable[Any]) -> list[torch.nn.Linear]:
    return [module for module in modules if isinstance(module, torch.nn.Linear)]


def actor_weights(algo: str, policy: Any) -> dict[str, np.ndarray]:
    """The layers that choose the deterministic action, named as `Agent` reads them."""
    tensors: dict[str, torch.Tensor] = {}
    for index, layer in enumerate(_actor_layers(algo, policy)):
        tensors |= {f"layer.{index}.weight": layer.weight, f"layer.{index}.bias": layer.bias}
    if algo == "recurrent-ppo":
        lstm = policy.lstm_actor
        tensors["lstm.weight"] = torch.cat([lstm.weight_ih_l0, lstm.weight_hh_l0], dim=1)
        tensors["lstm.bias"] = lstm.bias_ih_l0 + lstm.bias_hh_l0
    return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}


@torch.no_grad()
def set_actor(algo: str, policy: Any, weights: Mapping[str, np.ndarray]) -> None:
    """The reverse of `actor_weights`. An agent has no critic, so PPO's borrows its features."""
    tensors = {name: torch.tensor(array) for name, array in weights.items()}
    networks = [_actor_layers(algo, policy)]
    if algo.endswith("ppo"):
        networks.append(_linear(policy.mlp_extractor.value_net))
    for layers in networks:
        for index, layer in enumerate(layers):
            layer.weight.copy_(tensors[f"layer.{index}.weight"])
            layer.bias.copy_(tensors[f"layer.{index}.bias"])
    if algo == "dqn":
        policy.q_net_target.load_state_dict(policy.q_net.state_dict())
    for lstm in (policy.lstm_actor, policy.lstm_critic) if algo == "recurrent-ppo" else ():
        lstm.weight_ih_l0.copy_(tensors["lstm.weight"][:, : lstm.input_size])
        lstm.weight_hh_l0.copy_(tensors["lstm.weight"][:, lstm.input_size :])
        lstm.bias_ih_l0.copy_(tensors["lstm.bias"])
        lstm.bias_hh_l0.zero_()


def hold_actor(algo: str, policy: Any, held: bool) -> None:
    """Keep PPO's actor as it is, or let it learn again."""
    if algo.endswith("ppo"):
        recurrent = [policy.lstm_actor] if algo == "recurrent-ppo" else []
        for module in [*_actor_layers(algo, policy), *recurrent]:
            module.requires_grad_(not held)
