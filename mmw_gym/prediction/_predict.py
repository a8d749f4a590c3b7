"""Ranking predictors in open loop, on the test routes of any sweeps."""

import math
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

import numpy as np

from mmw_gym.data.sweeps._load import load_sweeps
from mmw_gym.evaluation._statistics import mean_by_unit
from mmw_gym.prediction._predictors import SHIPPED, name_of
from mmw_gym.prediction._ranker import BeamRanker, ranked
from mmw_gym.prediction._result import HOLD, Prediction
from mmw_gym.support._errors import InputError
from mmw_gym.support._progress import progress_bar

_SHARES = (0.0, 1.0)
_SLACK_DB = 1e-9  # powers in whole dB often differ by exactly 1


def predict(
    predictors: Any,
    *,
    sweeps: Any,
    measured: Any = None,
    candidates: Any = None,
    position: bool = False,
    history: int = 0,
    ahead: int = 0,
    progress: bool = False,
) -> Prediction:
    """Fit each predictor to the training routes, and see how it ranks the beams of the test routes.

    Args:
        predictors: one, a list, or a dict from names to them. Each is "prior", "knn", "mlp",
            "module:Class", "file.py:Class", or anything with scikit-learn's `fit` and
            `predict_proba`, which is fitted in place.
        sweeps: `Sweeps`, or whatever `load_sweeps` reads.
        measured: the beams whose powers a predictor sees, numbered from 0 in the source's order: a
            slice, a list, or their text, as "0::5". By default the broadcast beams of simulated
            beam pairs, or else every fourth.
        candidates: the beams that it ranks. By default all that are not broadcast.
        position: show it the position too.
        history: and the measured powers of this many earlier sweeps.
        ahead: predict the sweep this many later. The result then also has `hold`, which keeps to
            the order that a sweep of every candidate gives now.
        progress: show a bar on standard error.
    """
    sight: dict[str, Any] = {"position": position, "history": history, "ahead": ahead}
    rankers = {
        name: BeamRanker(predictor, measured, candidates, **sight)
        for name, predictor in _named(predictors).items()
    }
    if ahead and HOLD in rankers:
        raise InputError(f"With ahead, the name {HOLD!r} is taken. Give your predictor another.")
    site = load_sweeps(sweeps)
    test = site.part("test")
    first = next(iter(rankers.values()))
    first._choose_beams(site)
    trained = len(first._examples(site.part("train"))[0])
    now, later = first._examples(test)
    power_db = test.power_db[:, first.candidates]
    routes = test.route[later]

    figures = {}
    saved = 1 - len(first.measured) / len(first.candidates)
    with progress_bar("Fitting", len(rankers), show=progress) as advance:
        for name, ranker in rankers.items():
            scores = ranker.fit(site)._scores(test, now)
            figures[name] = _figures(scores, power_db[later], routes, saved)
            advance(1)
    if ahead:
        figures[HOLD] = _figures(power_db[now], power_db[later], routes, 0.0)
    settings = first._sight.model_dump() | {
        "measured": first.measured.tolist(),
        "candidates": first.candidates.tolist(),
        "train_sweeps": trained,
        "test_sweeps": len(later),
        "test_routes": len(np.unique(routes)),
        "sweeps": site.describe(),
        "version": metadata.version("mmw-gym"),
    }
    return Prediction(settings, figures)


def _named(predictors: Any) -> dict[str, Any]:
    if isinstance(predictors, Mapping):
        named = [(str(name), predictor) for name, predictor in predictors.items()]
    else:
        # An ensemble of scikit-learn's is iterable too.
        lone = isinstance(predictors, str) or hasattr(predictors, "fit")
        listed = predictors if isinstance(predictors, Iterable) and not lone else [predictors]
        named = [(name_of(predictor), predictor) for predictor in listed]
    if not named:
        raise InputError(f"No predictor is given. Choose from: {', '.join(SHIPPED)}.")
    names = [name for name, _ in named]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"Two predictors are named {twice[0]!r}. List each once, or in Python give a dict "
            "from names to predictors."
        )
    return dict(named)


def _figures(
    scores: np.ndarray, power_db: np.ndarray, routes: np.ndarray, overhead_reduction: float
) -> dict[str, Any]:
    """One predictor's. Candidates of equal power are equally the best."""
    in_order_db = np.take_along_axis(power_db, ranked(scores), axis=1)
    place_of_best = in_order_db.argmax(axis=1)
    gap_db = in_order_db.max(axis=1) - in_order_db[:, 0]
    top_k = [_share(place_of_best <= place, routes) for place in range(power_db.shape[1])]
    within, within_ci95 = _share(gap_db <= 1 + _SLACK_DB, routes)
    heard = np.isfinite(gap_db)
    gap, gap_ci95 = math.inf, [0.0, math.inf]
    if heard.all():
        gap, gap_ci95 = mean_by_unit(gap_db, routes, (0.0, math.inf))
    figures = {
        "top_k": [share for share, _ in top_k],
        "top_k_ci95": [interval for _, interval in top_k],
        "within_1db": within,
        "within_1db_ci95": within_ci95,
        "rsrp_gap_db": gap,
        "rsrp_gap_db_ci95": gap_ci95,
        "silent_choices": int(np.count_nonzero(~heard)),
        "overhead_reduction": overhead_reduction,
    }
    if heard.any() and not heard.all():
        figures["other_choices_gap_db"] = mean_by_unit(gap_db[heard], routes[heard])[0]
    return figures


def _share(events: np.ndarray, routes: np.ndarray) -> tuple[float, list[float]]:
    return mean_by_unit(events.astype(np.float64), routes, _SHARES)
