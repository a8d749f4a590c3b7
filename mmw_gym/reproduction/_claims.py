"""The paper's claims, each measured on a study."""

import math
from dataclasses import dataclass

import numpy as np

from mmw_gym.reproduction import _scatterer as regions
from mmw_gym.reproduction._resolution import ARRAY
from mmw_gym.reproduction._study import Study

# What the paper's words are taken to mean
SAME_DB = 0.25
SLIGHTLY_DB = 3.0
SAVING_POINTS = 3.0
STEP_WITHIN_M = 0.5
NOTICEABLE = 0.01  # the least relative change that counts as more, less or ahead
ENDFIRE_DEG = 75


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with its value, ours, and the verdict."""

    claim: str
    paper: str | float
    ours: str | float
    holds: bool


def judge(study: Study) -> list[Claim]:
    step_m = _step_distance_m(study)
    near = regions.near(study)
    behind = regions.behind(study)
    if study.resolution == ARRAY:  # it merges the paths in much of that; released results repeat
        behind = regions.past_with_one_delay(study)
    return [
        _snr(study),
        _saving(study, "within 3 m", 67, 1, 2.5),
        _saving(study, "from 3 to 10 m", 50, 3, 10),
        _step(step_m),
        _gap(study),
        _endfire(study),
        _scatterer(study, "More transactions behind the scatterer", behind, "transactions", +1),
        _peb_drop(study, step_m),
        _scatterer(study, "The PEB is better near the scatterer", near, "peb_m", -1),
        _scatterer(study, "The PEB is worse behind the scatterer", behind, "peb_m", +1),
    ]


def _circles(study: Study, low_m: float, high_m: float) -> np.ndarray:
    """Those whose whole ring lies within the span."""
    half_m = 0.499 * study.cell_m
    return (study.radii_m - half_m >= low_m) & (study.radii_m + half_m <= high_m)


def _snr(study: Study) -> Claim:
    cbs_db = study.by_circle("cbs", "snr_db")
    discrete_db, continuous_db = (
        float(np.mean(study.by_circle(name, "snr_db") - cbs_db)) for name in ("d-jpbs", "c-jpbs")
    )
    return Claim(
        "CBS and D-JPBS reach the same SNR, and C-JPBS slightly more",
        "same; more",
        f"D-JPBS {discrete_db:+.2f} dB, C-JPBS {continuous_db:+.2f} dB",
        abs(discrete_db) <= SAME_DB and 0 < continuous_db <= SLIGHTLY_DB,
    )


def _saving(study: Study, where: str, paper: float, low_m: float, high_m: float) -> Claim:
    """Of the two protocols' savings, the one that is farther from the paper's."""
    circles = _circles(study, low_m, high_m)
    savings = [
        100 * (1 - float(study.relative_transactions(name)[circles].mean()))
        for name in ("d-jpbs", "c-jpbs")
    ]
    ours = max(savings, key=lambda saving: abs(saving - paper))
    holds = abs(ours - paper) <= SAVING_POINTS
    return Claim(f"Fewer transactions than CBS {where} (%)", paper, round(ours, 1), holds)


def _step(step_m: float) -> Claim:
    holds = abs(step_m - 3) <= STEP_WITHIN_M
    return Claim("The distance at which the saving steps down (m)", 3, round(step_m, 1), holds)


def _step_distance_m(study: Study) -> float:
    """The distance that best splits D-JPBS's transactions within 10 m into two levels."""
    order = np.argsort(study.distance_m, kind="stable")[: np.sum(study.distance_m <= 10)]
    distance_m, spent = study.distance_m[order], study.by_cell("d-jpbs", "transactions")[order]
    nearer = np.arange(1, len(order))
    explained = np.cumsum(spent - spent.mean())[:-1] ** 2 / (nearer * (len(order) - nearer))
    split = int(np.where(np.diff(distance_m) > 1e-9, explained, -1).argmax())
    return float(distance_m[split : split + 2].mean())


def _gap(study: Study) -> Claim:
    lead = study.relative_transactions("d-jpbs") - study.relative_transactions("c-jpbs")
    lead = lead[_circles(study, 10, math.inf)]
    ahead = lead > NOTICEABLE
    return Claim(
        "C-JPBS is ahead of D-JPBS beyond 10 m",
        "ahead",
        f"on {ahead.sum()} of {len(lead)} circles; {100 * lead.mean():+.1f} points on average",
        bool(lead.mean() > NOTICEABLE and ahead.mean() > 0.5),
    )


def _endfire(study: Study) -> Claim:
    """Against the other cells of the same circles."""
    spent, circle = study.by_cell("d-jpbs", "transactions"), study.circle
    endfire = np.degrees(np.arctan2(np.abs(study.y_m), study.x_m)) >= ENDFIRE_DEG
    ratios = [
        spent[(circle == index) & endfire].mean() / spent[(circle == index) & ~endfire].mean()
        for index in np.intersect1d(circle[endfire], circle[~endfire])
    ]
    change = float(np.mean(ratios)) - 1
    return Claim("More transactions at endfire", "more", f"{change:+.1%}", change > NOTICEABLE)


def _peb_drop(study: Study, step_m: float) -> Claim:
    """The jump across the step, per metre: the PEB's growth would hide it between circles."""
    beyond_m, changes = study.distance_m - step_m, []
    for name in "d-jpbs", "c-jpbs":
        per_metre = study.outcomes[name]["peb_m"] / study.distance_m[:, None]
        before, after = (
            np.median(per_metre[np.abs(beyond_m - side) < 0.5]) for side in (-0.5, 0.5)
        )
        changes.append(float(after / before) - 1)
    ours = f"D-JPBS {changes[0]:+.0%}, C-JPBS {changes[1]:+.0%}, at {step_m:.1f} m"
    holds = max(changes) < -NOTICEABLE and _step(step_m).holds
    return Claim("The PEB drops near 3 m", "drops", ours, holds)


def _scatterer(study: Study, claim: str, cells: np.ndarray, metric: str, sign: int) -> Claim:
    """D-JPBS in these cells, against the same cells with no scatterer."""
    present, absent = regions.with_and_without(study, cells, metric)
    change = present / absent - 1
    ours = f"{change:+.1%} against no scatterer"
    return Claim(claim, "higher" if sign > 0 else "lower", ours, sign * change > NOTICEABLE)
