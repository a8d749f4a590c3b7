"""Which sweeps are for training, and which for testing."""

import dataclasses

import numpy as np

from mmw_gym.data.rays._links import SPLITS
from mmw_gym.data.rays._split import name_parts
from mmw_gym.data.sweeps._recording import Recording, first_sweeps
from mmw_gym.data.sweeps._sweep_settings import SweepSettings
from mmw_gym.support._errors import InputError

NO_SPLIT = -1
TRAIN, TEST, VALIDATION = map(SPLITS.index, ("train", "test", "val"))
_DEFAULT_TEST_SHARE = 0.2


def split_codes(texts: np.ndarray) -> np.ndarray:
    """The code of the part that each text of a column `split` names."""
    codes = name_parts(texts)[1]
    return np.where(codes < len(SPLITS), codes, NO_SPLIT).astype(np.int8)


def is_random(settings: SweepSettings) -> bool:
    chosen = settings.test_share is not None or settings.split_seed is not None
    return chosen or settings.split_by == "sweep"


def with_single_sweeps(recording: Recording) -> Recording:
    """Each sweep as a route of its own, labelled with its old route and its number in that."""
    text = np.dtypes.StringDType()
    labels = recording.labels[recording.route] + ":" + recording.step.astype(text)
    return dataclasses.replace(recording, labels=labels, route=np.arange(len(recording)))


def split_routes(source: str, recording: Recording, settings: SweepSettings) -> np.ndarray:
    """The code of each route's part. A lone route that is not marked is in none."""
    routes = len(recording.labels)
    if recording.split is not None and not is_random(settings):
        return _as_marked(source, recording, recording.split)
    codes = np.full(routes, TRAIN if routes > 1 else NO_SPLIT, np.int8)
    if routes > 1 and is_random(settings):
        # NumPy keeps a bit generator's stream the same in every version, but not a permutation's.
        draws = np.random.PCG64(settings.split_seed or 0).random_raw(routes)
        wanted = round((settings.test_share or _DEFAULT_TEST_SHARE) * routes)
        codes[np.argsort(draws, kind="stable")[: min(max(wanted, 1), routes - 1)]] = TEST
    elif routes > 1:
        codes[min(2, routes - 1) :: 4] = TEST
    return codes


def _as_marked(source: str, recording: Recording, marks: np.ndarray) -> np.ndarray:
    codes = marks[first_sweeps(recording.route)]
    if (cut := marks != codes[recording.route]).any():
        label = recording.labels[recording.route[cut.argmax()]]
        raise InputError(
            f"{source}: the column split puts route {label!r} in two parts, but neighbouring "
            "sweeps are near copies. Mark whole routes, or set split_by to sweep."
        )
    return codes
