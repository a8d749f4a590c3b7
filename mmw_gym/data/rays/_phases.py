"""Bringing a source's phases to our convention, in which a path turns by exp(-2j pi fc tau).

The line of sight (LOS) shows a source's convention, since its phase is propagation alone, up to a
constant. Where no link has one, each link's earliest path stands in for it.
"""

import math
from typing import Literal

import numpy as np

from mmw_gym.data.rays._links import SiteLinks

Remedy = Literal["add", "conjugate", "keep"]
_REMEDIES: tuple[Remedy, ...] = ("add", "conjugate", "keep")
_MATCH_RAD = 0.1
_MOST_WITNESSES, _LEAST_SHARE = 48, 0.75
_SAME_DELAY_S = 1e-11
_BY_CHANCE = 1e-3  # a match is believed if random phases would give it more rarely than this
_CARRIER_STEP_HZ, _HIGHEST_CARRIER_HZ = 1e7, 3e11


def propagation(delay_s: np.ndarray, carrier_hz: float | np.ndarray) -> np.ndarray:
    """The factor exp(-2j pi fc tau), in double precision whatever the source's."""
    return np.exp(-2j * np.pi * carrier_hz * np.asarray(delay_s, np.float64))


def with_our_phases(
    links: SiteLinks, remedy: Remedy, carrier_hz: float, doubt: str | None = None
) -> SiteLinks:
    """The links with the remedy applied, and a note that says so: a warning, with a `doubt`."""
    note = {
        "add": f"The propagation phase at {carrier_hz / 1e9:g} GHz was added to the phases.",
        "conjugate": "The phases include propagation with a positive sign, which was reversed.",
        "keep": "The phases were taken to include propagation, and kept.",
    }[remedy]
    gain = _remedied(links.gain, links.delay_s, remedy, carrier_hz)
    links = links.with_notes(note) if doubt is None else links.assuming(note, advice=doubt)
    return links.with_notes(gain=gain, carrier_hz=carrier_hz)


def with_tracers_phases(links: SiteLinks, usual: Remedy, carrier_hz: float) -> SiteLinks:
    """With the remedy that the paths show. Failing that, the tracer's usual one is assumed."""
    shown = _remedy_shown(*_witnesses(links), carrier_hz)
    doubt = "That is usual for this tracer, but the line-of-sight paths do not confirm it."
    return with_our_phases(links, shown or usual, carrier_hz, None if shown else doubt)


def with_tables_phases(links: SiteLinks, carrier_hz: float | None) -> SiteLinks:
    """A table's phases should be ours. Where they are not, say so, and mend them if we can."""
    gain, delay_s = _witnesses(links)
    if carrier_hz is not None:
        shown = _remedy_shown(gain, delay_s, carrier_hz)
        if shown in ("add", "conjugate"):
            links = links.with_notes(carrier_was_needed=True)
            return with_our_phases(links, shown, carrier_hz, "The most direct paths call for it.")
        if _chance(_unexplained(gain, delay_s, "keep", carrier_hz)) < 1 or not links.los.any():
            return links
        return links.assuming(
            f"The phases were kept, but those of the line-of-sight paths do not fit "
            f"{carrier_hz / 1e9:g} GHz. Check carrier_hz, and that the delays are not rounded."
        )
    if (shown := _remedy_at_any_carrier(gain, delay_s)) is None:
        return links
    fault, mend = {
        "add": ("lack the propagation phase exp(-2j pi fc tau)", "add"),
        "conjugate": ("have the propagation phase with a positive sign", "reverse"),
    }[shown]
    return links.assuming(
        f"The gains {fault}, as the most direct paths show, so results will be wrong. "
        f"Set carrier_hz (--carrier-hz) to {mend} it."
    )


