"""The place of the greatest value, without the test for NaN that slows NumPy's in a kernel."""

import numpy as np

from mmw_gym.numerics._jit import inlined


@inlined
def argmax(values: np.ndarray) -> int:
    """The first, if several are equal."""
    best = 0
    most = values[0]
    for index in range(1, len(values)):
        if values[index] > most:
            best = index
            most = values[index]
    return best
