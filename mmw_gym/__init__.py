"""Gymnasium environments for millimetre-wave beam selection with in-band positioning."""

import gymnasium as _gymnasium
import lazy_loader as _lazy_loader

# The public names are listed in __init__.pyi and imported on first use: Numba is slow to load.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

for _task, _names in (
    ("Selection", ("", "Continuous", "Discrete", "Exact")),
    ("Tracking", ("", "Exact")),
):
    for _name in _names:
        _gymnasium.register(
            _id := f"mmw_gym/Beam{_task}{_name}-v0",
            entry_point=f"mmw_gym.envs._single:Beam{_task}Env",
            vector_entry_point="mmw_gym.envs._vector:BeamVectorEnv",
            kwargs={"_id": _id},
        )