def _witnesses(links: SiteLinks) -> tuple[np.ndarray, np.ndarray]:
    """The gains and delays of some direct paths. Those of one length count once."""
    if not len(links):
        return links.gain, links.delay_s
    paths = np.flatnonzero(links.los) if links.los.any() else links.direct_path
    paths = paths[np.unique(np.round(links.delay_s[paths] / _SAME_DELAY_S), return_index=True)[1]]
    paths = paths[:: math.ceil(len(paths) / _MOST_WITNESSES)]
    return links.gain[paths], links.delay_s[paths]


def _remedy_shown(gain: np.ndarray, delay_s: np.ndarray, carrier_hz: float) -> Remedy | None:
    chances = {one: _chance(_unexplained(gain, delay_s, one, carrier_hz)) for one in _REMEDIES}
    # At a whole number of half wavelengths all three fit, and nothing is shown.
    fitting = [remedy for remedy, chance in chances.items() if chance < 1]
    return fitting[0] if len(fitting) == 1 and chances[fitting[0]] < _BY_CHANCE else None


def _remedy_at_any_carrier(gain: np.ndarray, delay_s: np.ndarray) -> Remedy | None:
    """What the phases need, if anything, judged at every carrier that could be meant."""
    if not len(gain):
        return None
    free_space_hz = np.median(1 / (4 * np.pi * delay_s * np.abs(gain)))
    likely_hz = np.round(free_space_hz / _CARRIER_STEP_HZ) * _CARRIER_STEP_HZ
    if likely_hz and _chance(_unexplained(gain, delay_s, "keep", likely_hz)) < 1:
        return None
    if _chance(gain) < _BY_CHANCE:
        return "add"
    if likely_hz and _remedy_shown(gain, delay_s, likely_hz) == "conjugate":
        return "conjugate"

    # Antenna gains or scaling hide the carrier, so try all round ones.
    all_hz = np.arange(_CARRIER_STEP_HZ, _HIGHEST_CARRIER_HZ, _CARRIER_STEP_HZ)
    some = slice(None, None, math.ceil(len(gain) / 12))

    def least_chance(remedy: Remedy) -> float:
        rests = _unexplained(
            gain[some] / np.abs(gain[some]), delay_s[some], remedy, all_hz[:, None]
        )
        best_hz = all_hz[np.abs((rests**2).sum(axis=1)).argmax()]
        return len(all_hz) * _chance(_unexplained(gain, delay_s, remedy, best_hz))

    reverse = least_chance("conjugate") < _BY_CHANCE and least_chance("keep") >= 1
    return "conjugate" if reverse else None


def _unexplained(
    gain: np.ndarray, delay_s: np.ndarray, remedy: Remedy, carrier_hz: float | np.ndarray
) -> np.ndarray:
    """What is left of each gain after the remedy, once propagation is taken out."""
    return _remedied(gain, delay_s, remedy, carrier_hz) * propagation(delay_s, carrier_hz).conj()


def _chance(rest: np.ndarray) -> float:
    """How often random phases would agree this well, up to a sign. 1 if most of these do not."""
    count, least = len(rest), 1.0
    if not count:
        return least
    doubled = np.exp(2j * np.angle(rest))
    # They may agree on zero, or on an antenna's own phase, which takes one of them to find.
    for common, spent in ((1, 0), (doubled.sum(), 1)):
        errors_rad = np.sort(np.abs(np.angle(doubled * np.conj(common)))) / 2
        for agreeing in range(max(math.ceil(_LEAST_SHARE * count), 1 + 2 * spent), count + 1):
            if (error_rad := errors_rad[agreeing - 1]) < _MATCH_RAD:
                ways = math.comb(count, agreeing) * agreeing**spent
                least = min(least, ways * (2 * error_rad / math.pi) ** (agreeing - spent))
    return least


def _remedied(
    gain: np.ndarray, delay_s: np.ndarray, remedy: Remedy, carrier_hz: float | np.ndarray
) -> np.ndarray:
    if remedy == "add":
        return gain * propagation(delay_s, carrier_hz)
    return gain.conj() if remedy == "conjugate" else gain
