"""From DeepMIMO's matrices to links, minding the converter that wrote them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mmw_gym.data.rays._links import (
    SiteLinks,
    is_carrier,
    joined,
    require_few_paths,
    require_one_carrier,
    unit_vectors,
)
from mmw_gym.data.rays._phases import Remedy, with_tracers_phases
from mmw_gym.data.rays._routes import Steps, steps_by_label
from mmw_gym.data.rays.table._arrays import read_tracers_arrays
from mmw_gym.support._errors import InputError

MATRICES = {
    "delay_s": "delay",
    "gain_db": "power",  # dBW, for a watt sent
    "phase_deg": "phase",
    "aod_az_deg": "aod_az",
    "aod_zen_deg": "aod_el",  # from the zenith, despite the name
    "aoa_az_deg": "aoa_az",
    "aoa_zen_deg": "aoa_el",
    "tx": "tx_pos",
    "rx": "rx_pos",
}
INTERACTIONS = "inter"
_MATLAB_BUDGET = ("tx_power_dbw", "tx_gain_db", "rx_gain_db")
# Each converter stores its tracer's phase as it is.
_USUAL_REMEDY: dict[str, Remedy] = {"sionna": "add", "matlab": "conjugate"}


class Pair(NamedTuple):
    """The matrices of one transmitter and one set of users, in one scene."""

    place: str
    prefix: str  # of its links' labels
    route_prefix: str  # the same in every scene
    step: int
    matrices: dict[str, Any]
    tracing: Mapping[str, Any]  # rt_params


def read_pairs(
    source: str, pairs: Iterable[Pair], carrier_hz: float | None, scenes: int, times_s: Any = None
) -> SiteLinks:
    """The links of all pairs. Over several scenes, each transmitter and user are a route."""
    by_tracer: list[tuple[str, list[SiteLinks]]] = []
    places: list[tuple[Pair, np.ndarray]] = []
    carriers_hz, paths, in_megahertz = [], 0, False
    for pair in pairs:
        tracer = _tracer(pair.tracing)
        if not by_tracer or by_tracer[-1][0] != tracer:
            by_tracer.append((tracer, []))
        by_tracer[-1][1].append(part := _read_pair(pair, tracer))
        require_few_paths(source, paths := paths + len(part.gain))
        if is_carrier(stated := pair.tracing.get("frequency")):
            carriers_hz.append(float(stated))
        elif tracer == "aodt" and carrier_hz is None and is_carrier(stated, 1e6):
            carriers_hz.append(1e6 * float(stated))
            in_megahertz = True
        if scenes > 1:
            ends_m = np.broadcast_arrays(np.ravel(pair.matrices["tx_pos"]), pair.matrices["rx_pos"])
            places.append((pair._replace(matrices={}), np.stack(ends_m, axis=1, dtype=np.float64)))
    require_one_carrier(f"The parts of {source}", carriers_hz)
    if (carrier_hz := next(iter(carriers_hz), carrier_hz)) is None:
        raise InputError(f"{source} states no carrier, which its phases need. Set carrier_hz.")

    links = joined(
        [
            with_tracers_phases(joined(parts), _USUAL_REMEDY.get(tracer, "keep"), carrier_hz)
            for tracer, parts in by_tracer
        ]
    )
    links = links.with_notes(carrier_was_needed=not carriers_hz)
    if in_megahertz:
        links = links.assuming(
            f"The frequency is taken as megahertz, so the carrier is {carrier_hz / 1e9:g} GHz."
        )
    return (
        links.with_notes(steps=_steps(source, links, places, scenes, times_s)) if places else links
    )


def _tracer(tracing: Mapping[str, Any]) -> str:
    name = str(tracing.get("raytracer_name")).lower()
    if "aerial" in name or "aodt" in name:
        return "aodt"
    return next((known for known in _USUAL_REMEDY if known in name), "other")


def _read_pair(pair: Pair, tracer: str) -> SiteLinks:
    arrays = {column: np.asarray(pair.matrices[key]) for column, key in MATRICES.items()}
    tx, rx, shape = arrays["tx"], arrays["rx"], arrays["delay_s"].shape
    if len(shape) != 2 or tx.size != 3 or rx.shape != (shape[0], 3):
        raise InputError(
            f"{pair.place}: delay, tx_pos and rx_pos have the shapes {shape}, {tx.shape} and "
            f"{rx.shape}, which are not users by paths, one position, and one for each user."
        )
    if pair.matrices.get(INTERACTIONS) is not None:
        arrays["los"] = np.asarray(pair.matrices[INTERACTIONS]) == 0
    usable = all(
        array.dtype.kind in "biuf" and (name in ("tx", "rx") or array.shape == shape)
        for name, array in arrays.items()
    )  # otherwise it is refused below
    arrays |= {"tx": tx.reshape(3), "link": _labels(pair.prefix, len(rx))}
    # A grid of users may run through the base station, and a station is among its own receivers.
    apart = (rx != arrays["tx"]).any(axis=1)
    if usable and not apart.all():
        arrays["delay_s"] = np.where(apart[:, None], arrays["delay_s"], np.nan)

    notes, assumptions = list[str](), list[str]()
    if usable and (budget_db := _budget_db(pair)):
        arrays["gain_db"] = arrays["gain_db"].astype(np.float64) - budget_db
        notes.append(f"The transmit power and antenna gains, {budget_db:g} dB, were taken out.")
    if usable and tracer == "aodt":
        notes, assumptions = _mend_aodt_angles(arrays)
    links = read_tracers_arrays(arrays, pair.place, {**MATRICES, "los": INTERACTIONS})
    return links.with_notes(*notes).assuming(*assumptions)


def _labels(prefix: str, users: int) -> np.ndarray:
    return np.strings.add(prefix, np.arange(users).astype(str))


def _budget_db(pair: Pair) -> float:
    """What the converter for MATLAB's tracer adds to every path's gain."""
    try:
        budget_db = sum(float(pair.tracing.get(key) or 0) for key in _MATLAB_BUDGET)
    except (OverflowError, TypeError, ValueError):
        budget_db = np.nan
    if not abs(budget_db) < 1000:
        raise InputError(f"{pair.place}: {', '.join(_MATLAB_BUDGET)} in rt_params must be in dB.")
    return budget_db


def _mend_aodt_angles(arrays: dict[str, np.ndarray]) -> tuple[list[str], list[str]]:
    """AODT's converter gives elevations, and arrivals along the way that the path travels.

    A later one may not, so the paths decide where they can. Returns the notes and the assumptions.
    """
    real = np.isfinite(arrays["delay_s"] + arrays["gain_db"])
    stated_deg = np.concatenate([arrays[f"{end}_zen_deg"][real] for end in ("aod", "aoa")])
    if not len(stated_deg):
        return [], []
    # Most paths run near the horizon, which is 0 as an elevation and 90 from the zenith.
    above_horizon = stated_deg.min() < 0 or (stated_deg.max() <= 90 and np.median(stated_deg) < 45)
    for name in ("aod_zen_deg", "aoa_zen_deg") if above_horizon else ():
        arrays[name] = 90 - arrays[name].astype(np.float64)

    los = real & arrays.get("los", False)
    departure, arrival = (
        unit_vectors(*np.radians([arrays[f"{end}_az_deg"][los], arrays[f"{end}_zen_deg"][los]]))
        for end in ("aod", "aoa")
    )
    along_travel = (departure * arrival).sum() > 0 if los.any() else above_horizon
    if along_travel:
        arrays["aoa_az_deg"] = arrays["aoa_az_deg"].astype(np.float64) % 360 - 180
        arrays["aoa_zen_deg"] = 180 - arrays["aoa_zen_deg"].astype(np.float64)
    notes = ["AODT's elevations were read as angles above the horizon."] * bool(above_horizon)
    reversal = ["AODT's arrivals run along the direction of travel, and were reversed."]
    reversal *= bool(along_travel)
    return (notes + reversal, []) if los.any() else (notes, reversal)


def _steps(
    source: str, links: SiteLinks, places: list[tuple[Pair, np.ndarray]], scenes: int, times_s: Any
) -> Steps:
    """Every user at every scene. Where a pair has no matrices in a scene, no path arrives."""
    stated = {(pair.route_prefix, pair.step): (pair.prefix, ends_m) for pair, ends_m in places}
    fault, users = None, dict[str, int]()
    for pair, ends_m in places:
        if users.setdefault(pair.route_prefix, len(ends_m)) != len(ends_m):
            fault = (
                f"{pair.place} has {len(ends_m)} users, and another scene has "
                f"{users[pair.route_prefix]}, so a user cannot be followed from scene to scene. "
                "Give a table with the columns route and time_s instead."
            )
    time = np.arange(scenes) if times_s is None else np.ravel(times_s).astype(np.float64)
    if len(time) != scenes or not np.isfinite(time).all() or len(set(time)) < scenes:
        fault = f"The timestamps of the {source} repeat or are missing. Set one for each scene."
        time = np.arange(scenes)
    if len(stated) < len(places):
        fault = f"A scene of the {source} holds one transmitter and set of users twice."
    if fault:
        nothing = np.empty(0, np.int64)
        return Steps(links.labels[:0], nothing, time[:0], nothing, None, fault=fault)

    labels, routes, times, ends = list[str](), list[str](), [], []
    for route_prefix, count in users.items():
        for step in range(scenes):
            prefix, ends_m = stated.get((route_prefix, step), ("", np.full((count, 2, 3), np.nan)))
            labels += _labels(prefix, count).tolist()
            routes += _labels(route_prefix, count).tolist()
            times.append(np.full(count, time[step]))
            ends.append(ends_m)
    timed = times_s is not None
    return steps_by_label(
        links.labels, labels, routes, np.concatenate(times), np.concatenate(ends), timed
    )
