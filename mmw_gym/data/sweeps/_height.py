"""A receiver that flies over an array which faces up, brought into the plane that is played."""

import dataclasses

import numpy as np

from mmw_gym.data.sweeps._columns import IN_METRES
from mmw_gym.data.sweeps._orientation import beam_angles_rad
from mmw_gym.data.sweeps._recording import Recording


def with_height_folded(
    recording: Recording, training: np.ndarray, field_of_view_deg: float
) -> Recording:
    """With y along the array's axis, and x the distance from that axis.

    A linear array senses only the cosine of the angle to its axis. So the axis is the level
    direction along which that cosine best fits the best beams of the `training` sweeps.
    """
    assert recording.aloft_m is not None
    level_m = recording.aloft_m[:, :2]
    range_m = np.linalg.norm(recording.aloft_m, axis=1)
    known = training & np.isfinite(range_m)
    directions = np.sin(beam_angles_rad(recording.beams, field_of_view_deg))
    features = np.column_stack([level_m[known] / range_m[known, None], np.ones(known.sum())])
    east, north, _ = np.linalg.lstsq(features, directions[recording.power[known].argmax(axis=1)])[0]
    axis_rad = np.arctan2(north, east)
    along_m = level_m @ [np.cos(axis_rad), np.sin(axis_rad)]
    away_m = np.sqrt(np.maximum(range_m**2 - along_m**2, 0))
    offset_m = np.column_stack([away_m, np.where(np.isnan(away_m), np.nan, along_m)])
    origin = np.zeros(len(recording))
    ends = dict(zip(IN_METRES, (origin, origin, *offset_m.T), strict=True))
    return dataclasses.replace(recording, ends=ends, offset_m=offset_m)
