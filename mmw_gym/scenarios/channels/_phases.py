"""Bringing a source's phases to our convention, in which a path turns by exp(-2j pi fc tau)."""

from typing import Literal

import numpy as np

from mmw_gym.scenarios.channels._links import SiteLinks

Remedy = Literal["add", "conjugate", "keep"]
_FEWEST_WITNESSES = 3
_MATCH_RAD = 0.1


def propagation(delay_s: np.ndarray, carrier_hz: float) -> np.ndarray:
    """The factor exp(-2j pi fc tau), in double precision whatever the source's."""
    return np.exp(-2j * np.pi * carrier_hz * np.asarray(delay_s, np.float64))


def with_our_phases(links: SiteLinks, remedy: Remedy, carrier_hz: float) -> SiteLinks:
    """The links with the remedy applied, and a note that says so."""
    note = {
        "add": f"The propagation phase at {carrier_hz / 1e9:g} GHz was added to the phases.",
        "conjugate": "The phases include propagation with a positive sign, which was reversed.",
        "keep": "The phases were taken to include propagation, and kept.",
    }[remedy]
    gain = _remedied(links.gain, links.delay_s, remedy, carrier_hz)
    return links.with_notes(note, gain=gain, carrier_hz=carrier_hz)


def remedy_shown_by_los(links: SiteLinks, carrier_hz: float) -> Remedy | None:
    """A LOS path's phase is propagation alone, up to a sign: the remedy that makes them all so."""
    gain, delay_s = links.gain[links.los], links.delay_s[links.los]

    def fits(remedy: Remedy) -> bool:
        rest = _remedied(gain, delay_s, remedy, carrier_hz) / propagation(delay_s, carrier_hz)
        return bool((np.abs(rest.imag) < _MATCH_RAD * np.abs(rest)).all())

    remedies: tuple[Remedy, ...] = ("add", "conjugate", "keep")
    fitting = [remedy for remedy in remedies if fits(remedy)]
    return fitting[0] if len(fitting) == 1 and len(gain) >= _FEWEST_WITNESSES else None


def _remedied(
    gain: np.ndarray, delay_s: np.ndarray, remedy: Remedy, carrier_hz: float
) -> np.ndarray:
    if remedy == "add":
        return gain * propagation(delay_s, carrier_hz)
    return gain.conj() if remedy == "conjugate" else gain
