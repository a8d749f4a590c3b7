"""Logs whose weaker beams were decoded to the upper edge of their step."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_gym import InputError, Radio, estimate_direction, fan

BEAMS = fan(8, 0.0, 8, 0.25)


def decoded(top_db, codes, edge_db):
    """The strongest beam is the fifth. Code k spans 2k to 2k + 2 dB below it."""
    powers = np.zeros(8)
    powers[4] = 10 ** (top_db / 10)
    powers[[5, 6, 7]] = 10 ** ((top_db - 2 * np.array(codes) - edge_db) / 10)
    return powers


@given(
    st.integers(-10, 30),
    st.floats(-0.49, 0.49),
    st.lists(st.integers(0, 15), min_size=3, max_size=3),
    st.sampled_from(["ts-38.133", "openairinterface"]),
)
def test_the_same_codes_give_the_same_belief_in_either_convention(top_db, noise_db, codes, name):
    ours = estimate_direction(BEAMS, decoded(top_db, codes, 2))
    theirs = estimate_direction(BEAMS, decoded(top_db + noise_db, codes, 0), convention=name)
    np.testing.assert_array_equal(theirs.belief, ours.belief)


def test_naming_the_convention_of_a_log_improves_the_aim():
    radio = Radio()
    weights = np.array([beam.weights(radio) for beam in BEAMS])
    errors = {"lower-edge": [], "ts-38.133": []}
    for direction in np.linspace(-0.6, 0.6, 101):
        response = np.exp(1j * np.pi * (np.arange(64) - 31.5) * direction) / 8
        true_db = 30 + 20 * np.log10(np.abs(weights @ response.conj()) + 1e-9)
        top_db = np.round(true_db.max())
        codes = np.clip((top_db - true_db) // 2, 0, 15)
        log = 10 ** ((top_db - 2 * codes) / 10) * (true_db >= np.sort(true_db)[-4])
        log[true_db.argmax()] = 1.001 * 10 ** (top_db / 10)
        for name, found in errors.items():
            found.append(abs(estimate_direction(BEAMS, log, convention=name).aim - direction))
    assert np.mean(errors["ts-38.133"]) < 0.8 * np.mean(errors["lower-edge"])


def test_an_unknown_convention_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"ts-38\.133"):
        estimate_direction(BEAMS, decoded(0, [1, 2, 3], 0), convention="5g")
