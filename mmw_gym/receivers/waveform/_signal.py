"""The sampled signal: a sum of paths, each a tone along three axes.

A path turns the phase by a fixed step from one symbol (a subcarrier, with its pilot divided out)
to the next, from one transmit antenna to the next, and from one receive antenna to the next. The
search and the fit work on those three *steps*, in cycles, in the order (LENGTH, U_TX, U_RX). Each
has a period of 1, whatever the radio.
"""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi, scaled
from mmw_gym.numerics._jit import inlined, jitable
from mmw_gym.physics._fisher import U_RX
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio

# The window of delays opens this many symbols early, so that noise cannot wrap a short path.
_EARLY_SYMBOLS = 0.5


def cycles_per_unit(radio: Radio) -> np.ndarray:
    """What turns (length in metres, sine of the AOD, sine of the AOA) into steps."""
    spacing = radio.spacing_wavelengths
    return np.array([radio.bandwidth_hz / (radio.symbols * SPEED_OF_LIGHT_M_S), spacing, spacing])


def longest_path_m(radio: Radio) -> float:
    """Where the window ends. A later path looks N/B earlier than it is."""
    return (radio.symbols - _EARLY_SYMBOLS) * SPEED_OF_LIGHT_M_S / radio.bandwidth_hz


def wrap_steps(steps: np.ndarray, symbols: int) -> np.ndarray:
    """The same paths, with their directions nearest boresight and their delays in the window."""
    return steps - np.floor(steps + np.array([_EARLY_SYMBOLS / symbols, 0.5, 0.5]))


@inlined
def half_turns(axis: int, element: int, length: int) -> float:
    """An element's phase in a tone of step 1, over pi. It is zero in the middle.

    A delay turns the phase back, and the transmit array's response enters conjugated.
    """
    from_middle = 2.0 * element - (length - 1)
    return from_middle if axis == U_RX else -from_middle


@jitable
def fill_tone(axis: int, step: float, tone: np.ndarray) -> None:
    """Write a path's unit-norm factor along one axis."""
    norm = 1 / math.sqrt(len(tone))
    for element in range(len(tone)):
        tone[element] = scaled(cispi(step * half_turns(axis, element, len(tone))), norm)


@inlined
def add_multiple(total: np.ndarray, factor: complex, values: np.ndarray) -> None:
    for index in range(len(total)):
        total[index] += factor * values[index]
