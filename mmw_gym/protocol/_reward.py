"""What a frame earns."""

import math
from typing import Any

from mmw_gym.numerics._jit import jitable

POSITION_SCALE_M = 0.1  # the error that earns half of the position's share of the score


@jitable
def data_share(spent: float, snr: float, route_rate: float) -> float:
    """The share of a route's best possible data that one frame delivers.

    `spent` is the share of the frame that went on transactions, and `route_rate` is the sum over
    the route's frames of log(1 + best SNR).
    """
    return (1 - spent) * math.log1p(snr) / route_rate


@jitable
def position_factor(weight: float, error_m: Any) -> Any:
    return 1 - weight + weight / (1 + (error_m / POSITION_SCALE_M) ** 2)
