"""Readings of the paper and of the standard, measured: python benchmarks/readings.py [TABLE]...

`protocols` and `rules` are for docs/findings/paper.md, `blockage` is for docs/model.md, and
`eigenbeam` for docs/policies.md.
"""

import argparse
import functools
import itertools
import math
from collections.abc import Sequence

import gymnasium
import numpy as np

from mmw_baselines import (
    ContinuousJpbs,
    DiscreteJpbs,
    OptimisedContinuousJpbs,
    OptimisedDiscreteJpbs,
)
from mmw_gym import Beam, Commit, Radio, Report, TwoBitCodebook
from mmw_gym.evaluation._workers import Workers
from mmw_gym.physics._blockage import screen_amplitude
from mmw_gym.physics._grid import array_response
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.reproduction._claims import judge
from mmw_gym.reproduction._resolution import RESOLUTIONS
from mmw_gym.reproduction._scatterer import effect_by_region
from mmw_gym.reproduction._study import run_study


def _spanning(report: Report) -> list[float]:
    return [math.sin(report.aod_rad + side * report.aod_std_rad) for side in (-1, 0, 1)]


class DiscreteAtDeviation(DiscreteJpbs):
    def _at_estimate(self, antennas: int, report: Report) -> Sequence[Beam]:
        return [Beam(antennas, direction, "two-bit") for direction in _spanning(report)]


class ContinuousAtDeviation(ContinuousJpbs):
    def _at_estimate(self, antennas: int, report: Report) -> Sequence[Beam]:
        return [Beam(antennas, direction) for direction in _spanning(report)]


@functools.cache
def measured_width_rad(beam: Beam) -> float:
    """Between the half-power points each side of the peak, round the back at endfire."""
    angles_rad = np.linspace(-math.pi, math.pi, 8000, endpoint=False)
    gains = np.abs(array_response(64, 0.5, np.sin(angles_rad)).conj() @ beam.weights(Radio())) ** 2
    below = np.roll(gains, -gains.argmax()) < gains.max() / 2
    return (below.argmax() + below[::-1].argmax()) * 2 * math.pi / len(gains)


class TrueWidths(DiscreteJpbs):
    def _width_rad(self, antennas: int, aod_rad: float) -> float:
        return measured_width_rad(TwoBitCodebook(Radio()).around(math.sin(aod_rad), antennas, 1)[0])


class SteeredOpening(ContinuousJpbs):
    def _opening(self) -> Sequence[Beam]:
        return [Beam(2, -0.5), Beam(2, 0.5)]


class ThreeBeamOpening(ContinuousJpbs):
    def _opening(self) -> Sequence[Beam]:
        return [Beam(2, direction) for direction in (-2 / 3, 0, 2 / 3)]


READINGS = {
    "as shipped": (DiscreteJpbs, ContinuousJpbs),
    "beams at the estimate and ± its deviation": (DiscreteAtDeviation, ContinuousAtDeviation),
    "Appendix B": (OptimisedDiscreteJpbs, OptimisedContinuousJpbs),
    "the two-bit beams' true widths": (TrueWidths, ContinuousJpbs),
    "C-JPBS opens with steered beams at ±30°": (DiscreteJpbs, SteeredOpening),
    "C-JPBS opens with three steered beams": (DiscreteJpbs, ThreeBeamOpening),
}


def protocols() -> None:
    """Might another reading put C-JPBS ahead beyond 10 m, and what does it do to the claims?"""
    print("| reading | C-JPBS ahead beyond 10 m | claims that it loses |\n|---|---|---|")
    shipped = None
    for reading, (discrete, continuous) in READINGS.items():
        played = {"cbs": "cbs", "d-jpbs": discrete, "c-jpbs": continuous}
        claims = judge(run_study("ideal", 0.5, 1, 0, Workers(), False, played))
        shipped = shipped or claims
        gap = next(claim for claim in claims if "beyond 10 m" in claim.claim)
        lost = [
            f"{now.claim}: {now.ours}"
            for now, before in zip(claims, shipped, strict=True)
            if before.holds and not now.holds
        ]
        verdict = "yes" if gap.holds else "no"
        print(f"| {reading} | {verdict}: {gap.ours} | {'; '.join(lost) or 'none'} |", flush=True)


def rules() -> None:
    """The scatterer's effect on D-JPBS's transactions and PEB, on three grids."""
    print("| cell (m) | rule | region | cells | transactions | PEB |\n|--:|---|---|--:|--:|--:|")
    for cell_m, rule in itertools.product((1.0, 0.5, 0.25), RESOLUTIONS):
        study = run_study("ideal", cell_m, 1, 0, Workers(), False, {"d-jpbs": "d-jpbs"}, rule)
        for row in effect_by_region(study):
            changes = (row[key] / row[f"{key}_without"] - 1 for key in ("transactions", "peb_m"))
            cells = " | ".join(f"{change:+.1%}" for change in changes)
            print(f"| {cell_m:g} | {rule} | {row['region']} | {row['cells']} | {cells} |")


def blockage() -> None:
    """A screen 0.3 m wide on a reflection's second leg: 2 m after the wall, 8 m before its end."""
    sources_m = {"the bounce": 2, "the unfolded ray, with a first leg of 10 m": 12, "model B": 1e6}
    print("| the wave's source | loss (dB) |\n|---|--:|")
    for source, before_m in sources_m.items():
        kept = screen_amplitude(0.3, 0, before_m, 8, SPEED_OF_LIGHT_M_S / Radio().carrier_hz)
        print(f"| {source} | {-20 * math.log10(kept):.1f} |")


def eigenbeam() -> None:
    """The best score that any weights get at once, on two equal paths to a receiver at 20 m."""
    env = gymnasium.make("mmw_gym/BeamSelectionExact-v0")
    print("| the paths' directions are apart by | score |\n|--:|--:|")
    for apart in 0.01, 0.02, 0.03, 0.04, 0.045, 0.049:
        # The gains are equal where the two legs' product is 20: a quartic in the first leg.
        ends = np.roots([1, -40 * math.sqrt(1 - apart**2), 400, 0, -400])
        first_m = min(ends.real, key=lambda end_m: abs(end_m - 20))
        scatterer = (first_m * math.sqrt(1 - apart**2), first_m * apart)
        env.reset(seed=0, options={"rx": (20, 0), "scatterers": [scatterer]})
        responses = array_response(64, 0.5, np.array([0, apart]))
        weights = np.linalg.eigh(responses.T @ responses.conj())[1][:, -1]
        print(f"| {apart:g} | {env.step(Commit(Beam.from_weights(weights)))[1]:.3f} |")


TABLES = {table.__name__: table for table in (protocols, rules, blockage, eigenbeam)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()!r}: choose from {', '.join(TABLES)}")
    for name in names:
        TABLES[name]()
        print()


if __name__ == "__main__":
    main()
