import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_gym.physics._blockage import screen_amplitude
from plain_routes import C, past_screen


@pytest.mark.parametrize(
    ("width_m", "beside_m", "ends_m", "carrier_hz", "loss_db"),
    [
        (0.3, 0, (5, 5), 60e9, 12.752),
        (0.3, 0.15, (5, 5), 60e9, 5.043),
        (0.3, 0.5, (5, 5), 60e9, 0.206),
        (1.0, 0, (2, 8), 60e9, 24.728),
        (0.3, 0, (5, 5), 28e9, 9.840),
    ],
)
def test_the_loss_is_that_of_the_models_table(width_m, beside_m, ends_m, carrier_hz, loss_db):
    amplitude = screen_amplitude(width_m, beside_m, *ends_m, C / carrier_hz)
    assert -20 * math.log10(amplitude) == pytest.approx(loss_db, abs=0.001)


@given(st.floats(0.01, 30), st.floats(-5, 5), st.floats(-5, 25), st.floats(1e-3, 0.1))
def test_one_arctangent_gives_the_sum_over_both_edges(width_m, beside_m, before_m, wavelength_m):
    expected = past_screen((0, 0), (20, 0), (before_m, beside_m, width_m), wavelength_m)
    amplitude = screen_amplitude(width_m, beside_m, before_m, 20 - before_m, wavelength_m)
    assert amplitude == pytest.approx(expected, abs=1e-5)
    assert 0 < amplitude <= 1


def test_the_edge_of_an_endless_screen_halves_the_amplitude():
    assert screen_amplitude(2e6, 1e6, 5, 5, 0.005) == pytest.approx(0.5, abs=1e-4)
