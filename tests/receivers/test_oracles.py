import math

import numpy as np
import pytest
from scipy import stats

import plain_model
from episodes import exact_env, one_link
from mmw_gym import Beam, Commit, Probe, Radio

RX, ORIENTATION, SCATTERERS = (4, 1), 0.4, [(3, 6)]
PLACED = {"rx": RX, "orientation": ORIENTATION, "scatterers": SCATTERERS}
BEAMS = [Beam(8, 0.1), Beam(8, 0.35), Beam(4, 1.0, "two-bit"), Beam(5, 0.6)]


def probed(env, seed=0):
    env.reset(seed=seed, options=PLACED)
    env.step(Probe(BEAMS[:2]))
    env.step(Probe(BEAMS[2:]))
    return env.report


@pytest.fixture(scope="module")
def inverse_fisher():
    return plain_model.inverse(
        plain_model.position_fisher(Radio(), BEAMS, RX, ORIENTATION, SCATTERERS)
    )[:3, :3]


def test_ideal_reports_the_truth_and_the_inverse_information(inverse_fisher):
    report = probed(exact_env(receiver="ideal"))
    assert (*report.position_m, report.orientation_rad) == pytest.approx((*RX, ORIENTATION))
    np.testing.assert_allclose(report.covariance, inverse_fisher, rtol=1e-5)
    u_tx = plain_model.geometry(RX, 0, SCATTERERS)[:, 1]
    gains = plain_model.gains(Radio(), RX, SCATTERERS)
    assert report.rsps == pytest.approx(
        [plain_model.snr(Radio(), b, u_tx, gains) for b in BEAMS[2:]]
    )
    assert [path.scatterer_m for path in report.paths] == [None, (3, 6)]


def test_bound_draws_its_errors_from_the_inverse_information(inverse_fisher):
    env = exact_env(receiver="bound")
    reports = [probed(env, seed) for seed in range(2000)]
    x, y, turn = np.transpose([(*r.position_m, r.orientation_rad) for r in reports])
    # The errors are Gaussian in range and angle, so take them to x and y to first order.
    along, across = (
        np.hypot(x, y) / math.hypot(*RX) - 1,
        np.arctan2(y, x) - math.atan2(RX[1], RX[0]),
    )
    moved = complex(*RX) * (along + 1j * across)
    errors = np.column_stack([moved.real, moved.imag, turn - ORIENTATION])
    whitened = np.linalg.solve(np.linalg.cholesky(inverse_fisher), errors.T)
    np.testing.assert_allclose(whitened @ whitened.T / len(errors), np.eye(3), atol=0.1)


@pytest.mark.parametrize("rx", [(3, 1), (1, 12), (25, 0)])
def test_the_belief_is_a_wrapped_gaussian(rx):
    env = exact_env(scenario="los", receiver="ideal")
    env.reset(seed=0, options={"rx": rx})
    env.step(Probe([Beam(2, 0.5), Beam(2, -0.5)]))
    # Two orthogonal 2-antenna beams give u an information of 2 N g^2 (2/Nt) (pi/2)^2.
    std = math.hypot(*rx) / 10 / math.pi
    gaussian = stats.norm(rx[1] / math.hypot(*rx), std)
    density = sum(gaussian.pdf(Radio().belief_directions + 2 * turn) for turn in range(-9, 10))
    np.testing.assert_allclose(env.report.belief, density / density.sum(), atol=1e-6)


@pytest.mark.parametrize("receiver", ["ideal", "bound"])
def test_one_beam_gives_away_neither_aim_nor_position(receiver):
    env = exact_env(scenario="los", receiver=receiver)
    env.reset(seed=0, options={"rx": RX})
    env.step(Probe(BEAMS[:1]))
    assert (env.report.aim, env.report.aod_rad, env.report.has_position) == (0, 0, False)


def test_a_link_with_no_line_of_sight_has_an_aim_but_no_position_bound():
    env = exact_env(channels=one_link([(50, 30, 70, 1, False)]), receiver="ideal")
    env.reset(seed=0)
    env.step(Probe(BEAMS))
    assert (env.report.aim, env.report.has_position) == (pytest.approx(0.5), False)
    info = env.step(Commit(Beam(64, 0.5)))[4]
    assert info["peb_m"] == info["position_error_m"] == math.inf
    assert info["score"] == pytest.approx(1 - 7 / 200)
