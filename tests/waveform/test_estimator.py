"""The estimator on signals that are written out from the documented formula."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_gym import Beam, InputError, Radio, bounds
from mmw_gym.receivers.waveform._estimator import estimate_position
from waveform.sampled_signals import (
    LIGHT_M_S,
    Path,
    clean,
    covering_beams,
    noisy,
    side_of,
    traced,
)

SMALL = {"tx_antennas": 16, "rx_antennas": 16, "symbols": 32}
STRONG = Radio(**SMALL, bandwidth_hz=500e6, nominal_range_m=100)
BEAMS = covering_beams(4)
ELLIPSE_90 = -2 * math.log(0.1)


def estimates(radio, paths, trials, beams=BEAMS, **options):
    generator, samples = np.random.default_rng(1), clean(radio, beams, paths)
    return [
        estimate_position(noisy(samples, generator), beams, radio, behind=side_of(paths), **options)
        for _ in range(trials)
    ]


def without_noise(radio, paths, beams=BEAMS, **options):
    samples = clean(radio, beams, paths)
    options = {"noise_power": 1e-6, "behind": side_of(paths)} | options
    return estimate_position(samples, beams, radio, **options)


@pytest.mark.parametrize(
    ("radio", "scatterers"),
    [(Radio(nominal_range_m=40), []), (STRONG, []), (STRONG, [(4.6, -0.4)])],
    ids=["default arrays", "line of sight", "scatterer"],
)
def test_errors_are_at_the_bounds_and_the_ellipse_holds_nine_in_ten(radio, scatterers):
    rx, orientation_rad = (4.0, -1.0), 2.3
    found = estimates(radio, traced(radio, rx, orientation_rad, scatterers), 1000)
    bound = bounds(rx, BEAMS, orientation_rad=orientation_rad, scatterers=scatterers, radio=radio)
    errors_m = np.array([each.position_m - rx for each in found])
    turns_rad = np.array([each.orientation_rad - orientation_rad for each in found])
    assert math.sqrt(np.sum(errors_m**2) / len(found)) == pytest.approx(bound.peb_m, rel=0.1)
    assert math.sqrt(np.mean(turns_rad**2)) == pytest.approx(bound.reb_rad, rel=0.1)
    inverses = np.linalg.inv([each.covariance[:2, :2] for each in found])
    assert (
        0.85 < np.mean(np.einsum("ti,tij,tj->t", errors_m, inverses, errors_m) < ELLIPSE_90) < 0.95
    )


def test_covariance_is_the_bound_and_a_scatterer_shrinks_it():
    rx, scatterers = (4.0, -1.0), [(4.6, -0.4)]
    paths = traced(STRONG, rx, 0.4, scatterers)
    with_it, free = (
        without_noise(STRONG, paths, noise_power=1, single_bounce=flag) for flag in (True, False)
    )
    bound = bounds(rx, BEAMS, orientation_rad=0.4, scatterers=scatterers, radio=STRONG)
    assert math.sqrt(with_it.covariance[:2, :2].trace()) == pytest.approx(bound.peb_m, rel=0.03)
    assert math.sqrt(with_it.covariance[2, 2]) == pytest.approx(bound.reb_rad, rel=0.03)
    assert math.sqrt(free.covariance[2, 2]) > 1.25 * bound.reb_rad
    assert [path.scatterer_m for path in free.paths] == [None, None]


@pytest.mark.parametrize("spacing", [0.05, 0.3, 0.5, 0.8, 1.0])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    tx_antennas=st.integers(4, 21),
    rx_antennas=st.integers(2, 13),
    symbols=st.integers(2, 23),
    shares=st.tuples(st.floats(0.05, 0.7), st.floats(-0.9, 0.9), st.floats(-0.9, 0.9)),
    behind=st.booleans(),
)
@pytest.mark.filterwarnings("ignore:A beam.s direction")  # a close spacing has a long period
def test_any_radio_recovers_a_noise_free_path(
    tx_antennas, rx_antennas, symbols, spacing, shares, behind
):
    sizes = {"tx_antennas": tx_antennas, "rx_antennas": rx_antennas, "symbols": symbols}
    radio = Radio(**sizes, spacing_wavelengths=spacing)
    widest = min(1, 0.5 / spacing)
    aod_rad, aoa_rad = (math.asin(share * widest) for share in shares[1:])
    aoa_rad = math.pi - aoa_rad if behind else aoa_rad
    path = Path(shares[0] * symbols / radio.bandwidth_hz, aod_rad, aoa_rad, 30 - 40j)
    beams = [Beam(4, beam.direction / (2 * spacing)) for beam in BEAMS]
    found = without_noise(radio, [path], beams)
    place = path.delay_s * LIGHT_M_S * np.array([math.cos(aod_rad), math.sin(aod_rad)])
    assert found.position_m == pytest.approx(place, abs=2e-3)
    turn_rad = found.orientation_rad - (math.pi + aod_rad - aoa_rad)
    assert math.remainder(turn_rad, math.tau) == pytest.approx(0, abs=1e-3)
    assert [each.gain for each in found.paths] == pytest.approx([path.gain], rel=1e-3)


def test_an_unknown_number_of_scatterers_is_found_earliest_path_first():
    scatterers = [(0.3, 0.4), (6.0, -4.0), (2.0, 5.0)]  # the first outshines the line of sight
    paths = traced(STRONG, (4.0, -1.0), 0.4, scatterers)
    assert abs(paths[1].gain) > abs(paths[0].gain)
    found = without_noise(STRONG, paths)
    assert found.position_m == pytest.approx((4, -1), abs=1e-3)
    assert found.paths[0].scatterer_m is None
    located = np.array([path.scatterer_m for path in found.paths[1:]])
    assert located == pytest.approx(np.array(scatterers), abs=1e-2)


def test_paths_in_one_cell_are_told_apart_by_their_aods():
    paths = [Path(2e-8, 0.5, 0.1, 20), Path(2.05e-8, -0.4, 0.12, 10j)]
    found = without_noise(STRONG, paths)
    assert [path.aod_rad for path in found.paths] == pytest.approx([0.5, -0.4], abs=1e-3)


def test_a_path_that_fits_no_single_bounce_gets_no_scatterer_and_does_no_harm():
    direct, bounced = traced(STRONG, (4.0, -1.0), 0.4, [(4.6, -0.4)])
    found = without_noise(STRONG, [direct, bounced._replace(aod_rad=0.1)], noise_power=1)
    assert found.paths[1].scatterer_m is None
    assert found.position_m == pytest.approx((4, -1), abs=0.01)


def test_an_early_false_alarm_does_not_take_the_place_of_the_line_of_sight():
    paths = traced(STRONG, (15.0, 3.0), 3.0)
    found = estimates(STRONG, paths, 200, false_alarm_rate=0.2)
    assert sum(min(path.delay_s for path in each.paths) < 4e-8 for each in found) > 10
    assert max(math.dist(each.position_m, (15, 3)) for each in found) < 2


def test_a_delay_beyond_the_window_wraps():
    window_m = STRONG.symbols * LIGHT_M_S / STRONG.bandwidth_hz
    found = without_noise(STRONG, traced(STRONG, (window_m + 3, 0), 3.0))
    assert found.position_m == pytest.approx((3, 0), abs=1e-3)


def test_noise_does_not_wrap_a_short_path_to_the_far_end():
    radio = Radio(**SMALL)
    found = estimates(radio, [Path(1e-12, 0.2, 0.1, 5)], 50)
    assert max(each.paths[0].delay_s for each in found) < 0.2 / radio.bandwidth_hz


def test_one_beam_gives_a_range_and_admits_that_it_gives_no_aod():
    found = without_noise(STRONG, traced(STRONG, (4.0, 1.0), 3.0), [Beam(2, 0.0)], noise_power=1)
    assert math.hypot(*found.position_m) == pytest.approx(math.hypot(4, 1), abs=0.01)
    assert found.aod_std_rad > 0.3


def test_beams_that_fit_two_directions_give_a_wide_deviation_however_strong():
    ends = np.zeros((2, 16))
    ends[0, 6] = ends[1, 8] = 1  # a wavelength apart: u and u - 1 look alike
    direct = np.exp(-1j * np.pi * (np.arange(16) - 7.5) * 0.25)
    samples = 30 * (ends @ direct)[:, None, None] * np.ones((16, 32)) / 16
    assert estimate_position(samples, ends, STRONG).aod_std_rad > 0.5


def test_one_receive_antenna_gives_a_position_and_no_orientation():
    radio = Radio(**SMALL | {"rx_antennas": 1})
    found = without_noise(radio, traced(radio, (4.0, 1.0), 1.0))
    assert found.position_m == pytest.approx((4, 1), abs=1e-2)
    assert found.covariance[2, 2] > math.pi**2


def test_weights_and_units_of_the_users_own_give_the_same_position():
    paths = traced(STRONG, (4.0, 1.0), 3.0)
    samples = noisy(clean(STRONG, BEAMS, paths), np.random.default_rng(2))
    usual = estimate_position(samples, BEAMS, STRONG)
    weights = np.asfortranarray([7 * beam.weights(STRONG) for beam in BEAMS])
    own = estimate_position(np.asfortranarray(samples * 1e-9), weights, STRONG, noise_power=1e-18)
    assert own.position_m == pytest.approx(usual.position_m, abs=1e-6)
    assert own.covariance == pytest.approx(usual.covariance, rel=1e-4)
    assert own.paths[0].gain * 7e9 == pytest.approx(usual.paths[0].gain)


def test_silence_gives_no_position_and_a_wide_finite_covariance():
    found = estimate_position(np.zeros((4, 16, 32)), BEAMS, STRONG)
    assert not found.has_position
    assert found.paths == ()
    assert np.isfinite(found.covariance).all()
    assert found.covariance.diagonal().min() > math.pi**2


@pytest.mark.filterwarnings("error")
def test_crowded_paths_of_any_strength_give_a_finite_estimate_and_a_valid_covariance():
    for seed in range(300):
        random = np.random.default_rng(seed)
        radio = Radio(tx_antennas=8, rx_antennas=random.integers(1, 9), symbols=6)
        beams = [Beam(random.integers(2, 9), random.uniform(-1, 1)) for _ in range(1 + seed % 4)]
        centre = random.uniform([0, -1.6, -3.2], [5e-8, 1.6, 3.2])
        spread, size = 10 ** random.uniform([-4, 0], [0, 9])
        places = centre + spread * random.normal(size=(seed % 7, 3)) * [1e-8, 1, 1]
        paths = [Path(*place, size * complex(*random.normal(size=2))) for place in places]
        found = estimate_position(noisy(clean(radio, beams, paths), random), beams, radio)
        assert np.isfinite([*found.position_m, *(path.gain for path in found.paths)]).all()
        assert np.linalg.eigvalsh(found.covariance).min() > -1e-9 * found.covariance.max()


def _with(value):
    samples = np.zeros((4, 16, 32), complex)
    samples[1, 2, 3] = value
    return samples


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samples": np.zeros((4, 32, 16))}, r"shape \(4, 32, 16\), but \(4, 16, 32\) is needed"),
        ({"samples": np.zeros((16, 32))}, "beams, receive antennas, symbols"),
        ({"samples": [[1, 2], [3]]}, "array of numbers"),
        ({"samples": "samples.npy"}, "array of numbers"),
        ({"samples": _with(math.nan)}, r"samples\[1, 2, 3\] is .*finite"),
        ({"samples": _with(complex(0, math.inf))}, "finite"),
        ({"samples": _with(1e30)}, "noise_power"),
        ({"beams": []}, "no beams"),
        ({"beams": Beam(4, 0.0)}, "list of Beams"),
        ({"beams": [Beam(32, 0.0)] * 4}, "from 2 to 16"),
        ({"beams": np.ones((4, 8))}, r"\(beams, 16\)"),
        ({"beams": np.zeros((4, 16))}, "not all zero"),
        ({"radio": {"symbols": 32}}, "give a Radio"),
        ({"radio": Radio(symbols=1)}, "at least 2"),
        ({"noise_power": 0}, "noise_power=0"),
        ({"false_alarm_rate": math.nan}, "false_alarm_rate"),
        ({"behind": "front"}, "behind="),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        estimate_position(**{"samples": _with(0), "beams": BEAMS, "radio": STRONG} | change)
