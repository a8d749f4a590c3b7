"""Gymnasium environments for millimetre-wave beam selection with in-band positioning."""

import gymnasium as _gymnasium
import lazy_loader as _lazy_loader

# The public names are listed in __init__.pyi and imported on first use: Numba is slow to load.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

for _name in "", "Continuous", "Discrete", "Exact":
    _gymnasium.register(
        _id := f"mmw_gym/BeamSelection{_name}-v0",
        entry_point="mmw_gym.envs._single:BeamSelectionEnv",
        vector_entry_point="mmw_gym.envs._vector:BeamSelectionVectorEnv",
        kwargs={"_id": _id},
    )
