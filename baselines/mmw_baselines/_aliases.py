"""Directions that an array cannot tell apart.

Over half a wavelength apart, antennas give the same pattern every 1 / spacing in u. The belief then
has a peak at each alias of a path, and one beam serves them all.
"""

import numpy as np

from mmw_gym import Context


def periods(context: Context) -> float:
    """How many times the pattern repeats from u = -1 to 1, or 1 if it does not."""
    if context.codebook == "measured":  # whose patterns are not those of our array
        return 1.0
    return max(2 * context.radio.spacing_wavelengths, 1.0)


def folded(belief: np.ndarray, periods: float) -> np.ndarray:
    """The belief over `periods` times u, from -1 to 1, with all aliases added up."""
    if periods == 1:
        return belief
    cells = len(belief)
    stretched = (np.arange(cells) - cells / 2) * periods + cells / 2
    return np.bincount(np.rint(stretched).astype(int) % cells, belief, cells)


def separation(first: float, second: float, periods: float) -> float:
    """How far one direction is from the nearest alias of the other."""
    if periods == 1:
        return abs(first - second)
    period = 2 / periods
    return abs((first - second + period / 2) % period - period / 2)
