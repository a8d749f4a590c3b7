"""From the units that columns state to ours, refusing values that cannot be in those units."""

import math

import numpy as np

from mmw_gym.data.rays._columns import RADIANS, SECONDS, Layout
from mmw_gym.data.rays._rows import Rows

_DELAYS_S = (1e-11, 1e-2)  # 3 mm to 3,000 km
_ZERO_GAIN_DB = -600.0
_MAX_GAIN_DB = 30.0  # leaves room for normalised gains, and none for a path loss
_MAX_AMPLITUDE = 1e30
_ROUNDING_RAD = 0.01
_GAIN_SIGN = {"gain_db": 1.0, "path_loss_db": -1.0}
_STEEP_RAD = math.radians(30)


def find_padding(values: dict[str, np.ndarray], layout: Layout) -> dict[str, np.ndarray]:
    """The rows that stand for no path, under the first reason that applies to each."""
    delay, level, other = (values[name] for name in (layout.delay, *layout.gain))
    if layout.gain[0] in _GAIN_SIGN:
        no_number, zero = np.isnan(level), _GAIN_SIGN[layout.gain[0]] * level < _ZERO_GAIN_DB
    else:
        no_number = np.isnan(level) | np.isnan(other)
        zero = np.maximum(np.abs(level), np.abs(other)) < 10 ** (_ZERO_GAIN_DB / 20)
    no_number |= np.isnan(delay)
    absent = ((delay == -1) | (delay == -round(1 / SECONDS[layout.delay]))) & ~no_number
    return {"NaN": no_number, "a delay of -1": absent, "a zero gain": zero & ~no_number & ~absent}


def check_units(rows: Rows, layout: Layout, real: np.ndarray) -> None:
    """Refuse the first value of a `real` row that is impossible in its column."""
    for name, values in rows.values.items():
        if name != "time_s":  # single links need no time
            cause = "{} is not a value that a path can have."
            rows.refuse(real & ~np.isfinite(values), name, cause)
    _check_delays(rows, layout.delay, real)
    for name in layout.angles:
        _check_angles(rows, name, real)
    if layout.gain[0] == "gain_db":
        rows.refuse(
            real & (rows.values["gain_db"] > _MAX_GAIN_DB),
            "gain_db",
            "{} dB is not a plausible gain.",
            "For a path loss, name the column path_loss_db.",
        )
    elif layout.gain[0] == "path_loss_db":
        rows.refuse(
            real & (rows.values["path_loss_db"] < -_MAX_GAIN_DB),
            "path_loss_db",
            "{} dB is not a plausible path loss.",
            "For a gain, name the column gain_db.",
        )
    else:
        for name in layout.gain:
            huge = real & (np.abs(rows.values[name]) > _MAX_AMPLITUDE)
            rows.refuse(huge, name, "{} is not a plausible amplitude.")
    if rows.own_names is None:
        _check_spread(rows, layout, real)
        _check_origins(rows, layout, real)


def _check_delays(rows: Rows, name: str, real: np.ndarray) -> None:
    delay, unit = rows.values[name], name.removeprefix("delay_")
    shortest, longest = (limit / SECONDS[name] for limit in _DELAYS_S)
    rows.refuse(
        real & (delay == 0),
        name,
        "a delay of 0 means that the delays were shifted, which destroys the range.",
        "Export absolute delays (in Sionna RT, with normalize_delays=False).",
    )
    implausible = f"{{}} {unit} is not a plausible delay."
    rows.refuse(real & (delay < 0), name, implausible, "Only -1 marks an absent path.")
    for wrong, other, words in (
        (delay > longest, "delay_ns", "nanoseconds"),
        (delay < shortest, "delay_s", "seconds"),
    ):
        remedy = "" if name == other else f"For {words}, name the column {other}."
        rows.refuse(real & wrong, name, implausible, remedy)


def _check_angles(rows: Rows, name: str, real: np.ndarray) -> None:
    end, kind, unit = name.split("_")
    angle_rad = rows.values[name] * RADIANS[unit]
    rows.refuse(
        real & (np.abs(angle_rad) > 2 * math.pi + _ROUNDING_RAD),
        name,
        f"{{}} {unit} is more than a full turn.",
        f"For degrees, name the column {end}_{kind}_deg." if unit == "rad" else "",
    )
    if kind == "az":
        return
    middle_rad, what, other, origin = {
        "zen": (math.pi / 2, "an angle from the zenith", "el", "horizon"),
        "el": (0.0, "an elevation", "zen", "zenith"),
    }[kind]
    remedy = f"For angles from the {origin}, name the column {end}_{other}_{unit}"
    rows.refuse(
        real & (np.abs(angle_rad - middle_rad) > math.pi / 2 + _ROUNDING_RAD),
        name,
        f"{{}} {unit} cannot be {what}.",
        f"{remedy}; for degrees, end its name in _deg." if unit == "rad" else f"{remedy}.",
    )


