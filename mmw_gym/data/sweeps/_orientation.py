"""Where the array faces and which way round its beams run, from bearings and best beams."""

import math
from typing import NamedTuple

import numpy as np

from mmw_gym.data.sweeps._sweep_settings import SweepSettings

_UNIFORM_STD_RAD = math.pi / math.sqrt(3)
_WIDEST_DEG = 179.9  # an array cannot tell one endfire from the other
_POOR_STD_RAD = math.radians(10)
_CLEAR_CORRELATION, _SLOPE_TOLERANCE = 0.9, 1.5


class Orientation(NamedTuple):
    """How a bearing from the transmitter relates to the beams."""

    tx_azimuth_rad: float
    reverse_beams: bool  # whether the source numbers its beams clockwise, seen from above
    bearing_std_rad: float  # of the bearing about the best beam's angle


def beam_angles_rad(beams: int, field_of_view_deg: float) -> np.ndarray:
    """The angles from broadside that the beams are taken to have, in rising order."""
    return np.linspace(-0.5, 0.5, beams) * math.radians(min(field_of_view_deg, _WIDEST_DEG))


def fit_orientation(
    offset_m: np.ndarray, best_beam: np.ndarray, angles_rad: np.ndarray, settings: SweepSettings
) -> tuple[Orientation, list[str]]:
    """Fit whatever the settings leave open to these sweeps with a fix, and list any doubts.

    The azimuth is the circular mean of the bearing less the best beam's angle. Of the two ways
    round, the one with the smaller root-mean-square residual wins.
    """
    azimuth_rad, reverse = settings.tx_azimuth_rad, settings.reverse_beams
    if not len(best_beam):
        std_rad = settings.bearing_std_rad or _UNIFORM_STD_RAD
        return Orientation(azimuth_rad or 0.0, bool(reverse), std_rad), []
    bearing_rad = np.arctan2(offset_m[:, 1], offset_m[:, 0])
    fits = [
        _fit_one_way(bearing_rad, angles_rad[best_beam], way, azimuth_rad)
        for way in ((False, True) if reverse is None else (reverse,))
    ]
    fit = min(fits, key=lambda fit: fit.bearing_std_rad)
    angle_rad = angles_rad[best_beam] * (-1 if fit.reverse_beams else 1)
    doubts = _doubts(fits, fit, _wrapped(bearing_rad - fit.tx_azimuth_rad), angle_rad, settings)
    # However well the fixes fit, they were checked only to the nearest beam.
    least_rad = (angles_rad[1] - angles_rad[0]) / math.sqrt(12)
    std_rad = settings.bearing_std_rad or max(fit.bearing_std_rad, float(least_rad))
    return fit._replace(bearing_std_rad=std_rad), doubts


def _fit_one_way(
    bearing_rad: np.ndarray, angle_rad: np.ndarray, reverse: bool, azimuth_rad: float | None
) -> Orientation:
    facing_rad = bearing_rad + angle_rad if reverse else bearing_rad - angle_rad
    if azimuth_rad is None:
        azimuth_rad = math.atan2(math.fsum(np.sin(facing_rad)), math.fsum(np.cos(facing_rad)))
    squares = math.fsum(_wrapped(facing_rad - azimuth_rad) ** 2)
    return Orientation(azimuth_rad, reverse, math.sqrt(squares / len(facing_rad)))


def _doubts(
    fits: list[Orientation],
    fit: Orientation,
    bearing_rad: np.ndarray,
    angle_rad: np.ndarray,
    settings: SweepSettings,
) -> list[str]:
    doubts = []
    if len(fits) == 2 and max(way.bearing_std_rad for way in fits) <= 1.1 * fit.bearing_std_rad:
        doubts.append("The fixes do not show which way round the beams run. Set reverse_beams.")
    if fit.bearing_std_rad > _POOR_STD_RAD:
        doubts.append(
            f"The fixes predict the best beam poorly: their bearings are off by "
            f"{math.degrees(fit.bearing_std_rad):.0f} degrees (root mean square)."
        )
    if np.ptp(angle_rad) > 0 and np.ptp(bearing_rad) > 0:
        slope = bearing_rad.std() / angle_rad.std()
        clear = np.corrcoef(angle_rad, bearing_rad)[0, 1] > _CLEAR_CORRELATION
        if clear and not 1 / _SLOPE_TOLERANCE < slope < _SLOPE_TOLERANCE:
            doubts.append(
                f"The beams seem to span {slope * settings.field_of_view_deg:.0f} degrees, "
                f"not {settings.field_of_view_deg:g}. Set field_of_view_deg."
            )
    return doubts


def _wrapped(angle_rad: np.ndarray) -> np.ndarray:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi
