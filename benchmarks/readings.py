"""Readings of the paper that might put C-JPBS ahead beyond 10 m, and what each does to its claims.

Prints the figures of the last table of docs/reproduction.md.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mmw_baselines import (
    ContinuousJpbs,
    DiscreteJpbs,
    OptimisedContinuousJpbs,
    OptimisedDiscreteJpbs,
)
from mmw_gym import Beam, Radio, Report, TwoBitCodebook
from mmw_gym.evaluation._workers import Workers
from mmw_gym.physics._grid import array_response
from mmw_gym.reproduction._claims import judge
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


def main() -> None:
    print("| reading | C-JPBS ahead beyond 10 m | claims that it loses |\n|---|---|---|")
    shipped = None
    for reading, (discrete, continuous) in READINGS.items():
        protocols = {"cbs": "cbs", "d-jpbs": discrete, "c-jpbs": continuous}
        claims = judge(run_study("ideal", 0.5, 1, 0, Workers(), False, protocols))
        shipped = shipped or claims
        gap = next(claim for claim in claims if "beyond 10 m" in claim.claim)
        lost = [
            f"{now.claim}: {now.ours}"
            for now, before in zip(claims, shipped, strict=True)
            if before.holds and not now.holds
        ]
        verdict = "yes" if gap.holds else "no"
        print(f"| {reading} | {verdict}: {gap.ours} | {'; '.join(lost) or 'none'} |", flush=True)


if __name__ == "__main__":
    main()
