"""Gymnasium environments for millimetre-wave beam selection with in-band positioning."""

import lazy_loader as _lazy_loader

from mmw_gym.tasks import _ids

# The public names are listed in __init__.pyi and imported on first use: Numba is slow to load.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

for _id in _ids.ENV_IDS:
    _ids.register(_id)
