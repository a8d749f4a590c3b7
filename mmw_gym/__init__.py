"""Gymnasium environments for millimetre-wave beam selection with in-band positioning."""

import gymnasium as _gymnasium
import lazy_loader as _lazy_loader

# The public names are listed in __init__.pyi and imported on first use, since Numba is slow to load.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

for _name, _actions in {
    "BeamSelection-v0": "multi-discrete",
    "BeamSelectionContinuous-v0": "continuous",
    "BeamSelectionDiscrete-v0": "discrete",
    "BeamSelectionExact-v0": "exact",
}.items():
    _gymnasium.register(
        f"mmw_gym/{_name}",
        entry_point="mmw_gym.envs._single:BeamSelectionEnv",
        vector_entry_point="mmw_gym.envs._vector:BeamSelectionVectorEnv",
        kwargs={"actions": _actions},
    )
