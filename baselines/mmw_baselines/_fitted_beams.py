"""The check that a script which learns from measured sweeps is playing what it learnt from."""

import numpy as np

from mmw_gym import Beam, Context, InputError


def fitted_beams(script: str, directions: np.ndarray | None, context: Context) -> tuple[Beam, ...]:
    """The measured beams, given the directions that `fit` saw, or None if it was not called."""
    if directions is None:
        raise InputError(
            f"{script} learns from measured sweeps. Give --sweeps PATH, or sweeps= in Python. "
            'In a loop of your own, call fit(sweeps.part("train")) first.'
        )
    beams = context.beams or ()
    if len(beams) != len(directions):
        raise InputError(
            f"{script} was fitted to {len(directions)} measured beams, and this episode has "
            f"{len(beams)}. Play the site that it was fitted to."
        )
    return beams
