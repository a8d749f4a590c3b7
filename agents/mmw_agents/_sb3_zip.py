"""A user's own Stable-Baselines3 model, run by its own policy class."""

from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.save_util import load_from_zip_file

from mmw_agents._core import FLAT_IDS, flat_spaces
from mmw_gym import InputError, Radio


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
        for env_id in FLAT_IDS:
            if own == flat_spaces(env_id):
                self.env_id = env_id
                return
        known = "; ".join(
            "{} observes {} and acts in {}".format(n, *flat_spaces(n)) for n in FLAT_IDS
        )
        raise InputError(
            f"{path} observes {own[0]} and acts in {own[1]}. {known}. "
            "Train it on one of them, unwrapped."
        )

    def require_fit(self, radio: Radio) -> None:
        """A `.zip` does not record its array, so there is nothing to check."""

    def predict(self, observations: np.ndarray, state: Any = None) -> tuple[np.ndarray, Any]:
        # Its states are (hidden, cell), each [layer, episode, unit]. Ours lead with the episode.
        states = None if state is None else tuple(np.ascontiguousarray(np.moveaxis(state, 0, 2)))
        actions, states = self._policy.predict(observations, states, deterministic=True)
        return actions, None if states is None else np.moveaxis(np.stack(states), 2, 0)
