"""How well a fix alone predicts the best beam."""

from typing import Any

import numpy as np

from mmw_gym.data.sweeps._split import TEST
from mmw_gym.data.sweeps._sweeps import Sweeps


def bearing_accuracy(sweeps: Sweeps) -> dict[str, Any] | None:
    """What sending on the beam nearest the fix's bearing achieves. None where there is no fix.

    It is measured on the test routes, which the orientation was not fitted to, if they have fixes.
    """
    usable = np.isfinite(sweeps.position_m[:, 0]) & sweeps.snr.any(axis=1)
    tested = usable & (sweeps._parts == TEST)[sweeps.route]
    chosen = np.flatnonzero(tested if tested.any() else usable)
    if not len(chosen):
        return None
    x_m, y_m = sweeps.position_m[chosen].T
    bearing_rad, angles_rad = np.arctan2(y_m, x_m), np.arcsin(sweeps.directions)
    nearest = np.searchsorted((angles_rad[1:] + angles_rad[:-1]) / 2, bearing_rad)
    best = sweeps.snr.argmax(axis=1)[chosen]
    error_rad = np.abs(np.angle(np.exp(1j * (bearing_rad - angles_rad[best]))))
    kept = sweeps.snr[chosen, nearest] / sweeps.snr[chosen, best]
    return {
        "routes": "test" if tested.any() else "all",
        "median_error_deg": float(np.degrees(np.median(error_rad))),
        "top1": float(np.mean(kept == 1)),
        "within_1db": float(np.mean(kept > 10**-0.1)),
        "misaligned": float(np.mean(kept < 10**-0.3)),
    }
