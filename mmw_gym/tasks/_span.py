"""The conditions of a task that can break an agent whose training never had them.

Agents' cards store them by name, so a name keeps its meaning and its unit for good.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

QUANTILES = (0.1, 0.5, 0.9)


class Choice(NamedTuple):
    """A condition with a few values. `words` has a place for one, or for several with "or"."""

    name: str
    words: str
    value: str
    of_site: bool = False


class Amount(NamedTuple):
    """A condition that is a number. Training covers `values`, and a task is judged by their middle.

    Attributes:
        values: at the `QUANTILES` of the task's frames.
        factor, margin: how far beyond its training an agent is trusted, as a ratio and then a sum.
        harmless: the side, "below" or "above", on which no value troubles an agent.
        of_site: it cannot be told without the site's files.
    """

    name: str
    words: str
    values: Sequence[float]
    factor: float = 1.0
    margin: float = 0.0
    harmless: str = ""
    of_site: bool = False

    def is_within(self, low: float, high: float) -> bool:
        typical = self.values[1]
        too_low = typical < low / self.factor - self.margin and self.harmless != "below"
        too_high = typical > high * self.factor + self.margin and self.harmless != "above"
        return not (too_low or too_high)


Condition = Choice | Amount


def fixed(value: float) -> list[float]:
    return [value] * len(QUANTILES)


def uniform(span: Sequence[float]) -> list[float]:
    low, high = span
    return [low + share * (high - low) for share in QUANTILES]


def quantiles(values: np.ndarray) -> list[float]:
    """Of the values that are known. With none they are NaN, and the condition is left out."""
    known = values[np.isfinite(values)]
    return np.quantile(known, QUANTILES).tolist() if len(known) else fixed(math.nan)


def of_rules(settings: Mapping[str, Any]) -> list[Condition]:
    symbols = settings["radio"]["symbols"]
    return [
        Amount("frame", "{} transactions a frame", fixed(settings["frame"]), factor=1.5),
        Amount(
            "probe_overhead", "a probe overhead of {}", fixed(settings["probe_overhead"]), margin=2
        ),
        Amount("symbols", "training sequences of {} symbols", fixed(symbols), factor=2),
    ]


def kind_of_channel(settings: Mapping[str, Any]) -> Choice:
    known = {
        "sweeps": "measured sweeps",
        "channels": "ray-traced channels",
        "geometry": "sampled scenarios",
    }
    value = next((known[key] for key in known if key in settings), "a user's channel model")
    return Choice("channel", "{}", value, of_site=True)


def position_shown(shown: bool) -> Choice:
    return Choice("position", "reports {} a position", "with" if shown else "without", of_site=True)


def signal_level(snr_db: Sequence[float]) -> Amount:
    return Amount("snr_db", "a best SNR of {} dB", sorted(snr_db), margin=4, of_site=True)


def distance(distance_m: Sequence[float]) -> Amount:
    return Amount("distance_m", "a distance of {} m", distance_m, factor=2, of_site=True)


def pace(frame_s: Sequence[float]) -> Amount:
    return Amount("frame_s", "frames {} s apart", frame_s, factor=1.5, of_site=True)


def speed(speed_m_s: Sequence[float]) -> Amount:
    words = "a speed of {} m/s"
    return Amount("speed_m_s", words, speed_m_s, factor=1.5, harmless="below", of_site=True)


def position_error(error_m: Sequence[float]) -> Amount:
    words = "a position error of {} m"
    return Amount("position_error_m", words, sorted(error_m), 3, harmless="below", of_site=True)


def sampled_distances_m(settings: Mapping[str, Any]) -> list[float]:
    geometry = settings["geometry"]
    if geometry.get("distance_m"):
        return uniform(geometry["distance_m"])
    x_m, y_m = (
        np.linspace(low, high, 21) for low, high in map(geometry["area"].get, ("x_m", "y_m"))
    )
    return quantiles(np.hypot(x_m[:, None], y_m))


def free_space_snr_db(nominal_range_m: float, distance_m: Sequence[float]) -> list[float]:
    """On the line of sight, against its SNR at the nominal range."""
    return [20 * math.log10(nominal_range_m / max(own, 1e-3)) for own in distance_m]


def of_traced_routes(channels: Any, labels: np.ndarray) -> list[Condition]:
    """The pace and the speed of these routes of a site."""
    steps = channels._route_steps(None)
    chosen = set(labels.tolist())
    played = np.array([label in chosen for label in steps.route_labels.tolist()])
    steps = steps.only(played[steps.route])
    onward = np.diff(steps.route) == 0
    frame_s = np.diff(steps.times_s(channels._settings.frame_s))[onward]
    if steps.ends_m is None:
        return [pace(quantiles(frame_s))]
    offset_m = steps.ends_m[:, 1] - steps.ends_m[:, 0]
    moved_m = np.linalg.norm(np.diff(offset_m, axis=0), axis=1)[onward]
    return [pace(quantiles(frame_s)), speed(quantiles(moved_m / frame_s))]
