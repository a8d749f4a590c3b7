"""The predictors that we ship, and any with scikit-learn's interface, behind one of our own."""

import functools
import math
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy.spatial import KDTree

from mmw_gym.prediction._examples import Inputs
from mmw_gym.prediction._features import Features, soft_labels
from mmw_gym.prediction._network import Network, batches_per_epoch
from mmw_gym.support._errors import InputError
from mmw_gym.support._users_code import call_users_code, load_member, names_code

_VOTERS_PER_ROOT = 0.4  # of the training examples: 13 of 1,000, and 49 of 15,000


class Predictor(Protocol):
    def learn(self, inputs: Inputs, power_db: np.ndarray) -> None:
        """`power_db` labels each training example with the power of every candidate."""

    def scores(self, inputs: Inputs) -> np.ndarray:
        """For each example and candidate: the greater, the likelier to be the best."""


class Prior:
    """A fixed order: by how often each candidate was the best in training."""

    def learn(self, inputs: Inputs, power_db: np.ndarray) -> None:
        self._wins = np.bincount(power_db.argmax(axis=1), minlength=power_db.shape[1])

    def scores(self, inputs: Inputs) -> np.ndarray:
        return np.tile(self._wins, (len(inputs.heard_db), 1))


class NearestNeighbours:
    """The training examples with the likest features vote, the nearest most."""

    def learn(self, inputs: Inputs, power_db: np.ndarray) -> None:
        self._features = Features(inputs)
        self._tree = KDTree(self._points(inputs))
        self._labels = soft_labels(power_db)
        self._tie_break = 1e-6 * self._labels.mean(axis=0, dtype=np.float64)

    def scores(self, inputs: Inputs) -> np.ndarray:
        count = math.ceil(_VOTERS_PER_ROOT * math.sqrt(len(self._labels)))
        nearest = self._tree.query(self._points(inputs), range(1, count + 1))[1]
        votes = np.tile(self._tie_break, (len(nearest), 1))
        for place, neighbours in enumerate(nearest.T):
            votes += (count - place) * self._labels[neighbours]
        return votes

    def _points(self, inputs: Inputs) -> np.ndarray:
        """The position weighs as much as all the powers, however many those are."""
        shape, level, position = self._features.groups(inputs)
        powers = np.hstack([shape, level])
        return np.hstack([powers / math.sqrt(powers.shape[1]), position / math.sqrt(2)])


class Perceptron:
    """Two hidden layers. Its settings were chosen on held-out parts of training routes."""

    hidden = (128, 128)
    epochs = 60
    most_steps = 12_000
    rate = 0.004
    decay = 0.1

    def learn(self, inputs: Inputs, power_db: np.ndarray) -> None:
        self._features = Features(inputs)
        features = np.hstack(self._features.groups(inputs))
        steps = min(self.epochs * batches_per_epoch(len(features)), self.most_steps)
        self._network = Network([features.shape[1], *self.hidden, power_db.shape[1]])
        self._network.train(features, soft_labels(power_db), steps, self.rate, self.decay)

    def scores(self, inputs: Inputs) -> np.ndarray:
        return self._network.logits(np.hstack(self._features.groups(inputs)))


class UsersPredictor:
    """Anything with `fit(X, y)` and `predict_proba(X)`. A label is a place among the candidates."""

    def __init__(self, name: str, estimator: Any) -> None:
        self._name = name
        self._estimator = estimator

    def learn(self, inputs: Inputs, power_db: np.ndarray) -> None:
        # scikit-learn refuses infinities and NaN, so those get stand-ins from the training data.
        heard = np.isfinite(inputs.heard_db)
        self._floor_db = inputs.heard_db[heard].min() if heard.any() else 0.0
        self._centre_m = np.nanmean(inputs.position_m, axis=0)
        best = power_db.argmax(axis=1)
        self._seen = np.unique(best)
        self._candidates = power_db.shape[1]
        fit = functools.partial(self._estimator.fit, self._table(inputs), best)
        call_users_code(f"Fitting the predictor {self._name!r}", fit)

    def scores(self, inputs: Inputs) -> np.ndarray:
        examples = len(inputs.heard_db)
        ask = functools.partial(self._estimator.predict_proba, self._table(inputs))
        answer = self._numbers(call_users_code(f"The predictor {self._name!r}", ask))
        classes = self._classes(answer)
        if answer.shape != (examples, len(classes)):
            raise self._refusal(
                f"the shape {answer.shape}: give {(examples, len(classes))}, with a row for each "
                "sweep and a column for each candidate, or for each of its classes_."
            )
        if not np.isfinite(answer).all():
            what = "NaN" if np.isnan(answer).any() else "an infinity"
            row = np.isfinite(answer).all(axis=1).argmin()
            raise self._refusal(f"{what}, first in row {row}: give finite numbers.")
        scores = np.full((examples, self._candidates), answer.min(initial=0))
        scores[:, classes] = answer
        return scores

    def _table(self, inputs: Inputs) -> np.ndarray:
        heard_db = np.where(np.isneginf(inputs.heard_db), self._floor_db, inputs.heard_db)
        position_m = np.where(np.isnan(inputs.position_m), self._centre_m, inputs.position_m)
        return np.hstack([heard_db.reshape(len(heard_db), -1), position_m])

    def _numbers(self, answer: Any) -> np.ndarray:
        try:
            return np.asarray(answer).astype(np.float64, casting="same_kind")
        except (TypeError, ValueError):
            raise self._refusal(f"a {type(answer).__name__}: give an array of numbers.") from None

    def _classes(self, answer: np.ndarray) -> np.ndarray:
        """The candidate of each column."""
        every = np.arange(self._candidates)
        if (stated := getattr(self._estimator, "classes_", None)) is None:
            return self._seen if answer.shape[1:] == self._seen.shape else every
        classes = np.ravel(stated)
        if not np.isin(classes, every).all() or len(np.unique(classes)) < len(classes):
            raise InputError(
                f"The predictor {self._name!r} has classes_ that are not labels of its `fit`: "
                f"list each once, as a whole number from 0 to {self._candidates - 1}."
            )
        return classes.astype(np.int64)

    def _refusal(self, what: str) -> InputError:
        return InputError(f"`predict_proba` of the predictor {self._name!r} returned {what}")


SHIPPED: dict[str, type[Predictor]] = {"prior": Prior, "knn": NearestNeighbours, "mlp": Perceptron}


def name_of(predictor: Any) -> str:
    if isinstance(predictor, str | Path):
        return str(predictor)
    return getattr(predictor, "__name__", type(predictor).__name__)


def find_predictor(given: Any) -> Predictor:
    """From a name, "module:Class", "file.py:Class", a class, a function that makes one, or one."""
    name = name_of(given)
    if isinstance(given, str | Path):
        if name in SHIPPED:
            return SHIPPED[name]()
        if not names_code(name):
            raise InputError(
                f"Unknown predictor {name!r}. Choose from: {', '.join(SHIPPED)}; or give "
                "module:Class or file.py:Class."
            )
        given = load_member(name, "predictors", "predict_proba")
    if isinstance(given, type) or (callable(given) and not hasattr(given, "fit")):
        given = call_users_code(f"Making the predictor {name!r}", given)
    if not all(callable(getattr(given, method, None)) for method in ("fit", "predict_proba")):
        raise InputError(
            f"{name!r} is not a predictor: it needs `fit(X, y)` and `predict_proba(X)`, as "
            "scikit-learn's classifiers have."
        )
    return UsersPredictor(name, given)
