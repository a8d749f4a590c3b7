"""The regions about the scatterer, and what it does to D-JPBS in each.

The paper speaks of a region "behind the scatterer", in which "the paths are resolvable in angle
but not in delay". Each of those three conditions is a function here.
"""

import itertools
import math
from typing import Any

import numpy as np

from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S, Radio
from mmw_gym.reproduction._resolution import PRINTED, merging_sines
from mmw_gym.reproduction._study import CONTROL, SCATTERER_M, Study

NEAR_SCATTERER_M = 2.0
_BANDS_M = (0, 0.25, 0.5, 1, 2, 4, math.inf)
_FIRST_LEG_M = math.hypot(*SCATTERER_M)
_RADIO = Radio()


def behind(study: Study) -> np.ndarray:
    """The cells that meet all of the paper's words. They are the same under any rule."""
    return _in_line(study) & _resolvable_in_angle(study) & past_with_one_delay(study)


def past_with_one_delay(study: Study) -> np.ndarray:
    """The cells past the scatterer whose paths are not resolvable in delay: much of the map."""
    detour_m = _FIRST_LEG_M + _from_scatterer_m(study) - study.distance_m
    return _past(study) & (detour_m <= SPEED_OF_LIGHT_M_S / _RADIO.bandwidth_hz)


def near(study: Study) -> np.ndarray:
    return (_from_scatterer_m(study) <= NEAR_SCATTERER_M) & ~past_with_one_delay(study)


def _past(study: Study) -> np.ndarray:
    return study.x_m * SCATTERER_M[0] + study.y_m * SCATTERER_M[1] > _FIRST_LEG_M**2


def _in_line(study: Study) -> np.ndarray:
    """As the transmitter sees it: within the main lobe of its narrowest beam at the scatterer."""
    apart = study.y_m / study.distance_m - SCATTERER_M[1] / _FIRST_LEG_M
    return np.abs(apart) <= 1 / (_RADIO.tx_antennas * _RADIO.spacing_wavelengths)


def _resolvable_in_angle(study: Study) -> np.ndarray:
    """By the paper's printed rule, for its orientation of 0."""
    apart = (study.y_m - SCATTERER_M[1]) / _from_scatterer_m(study) - study.y_m / study.distance_m
    return np.abs(apart) > merging_sines(PRINTED, _RADIO)


def _from_scatterer_m(study: Study) -> np.ndarray:
    return np.hypot(study.x_m - SCATTERER_M[0], study.y_m - SCATTERER_M[1])


def with_and_without(study: Study, cells: np.ndarray, metric: str) -> tuple[float, float]:
    """D-JPBS's mean transactions or median PEB in these cells, and the same with no scatterer."""
    statistic = np.median if metric == "peb_m" else np.mean
    present = statistic(study.outcomes["d-jpbs"][metric][cells])
    absent = statistic(study.outcomes[CONTROL][metric][cells])
    return float(present), float(absent)


def effect_by_region(study: Study) -> list[dict[str, Any]]:
    """A row for each band beside the line from the transmitter through the scatterer, past it."""
    beside_m = np.abs(study.x_m * SCATTERER_M[1] - study.y_m * SCATTERER_M[0]) / _FIRST_LEG_M
    regions = {}
    for low_m, high_m in itertools.pairwise(_BANDS_M):
        span = f"{low_m:g} to {high_m:g} m" if high_m < math.inf else f"over {low_m:g} m"
        regions[f"{span} from the line"] = _past(study) & (beside_m >= low_m) & (beside_m < high_m)
    regions["behind"] = behind(study)
    regions["delays not resolvable"] = past_with_one_delay(study)
    return [_row(study, name, cells) for name, cells in regions.items() if cells.any()]


def _row(study: Study, region: str, cells: np.ndarray) -> dict[str, Any]:
    row: dict[str, Any] = {"region": region, "cells": int(cells.sum())}
    for metric in "transactions", "peb_m":
        row[metric], row[f"{metric}_without"] = with_and_without(study, cells, metric)
    return row
