"""A user's own Stable-Baselines3 model, run by its own policy class."""

from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.save_util import load_from_zip_file

from mmw_gym import InputError, Radio
from mmw_gym.envs._fans import FAN_VIEWS


class ZipAgent:
    def __init__(self, path: Path) -> None:
        try:
            data: Any
            data, parameters, _ = load_from_zip_file(path, device="cpu")
            own = data["observation_space"], data["action_space"]
            settings = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
            self._policy = data["policy_class"](*own, lambda _: 0.0, **settings)
            self._policy.load_state_dict(parameters["policy"])
        except Exception as error:  # unpickling can raise anything
            raise InputError(
                f"{path} is not a whole Stable-Baselines3 model: {error}. Save it again."
            ) from None
        views = {env_id: view(Radio()) for env_id, view in FAN_VIEWS.items()}
        for env_id, view in views.items():
            if own == (view.observation_space, view.action_space):
                self.env_id = env_id
                return
        actions = " or ".join(str(view.action_space) for view in views.values())
        raise InputError(
            f"{path} observes {own[0]} and acts in {own[1]}. The environments observe "
            f"{view.observation_space} and act in {actions}. Train it on one of them, unwrapped."
        )

    def require_fit(self, radio: Radio) -> None:
        """A `.zip` does not record its array, so there is nothing to check."""

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        # Its states are (hidden, cell), each [layer, episode, unit]. Ours lead with the episode.
        states = None if state is None else tuple(np.ascontiguousarray(np.moveaxis(state, 0, 2)))
        actions, states = self._policy.predict(observations, states, deterministic=True)
        return actions, None if states is None else np.moveaxis(np.stack(states), 2, 0)
