"""The public `bounds`: of beam pairs in three dimensions, or of the paper's link in the plane."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mmw_gym.devices._catalogue import DEFAULT_PEAK_GAIN, find_device
from mmw_gym.devices._device import Device
from mmw_gym.devices._information import (
    AZIMUTH,
    ELEVATION,
    HEADING,
    RANGE,
    checked_pairs,
    polar_information,
    variances,
)
from mmw_gym.devices._kernels import body_gain
from mmw_gym.physics import _bounds as planar
from mmw_gym.physics._beams import Beam
from mmw_gym.physics._bounds import Bounds
from mmw_gym.physics._geometry import FARTHEST_M, NEAREST_M
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.physics._rotations import checked_attitude
from mmw_gym.physics._snr import decibels
from mmw_gym.support._errors import InputError
from mmw_gym.support._files import PathLike

BASE_STATION_M = (0.0, 0.0, 4.0)
MOST_SCATTERERS = 200
_SNR_AT_1_M = 10**1.5 * 20**2  # at the default devices' peak gains, 20 m has 15 dB
_RADIO_OF_PAIRS = ("carrier_hz", "bandwidth_hz", "symbols")
_PATH = np.dtype(
    [("departure", float, 3), ("arrival", float, 3), ("length_m", float), ("gain", complex)]
)


def bounds(
    rx: Sequence[float],
    beams: Iterable[Beam] | None = None,
    *,
    orientation_rad: float = 0.0,
    scatterers: Iterable[Sequence[float]] = (),
    radio: Radio | None = None,
    pairs: Iterable[Sequence[int]] | None = None,
    attitude: Any = None,
    base_station: Device | PathLike | None = None,
    handset: Device | PathLike | None = None,
    base_station_m: Sequence[float] | None = None,
    snr_offset_db: float | None = None,
) -> Bounds:
    """The bounds for a receiver at `rx`, once it has heard each of the `beams`, or the `pairs`.

    With `beams`, places are (x, y) in metres, and the receiver is the paper's. All resolved paths
    count, however many the radio's receiver would follow. Without them, places are (x, y, z), both
    ends are devices, and `reb_rad` bounds the heading.

    Args:
        rx: the receiver's place.
        beams: those that the transmitter sent, in the plane.
        orientation_rad: of the receiver, in the plane.
        scatterers: places that each reflect a path. For pairs, such a path is a nuisance.
        radio: pairs use its `symbols`, `bandwidth_hz` and `carrier_hz`.
        pairs: each a transmit beam, counted narrow then broadcast, and a receive beam. By default
            every narrow beam with every receive beam.
        attitude: the handset's (bearing, downtilt, slant) in radians, or a 3 x 3 matrix. By
            default its axes are the site's.
        base_station: a `Device`, or its file. By default `Device.base_station()`.
        handset: likewise. By default `Device.handset()`.
        base_station_m: by default (0, 0, 4).
        snr_offset_db: added to every SNR. Without it, a line of sight of 20 m has 15 dB at the
            default devices' peak gains.
    """
    of_pairs = {
        "pairs": pairs,
        "attitude": attitude,
        "base_station": base_station,
        "handset": handset,
        "base_station_m": base_station_m,
        "snr_offset_db": snr_offset_db,
    }
    given: dict[str, Any] = {name: value for name, value in of_pairs.items() if value is not None}
    if beams is None:
        if orientation_rad != 0:
            raise InputError("orientation_rad applies only to beams. For pairs, give an attitude.")
        return _pair_bounds(rx, scatterers, radio or Radio(), **given)
    if given:
        raise InputError(
            f"{next(iter(given))} applies only to beam pairs, and `beams` only in the plane. "
            "For pairs, give rx as (x, y, z), and pairs=[...] in place of the beams."
        )
    return planar.bounds(
        rx, beams, orientation_rad=orientation_rad, scatterers=scatterers, radio=radio
    )


def _pair_bounds(
    rx: Any,
    scatterers: Any,
    radio: Radio,
    pairs: Any = None,
    attitude: Any = (0, 0, 0),
    base_station: Any = None,
    handset: Any = None,
    base_station_m: Any = BASE_STATION_M,
    snr_offset_db: Any = 0.0,
) -> Bounds:
    _require_radio_of_pairs(radio)
    if not isinstance(snr_offset_db, numbers.Real) or not -200 <= float(snr_offset_db) <= 200:
        raise InputError(f"snr_offset_db={snr_offset_db!r} is not allowed: give -200 to 200.")
    paths = _paths(*_checked_places(base_station_m, rx, scatterers), radio.carrier_hz)
    paths["gain"] *= 10 ** (float(snr_offset_db) / 20)
    attitude = checked_attitude("attitude", attitude)
    base_station = find_device(base_station, "base_station")
    handset = find_device(handset, "handset")
    if pairs is None:
        pairs = np.ndindex(len(base_station.beams), len(handset.beams))
    pairs = checked_pairs(base_station, handset, pairs)

    signal = radio.symbols, radio.bandwidth_hz
    variance = variances(polar_information(base_station, handset, attitude, paths, pairs, *signal))
    across = paths["length_m"][0] ** 2 * (variance[AZIMUTH] + variance[ELEVATION])
    level = math.hypot(*paths["departure"][0, :2])
    return Bounds(
        peb_m=math.sqrt(variance[RANGE] + across),
        reb_rad=math.sqrt(variance[HEADING]),
        aod_std_rad=math.sqrt(variance[AZIMUTH]) / level if level else math.inf,
        snr_db=decibels(_snrs(base_station, handset, attitude, paths, pairs).max(initial=0)),
    )


def _require_radio_of_pairs(radio: Radio) -> None:
    for name, field in Radio.model_fields.items():
        if name not in _RADIO_OF_PAIRS and getattr(radio, name) != field.default:
            raise InputError(
                f"The radio's {name} does not apply to beam pairs, which use its "
                f"{', '.join(_RADIO_OF_PAIRS)}. Give other devices, or snr_offset_db."
            )


def _checked_places(
    base_station_m: Any, rx: Any, scatterers: Any
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    start_m = _checked_place("base_station_m", base_station_m)
    end_m = _checked_place("rx", rx, start_m)
    if isinstance(scatterers, str) or not np.iterable(scatterers):
        raise InputError(f"scatterers={scatterers!r} is not a list of places: give [(x, y, z)].")
    places_m = [_checked_place("scatterer", place, start_m, end_m) for place in scatterers]
    if len(places_m) > MOST_SCATTERERS:
        raise InputError(f"{len(places_m):,} scatterers are too many: give {MOST_SCATTERERS}.")
    return start_m, end_m, places_m


def _checked_place(name: str, value: Any, *ends_m: np.ndarray) -> np.ndarray:
    try:
        place_m = np.asarray(value, float).reshape(3)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}={value!r} is not a place for beam pairs: give (x, y, z) in metres. "
            "Places in the plane go with `beams`."
        ) from None
    near = any(math.dist(place_m, end_m) < NEAREST_M for end_m in ends_m)
    if near or not np.abs(place_m).max() <= FARTHEST_M:
        raise InputError(
            f"{name}={tuple(place_m.tolist())} is not allowed: places must be within "
            f"{FARTHEST_M:g} m of (0, 0, 0), and {NEAREST_M:g} m or more from the link's ends."
        )
    return place_m


def _paths(
    start_m: np.ndarray, end_m: np.ndarray, scatterers_m: list[np.ndarray], carrier_hz: float
) -> np.ndarray:
    """The line of sight, and then a path through each scatterer, which spreads as in the plane."""
    range_m = math.dist(start_m, end_m)
    departure = (end_m - start_m) / range_m
    rows = [(departure, -departure, range_m, 1 / range_m)]
    for place_m in scatterers_m:
        first_m = math.dist(start_m, place_m)
        second_m = math.dist(place_m, end_m)
        directions = (place_m - start_m) / first_m, (place_m - end_m) / second_m
        rows.append((*directions, first_m + second_m, 1 / (first_m * second_m)))
    paths = np.array(rows, _PATH)
    phasors = np.exp(-2j * np.pi * carrier_hz * paths["length_m"] / SPEED_OF_LIGHT_M_S)
    paths["gain"] *= math.sqrt(_SNR_AT_1_M / DEFAULT_PEAK_GAIN) * phasors
    return paths


def _snrs(
    base_station: Device,
    handset: Device,
    attitude: np.ndarray,
    paths: np.ndarray,
    pairs: np.ndarray,
) -> np.ndarray:
    """Of each pair. Paths add in power."""
    arrivals = paths["arrival"] @ attitude
    powers = np.abs(paths["gain"]) ** 2 * [body_gain(*arrival) for arrival in arrivals]
    table = base_station.gains(paths["departure"]).T * powers @ handset.gains(arrivals)
    return table[pairs[:, 0], pairs[:, 1]]