def _check_spread(rows: Rows, layout: Layout, real: np.ndarray) -> None:
    """Refuse a column whose values are possible one by one, but together betray another unit."""
    turn, count = 2 * math.pi + _ROUNDING_RAD, np.count_nonzero(real)
    peak = {
        name: np.abs(rows.values[name]).max(where=real, initial=0)
        for name in (*layout.angles, layout.gain[1])
    }

    def small(name: str) -> bool:
        return 1 < peak.get(name, 0) <= turn

    suspects = {
        "aod_zen_deg": count >= 3 and small("aod_zen_deg"),
        "aoa_zen_deg": count >= 3 and small("aoa_zen_deg"),
        # A receiver far down the x axis has small departures, but then arrivals near 180 degrees.
        "aoa_az_deg": count >= 8 and small("aoa_az_deg") and peak.get("aod_az_deg", 360) <= turn,
        "phase_deg": count >= 8 and small("phase_deg"),
    }
    for name in (name for name, suspect in suspects.items() if suspect):
        rows.refuse(
            real & (np.abs(rows.values[name]) == peak[name]),
            name,
            "{} is the column's largest value, which is not plausible in degrees.",
            f"For radians, name the column {name.removesuffix('deg')}rad.",
        )
    # Reflections add a few times pi, and a propagation phase that is not wrapped adds thousands.
    if 10 * math.pi < peak.get("phase_rad", 0) <= 360:
        rows.refuse(
            real & (np.abs(rows.values["phase_rad"]) > 10 * math.pi),
            "phase_rad",
            "{} is not a plausible phase in radians.",
            "For degrees, name the column phase_deg; otherwise wrap it to one turn.",
        )


def _check_origins(rows: Rows, layout: Layout, real: np.ndarray) -> None:
    """Refuse elevations under a zenith's name, or the reverse, though each is within its range.

    A direct path, or one off a wall, arrives from as far above the horizon as it leaves below it.
    """
    names, sample = layout.angles[1::2], np.flatnonzero(real)
    sample = sample[:: 1 + len(sample) // 10_000]
    if not len(sample):
        return
    stated = [rows.values[name][sample] * RADIANS[name.rpartition("_")[2]] for name in names]
    zenith_rad = np.array(
        [
            math.pi / 2 - one if "_el_" in name else one
            for name, one in zip(names, stated, strict=True)
        ]
    )
    upward = zenith_rad.max(axis=1) <= math.pi / 2 + _ROUNDING_RAD  # or the other name is ruled out
    steep = upward & (np.median(zenith_rad, axis=1) < _STEEP_RAD)
    level = np.abs(zenith_rad.sum(axis=0) - math.pi) < 2 * _ROUNDING_RAD
    for end, name in enumerate(names):
        renamed_rad = math.pi / 2 - zenith_rad[end] + zenith_rad[1 - end]
        level_if_renamed = np.abs(renamed_rad - math.pi) < 2 * _ROUNDING_RAD
        alone = upward[end] and len(sample) >= 3 and level_if_renamed.mean() > 0.5 + level.mean()
        flat = zenith_rad.max() < _ROUNDING_RAD
        if alone or flat or (steep.all() and len(sample) >= 3):
            prefix, kind, unit = name.split("_")
            other, origin = ("el", "horizon") if kind == "zen" else ("zen", "zenith")
            both = "" if alone else f", and rename {names[1]} likewise"
            cause = (
                f"{rows.values[name][sample[0]]:.6g} {unit} and the other values would have the "
                "paths point upward in a way that does not fit their other end. "
                f"For angles from the {origin}, name the column "
                f"{prefix}_{other}_{unit}{both}."
            )
            raise rows.error(int(sample[0]), name, cause)


def take_paths(rows: Rows, layout: Layout, order: np.ndarray) -> list[np.ndarray]:
    """Delay, four angles and gain of the rows in `order`. Frees each column that it has read."""

    def take(name: str, unit: float = 1.0) -> np.ndarray:
        values = rows.values.pop(name)[order].astype(np.float64, copy=False)
        values *= unit
        return values

    def radians(name: str) -> np.ndarray:
        angle_rad = take(name, RADIANS[name.rpartition("_")[2]])
        return math.pi / 2 - angle_rad if "_el_" in name else angle_rad

    level, other = layout.gain
    if level in _GAIN_SIGN:
        gain = 10 ** (take(level, _GAIN_SIGN[level]) / 20) * np.exp(1j * radians(other))
    else:
        gain = take(level) + 1j * take(other)
    return [take(layout.delay, SECONDS[layout.delay]), *map(radians, layout.angles), gain]
