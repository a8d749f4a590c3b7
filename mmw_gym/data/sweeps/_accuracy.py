"""How well a fix alone predicts the best beam, and whether another row's fix does better."""

import math
from typing import Any

import numpy as np

from mmw_gym.data.sweeps._fix_lag import lagged_rows
from mmw_gym.data.sweeps._orientation import beam_angles_rad, fit_orientation
from mmw_gym.data.sweeps._split import NO_SPLIT, TEST, TRAIN
from mmw_gym.data.sweeps._sweeps import Sweeps

_MOST_LAG_ROWS = 20
_FEWEST_PAIRS, _MOST_PAIRS = 30, 20_000
_CLEAR_GAIN = 0.75  # a lag counts if it leaves at most this share of the scatter


def bearing_accuracy(sweeps: Sweeps) -> dict[str, Any] | None:
    """What sending on the beam nearest the fix's bearing achieves. None where there is no fix.

    It is measured on the test routes, which the orientation was not fitted to, if they have fixes.
    """
    usable = np.isfinite(sweeps.position_m[:, 0]) & sweeps.snr.any(axis=1)
    tested = usable & (sweeps._parts == TEST)[sweeps.route]
    chosen = np.flatnonzero(tested if tested.any() else usable)
    simulation = sweeps._original.simulation
    if not len(chosen) or (simulation is not None and not simulation.is_row):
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


def find_fix_lag(sweeps: Sweeps) -> dict[str, Any] | None:
    """The `fix_lag` under which the training routes' bearings scatter least, if it clearly helps.

    A lag leaves out the sweeps at one end of each route, so each is compared with no lag on the
    sweeps that it keeps.
    """
    recording = sweeps._original
    if recording.simulation is not None:
        return None
    placed = np.isfinite(recording.offset_m[:, 0])
    training = np.flatnonzero(placed & np.isin(sweeps._parts, (TRAIN, NO_SPLIT))[sweeps.route])
    training = training[:: 1 + len(training) // _MOST_PAIRS]
    best_beam = recording.power.argmax(axis=1)
    # The azimuth is fitted anew for each lag, which must not win by making up for a wrong one.
    unfitted = {"tx_azimuth_rad": None, "reverse_beams": None, "bearing_std_rad": None}
    settings = sweeps._settings.model_copy(update=unfitted)
    angles_rad = beam_angles_rad(recording.beams, settings.field_of_view_deg)

    def scatter_deg(of_sweeps: np.ndarray, of_fixes: np.ndarray) -> float:
        offset_m = recording.offset_m[of_fixes]
        fit = fit_orientation(offset_m, best_beam[of_sweeps], angles_rad, settings)[0]
        return math.degrees(fit.bearing_std_rad)

    found = None
    least = _CLEAR_GAIN
    for lag in range(-_MOST_LAG_ROWS, _MOST_LAG_ROWS + 1):
        fixes = lagged_rows(recording, lag, training)
        paired = (fixes >= 0) & placed[fixes]
        if paired.sum() < max(_FEWEST_PAIRS, len(training) / 2):
            continue
        without = scatter_deg(training[paired], training[paired])
        with_lag = scatter_deg(training[paired], fixes[paired])
        if with_lag / without < least:
            least = with_lag / without
            rows = lag + settings.fix_lag
            found = {"rows": rows, "scatter_deg": without, "scatter_with_lag_deg": with_lag}
    return found
