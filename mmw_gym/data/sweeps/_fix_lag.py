"""Pairing each sweep with the fix of another row, where the two were logged out of step."""

import dataclasses

import numpy as np

from mmw_gym.data.sweeps._recording import Recording
from mmw_gym.support._errors import InputError


def lagged_rows(recording: Recording, lag: int, sweeps: np.ndarray) -> np.ndarray:
    """For each of these sweeps, the one `lag` rows later in its route, or -1 if there is none."""
    # Skipped sweeps count as rows, unless the file's rows were not in order of time.
    shuffled = ((np.diff(recording.step) < 0) & (np.diff(recording.route) == 0)).any()
    step = np.arange(len(recording)) if shuffled else recording.step
    place = recording.route * (int(step.max()) + abs(lag) + 1) + step
    wanted = place[sweeps] + lag
    found = np.searchsorted(place, wanted).clip(max=len(place) - 1)
    return np.where(place[found] == wanted, found, -1)


def with_fix_lag(source: str, recording: Recording, lag: int) -> Recording:
    """Each sweep with the positions that were logged `lag` rows later, or with none."""
    if not lag:
        return recording
    if not recording.ends:
        raise InputError(f"{source} has no positions for fix_lag to apply to. Leave it unset.")
    rows = lagged_rows(recording, lag, np.arange(len(recording)))
    if (rows < 0).all():
        raise InputError(f"fix_lag={lag} is longer than every route of {source}. Lower it.")

    def moved(values: np.ndarray) -> np.ndarray:
        values = values[rows]
        values[rows < 0] = np.nan
        return values

    remark = f"With fix_lag={lag}, {np.count_nonzero(rows < 0):,} sweeps have no fix to take."
    return dataclasses.replace(
        recording,
        ends={name: moved(values) for name, values in recording.ends.items()},
        offset_m=moved(recording.offset_m),
        aloft_m=None if recording.aloft_m is None else moved(recording.aloft_m),
        remarks=(*recording.remarks, remark),
    )
