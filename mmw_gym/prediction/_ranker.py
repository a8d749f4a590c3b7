"""A predictor, with the beams that it is shown and those that it ranks."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mmw_gym.data.sweeps._sweeps import Sweeps
from mmw_gym.prediction._beam_sets import checked_form, chosen_beams
from mmw_gym.prediction._examples import Inputs, later_sweeps, recent_sweeps
from mmw_gym.prediction._predictors import find_predictor
from mmw_gym.support._errors import InputError
from mmw_gym.support._settings import Settings

_USUAL_SPACING = 4  # of the measured beams, where none are broadcast


class _Sight(Settings):
    position: bool
    history: int = Field(ge=0, le=1000)
    ahead: int = Field(ge=0)


class BeamRanker:
    """Ranks the candidate beams from the measured ones. `predict` and `TopK` both use it.

    Its arguments are those of `predict`. Beams are numbered as the columns of `Sweeps.power_db`.

    Attributes:
        measured: once it is fitted, the beams whose powers it sees.
        candidates: and those that it ranks, in rising order.
    """

    measured: np.ndarray
    candidates: np.ndarray

    def __init__(
        self,
        predictor: Any,
        measured: Any = None,
        candidates: Any = None,
        *,
        position: bool = False,
        history: int = 0,
        ahead: int = 0,
    ) -> None:
        self._sight = _Sight(position=position, history=history, ahead=ahead)
        self._measured = None if measured is None else checked_form("measured", measured)
        self._candidates = None if candidates is None else checked_form("candidates", candidates)
        if self._candidates == []:
            raise InputError("candidates names no beam, so there is nothing to rank. Leave it out.")
        if self._measured == [] and not position:
            raise InputError(
                "measured names no beam, so a predictor would see nothing. Name some, or set "
                "position (--position)."
            )
        if self._measured == [] and history:
            raise InputError("history does not apply here: no beam is measured. Leave it out.")
        self._predictor = find_predictor(predictor)
        self._is_fitted = False

    def fit(
        self, sweeps: Sweeps, measure: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Self:
        """Learn from the training routes, and from no others.

        Args:
            sweeps: a site, or its training part.
            measure: from the measured beams' linear SNRs, a row for each sweep, to what a report
                would say of them. The predictor then sees that, and not the source's powers.
        """
        training = sweeps.part("train")
        self._choose_beams(training)
        now, later = self._examples(training)
        if measure is None or not len(self.measured):
            heard_db = training.power_db[:, self.measured]
        else:
            snr = training.snr[:, ::-1] if training._orientation.reverse_beams else training.snr
            with np.errstate(divide="ignore"):
                heard_db = 10 * np.log10(measure(snr[:, self.measured]))
        if self._sight.position and np.isnan(training.position_m[now]).all():
            raise InputError(
                f"position is set, but the training routes of {sweeps.source} have no positions, "
                "or hide_position hides them. Leave it out."
            )
        labels_db = training.power_db[np.ix_(later, self.candidates)]
        self._predictor.learn(self._inputs(training, now, heard_db), labels_db)
        self._is_fitted = True
        return self

    def rank(self, heard_db: ArrayLike, position_m: ArrayLike | None = None) -> np.ndarray:
        """The candidates for one sweep, the likeliest first.

        Args:
            heard_db: the measured beams' powers, with -inf for one that was not heard. With
                `history`, a row for this sweep and then one for each before it.
            position_m: (x, y), where it is known.
        """
        if not self._is_fitted:
            raise InputError("This predictor has learnt nothing yet. Call `fit(sweeps)` first.")
        heard = np.atleast_2d(np.asarray(heard_db, np.float64))
        shape = self._sight.history + 1, len(self.measured)
        if heard.shape != shape or not (heard < np.inf).all():
            raise InputError(f"heard_db must have the shape {shape}, and no NaN or +inf.")
        place_m = np.full(2, np.nan) if position_m is None else np.asarray(position_m, np.float64)
        if place_m.shape != (2,):
            raise InputError(f"position_m={position_m!r} is not allowed: give (x, y).")
        inputs = Inputs(heard[None], place_m[None, : 2 * self._sight.position])
        return self.candidates[ranked(self._predictor.scores(inputs))[0]]

    def _choose_beams(self, sweeps: Sweeps) -> None:
        beams = sweeps._original.beams
        simulation = sweeps._original.simulation
        narrow = beams - (simulation.broadcast_beams if simulation else 0)
        usual = slice(narrow, beams) if narrow < beams else slice(0, beams, _USUAL_SPACING)
        measured = usual if self._measured is None else self._measured
        candidates = slice(narrow) if self._candidates is None else self._candidates
        self.measured = chosen_beams("measured", measured, beams, sweeps.source)
        self.candidates = np.sort(chosen_beams("candidates", candidates, beams, sweeps.source))

    def _examples(self, part: Sweeps) -> tuple[np.ndarray, np.ndarray]:
        """The sweeps to predict from, and those to predict, in which some candidate is heard."""
        routes = f"the {part._part} routes of {part.source}"
        longest = int(np.bincount(part.route).max())
        now, later = later_sweeps(part, self._sight.ahead)
        for name, fits in ("ahead", len(now) > 0), ("history", self._sight.history < longest):
            if not fits:
                raise InputError(
                    f"{name}={getattr(self._sight, name)} is longer than {routes}, whose longest "
                    f"has {longest:,} sweep{'s' * (longest > 1)}. Lower it, or use longer routes."
                )
        heard = np.isfinite(part.power_db[:, self.candidates]).any(axis=1)[later]
        if not heard.any():
            raise InputError(f"No candidate has any signal on {routes}. Choose other candidates.")
        return now[heard], later[heard]

    def _inputs(self, part: Sweeps, now: np.ndarray, heard_db: np.ndarray) -> Inputs:
        """`heard_db` has the measured beams alone, so that no other power can pass."""
        recent = recent_sweeps(part, now, self._sight.history)
        return Inputs(heard_db[recent], part.position_m[now, : 2 * self._sight.position])

    def _scores(self, part: Sweeps, now: np.ndarray) -> np.ndarray:
        return self._predictor.scores(self._inputs(part, now, part.power_db[:, self.measured]))


def ranked(scores: np.ndarray) -> np.ndarray:
    """Each row's places, from the greatest score down. A tie goes to the lower place."""
    return np.argsort(-scores, axis=1, kind="stable")
