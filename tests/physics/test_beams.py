import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plain_model
from episodes import radios, random_beams, seeds
from mmw_gym import Beam, InputError, Radio, TwoBitCodebook
from mmw_gym.numerics._elementary import cispi, cispi32, exp32, log32
from mmw_gym.numerics._jit import kernel
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._beams import half_power_width_rad
from mmw_gym.physics._patterns import beam_response, look_toward, resized
from mmw_gym.physics._snr import best_snr_of_links


@kernel
def _response(radio, beams, u):
    return beam_response(radio, beams[0], resized(radio, look_toward(radio, u), beams[0].antennas))


@kernel
def _elementary(x):
    return cispi(x), exp32(np.float32(-abs(x))), log32(np.float32(abs(x) + 1e-3))


@given(st.floats(-55, 55))
def test_the_polynomials_match_the_c_library(x):
    phasor, exponential, logarithm = _elementary(x)
    assert phasor == pytest.approx(np.exp(1j * np.pi * math.remainder(x, 2)), abs=1e-15)
    assert exponential == pytest.approx(math.exp(np.float32(-abs(x))), rel=4e-6)
    assert logarithm == pytest.approx(math.log(np.float32(abs(x) + 1e-3)), abs=1e-6)


@kernel
def _single_phasor(x):
    return cispi32(np.float32(x))


@given(st.floats(-4, 4, width=32))
def test_the_single_precision_phasor_matches_too(x):
    assert complex(*_single_phasor(x)) == pytest.approx(np.exp(1j * np.pi * x), abs=2e-7)


@given(radios, seeds, st.sampled_from([0, 1e-9, 1e-5, 1e-4, 1e-3, 0.01, 0.37]), st.booleans())
def test_a_response_and_its_derivatives_are_the_sum_over_antennas(radio, seed, apart, grating):
    (beam,) = random_beams(np.random.default_rng(seed), radio, 1)
    u = beam.direction + apart + grating / radio.spacing_wavelengths
    rate = (
        -2j
        * np.pi
        * radio.spacing_wavelengths
        * (np.arange(radio.tx_antennas) - (radio.tx_antennas - 1) / 2)
    )
    a = plain_model.response(radio.tx_antennas, radio.spacing_wavelengths, u)
    terms = a.conj() * plain_model.weights(radio, beam)
    for order, ours in enumerate(_response(*prepared_beams(radio, [beam]), u)):
        scale = np.abs(rate).max() ** order
        assert ours == pytest.approx(np.sum(rate**order * terms), abs=1e-8 * scale)
    np.testing.assert_allclose(beam.weights(radio), plain_model.weights(radio, beam), atol=1e-12)


@pytest.mark.parametrize("antennas", [2, 4, 8, 16, 32, 64])
def test_two_bit_beam_m_points_at_its_direction(antennas):
    for m, beam in enumerate(TwoBitCodebook(Radio()).level(antennas)):
        assert beam.direction == -1 + 2 * m / antennas
        grid = -1 + 2 * np.arange(antennas) / antennas
        assert np.abs(plain_model.pattern(Radio(), beam, grid)).argmax() == m


def test_neighbours_wrap_at_endfire():
    beams = TwoBitCodebook(Radio()).around(0.95, 8)
    assert [beam.direction for beam in beams] == [0.75, -1, -0.75]


def test_the_half_power_width_is_the_patterns_own():
    for angle_rad in 0, 0.7:
        edge_rad = angle_rad + half_power_width_rad(64, angle_rad, 0.5) / 2
        gain = (
            abs(plain_model.pattern(Radio(), Beam(64, math.sin(angle_rad)), math.sin(edge_rad)))
            ** 2
        )
        assert gain == pytest.approx(0.5, abs=0.01)
    assert half_power_width_rad(64, math.pi / 2, 0.5) == pytest.approx(2 * math.sqrt(1.772 / 64))


@given(radios, seeds, st.integers(1, 30), st.sampled_from([0.02, 0.1, 1.0]))
def test_the_best_snr_is_that_of_a_dense_search(radio, seed, count, spread):
    rng = np.random.default_rng(seed)
    u_tx = np.clip(rng.uniform(-1, 1) + spread * rng.uniform(-1, 1, count), -1, 1)
    power = rng.uniform(0.5, 1, count)
    (ours,) = best_snr_of_links(radio, np.array([0]), np.array([count]), u_tx, power)
    assert ours == pytest.approx(plain_model.best_snr(radio, u_tx, np.sqrt(power)), rel=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Radio(tx_antennas=0), "tx_antennas=0 .* at least 2 and at most 1024"),
        (lambda: Radio(bandwidth_hz=math.nan), "bandwidth_hz=nan"),
        (lambda: Radio(antennas=4), "Unknown setting 'antennas'.*tx_antennas"),
        (lambda: Beam(0, 0.0), "0 antennas .* at least 2"),
        (lambda: Beam(4.5, 0.0), "whole number"),
        (lambda: Beam(4, math.nan), "nan.* -1 to 1"),
        (lambda: Beam(6, 0.0, "two-bit"), "power of two"),
        (lambda: Beam(4, 0.0, "dft"), "steered, two-bit"),
        (lambda: Beam(65, 0.0).weights(Radio()), "65 antennas .* from 2 to 64"),
    ],
)
def test_an_impossible_setting_is_named_with_its_range(make, message):
    with pytest.raises(InputError, match=message):
        make()
