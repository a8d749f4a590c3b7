"""Measured sweeps as episodes: what they pay, and what they keep from a policy."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import load_file

import mmw_agents
from mmw_gym import Beam, Commit, InputError, Probe, evaluate, load_sweeps, play
from sweeps.sites import flat, road, table_text, without_fixes

ARRAYS = road()
SITE = load_sweeps(ARRAYS)
TESTED = np.isin(ARRAYS["route"], (3, 7))
ABOVE_FLOOR = ARRAYS["power"] - ARRAYS["power"].min(axis=1, keepdims=True)
SNR = ABOVE_FLOOR / np.median(ABOVE_FLOOR.max(axis=1))


class Fixed:
    """Probes the same beams in each frame, if any, and commits one."""

    def __init__(self, commit, probe=()):
        self.commit, self.probe, self.fitted = commit, probe, []

    def fit(self, sweeps):
        self.fitted.append(sweeps)

    def reset(self, context):
        self.beams = context.beams

    def act(self, report):
        if self.probe and not report.beams:
            return Probe([self.beams[beam] for beam in self.probe])
        return Commit(self.beams[self.commit])


def test_the_score_is_the_share_of_the_best_measured_beams_data():
    result = evaluate({"it": Fixed(6, probe=(1, 2, 3))}, sweeps=ARRAYS)
    snr = SNR[TESTED].reshape(2, 12, 16)
    shares = np.log1p(snr[..., 6]).sum(axis=1) / np.log1p(snr.max(axis=2)).sum(axis=1)
    assert result.episodes["it"]["score"] == pytest.approx((1 - 6 / 200) * shares)
    assert result.policies["it"]["top1"] == pytest.approx(np.mean(snr.argmax(axis=2) == 6))
    assert result.settings["sweeps"]["digest"] == SITE.describe()["digest"]


def test_sweep_probes_every_measured_beam():
    result = evaluate("sweep", sweeps=load_sweeps(SITE, median_snr_db=30)).policies["sweep"]
    assert result["transactions"] == 16 + 2 + 1
    assert result["score"] == pytest.approx(1 - 19 / 200, abs=0.002)


@given(st.integers(2, 64), st.floats(-0.999, 0.999))  # the two ends are one beam
def test_any_beam_becomes_the_nearest_in_direction_whatever_its_width(antennas, direction):
    env = gym.make("mmw_gym/BeamTrackingExact-v0", sweeps=SITE, split="test")
    env.reset(seed=0, options={"route": 0})
    nearest = np.abs(np.sin(np.radians(np.linspace(-45, 45, 16))) - direction)
    snr = SNR[TESTED][:12]
    share = env.step(Commit(Beam(antennas, direction)))[1] / (1 - 1 / 200)
    expected = np.log1p(snr[0, nearest < nearest.min() + 1e-12]) / np.log1p(snr.max(axis=1)).sum()
    assert np.isclose(share, expected).any()


@pytest.mark.filterwarnings("ignore:.*Sweeps with")
def test_a_frame_s_first_report_has_its_fix_and_its_time():
    arrays = road(facing_deg=90)
    arrays["rx_x"][25], arrays["power"][27, 0] = np.nan, np.nan
    site = load_sweeps(arrays, tx_azimuth_rad=np.pi / 2, bearing_std_rad=0.1)
    reports = [step.report for step in play(Fixed(0), sweeps=site).steps]
    assert [report.has_position for report in reports] == [frame != 1 for frame in range(11)]
    assert [report.time_s for report in reports[:5]] == pytest.approx([0, 0.1, 0.2, 0.4, 0.5])
    ahead_m = np.array([arrays["rx_y"][26] + 50, 100 - arrays["rx_x"][26]])
    assert reports[2].position_m == pytest.approx(ahead_m)
    assert reports[2].covariance[:2, :2] == pytest.approx(0.01 * (ahead_m @ ahead_m) * np.eye(2))


@pytest.mark.filterwarnings("ignore:.*predict the best beam poorly")
def test_no_unprobed_beam_s_power_reaches_a_report():
    def reports(power):
        site = load_sweeps(ARRAYS | {"power": power}, noise_floor=1, **pinned)
        steps = play(Fixed(9, probe=(4, 5, 6)), sweeps=site).steps
        return pickle.dumps([dataclasses.astuple(step.report) for step in steps])

    pinned, power = SITE.describe()["orientation"], ARRAYS["power"].copy()
    # The site's scale is a median, which the other routes hold in place.
    power[48:], route = 1 + 100 * np.eye(16)[3], slice(24, 36)
    power[:12] = power[-1]
    unprobed, probed = power.copy(), power.copy()
    others = np.setdiff1d(range(16), (4, 5, 6, 9))
    unprobed[route, others] = np.random.default_rng(0).uniform(1, 90, (12, 12))
    probed[route, 5] += 20
    assert reports(unprobed) == reports(power) != reports(probed)


def test_fit_is_called_once_with_the_training_routes_alone():
    policy = Fixed(0)
    evaluate(policy, sweeps=SITE, split="all")
    (seen,) = policy.fitted
    assert seen.route_labels == ("1", "2", "4", "5", "6", "8")
    assert seen.snr == pytest.approx(SNR[~TESTED])


@pytest.mark.parametrize("env_id", ["BeamTracking-v0", "BeamTrackingExact-v0"])
def test_an_environment_plays_stretches_of_training_routes_alone(env_id):
    env = gym.make(f"mmw_gym/{env_id}", sweeps=SITE, frames=4)
    check_env(env.unwrapped, skip_render_check=True)
    beam, first = Beam(64, SITE.directions[7]), set()
    for seed in range(200):
        env.reset(seed=seed)
        first.add(int(np.abs(SNR[:, 7] - env.unwrapped.truth.snr(beam)).argmin()))
    assert first <= {row for row in np.flatnonzero(~TESTED) if row % 12 <= 8}
    assert len(first) > 45  # of 54


def test_the_test_routes_change_an_agent_s_score_but_not_its_weights(tmp_path):
    pytest.importorskip("sb3_contrib")

    def trained(name, arrays):
        config = {"envs": 8, "layers": [8], "checkpoints": 1}
        result = mmw_agents.train(tmp_path / name, steps=512, config=config, sweeps=arrays)
        weights = load_file(tmp_path / name / "agent.safetensors")
        return {key: it.tobytes() for key, it in weights.items()}, result.policies["position-knn"]

    # Rolled powers keep the site's scale, which is a median over all routes.
    power = np.where(TESTED[:, None], np.roll(ARRAYS["power"], 5, axis=1), ARRAYS["power"])
    weights, knn = trained("first", ARRAYS)
    same, worse = trained("second", ARRAYS | {"power": power, "rx_x": ARRAYS["rx_x"] + TESTED})
    assert same == weights
    assert worse["score"] < knn["score"] / 2


@pytest.mark.filterwarnings("ignore:.*carry no data")
def test_a_route_that_is_wholly_below_the_floor_is_skipped():
    power = ARRAYS["power"].copy()
    power[24:36] /= 100
    power[73] /= 100
    result = evaluate("sweep", sweeps=load_sweeps(ARRAYS | {"power": power}, noise_floor=1))
    assert result.episodes["sweep"]["frames"].tolist() == [12]
    assert 0.8 < result.policies["sweep"]["score"] <= 1 - 19 / 200


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"receiver": "coherent"}, "needs paths"),
        ({"radio": {"spacing_wavelengths": 1}}, "cannot tell the ends"),
        ({"split": "val"}, "has no val routes"),
    ],
)
def test_what_sweeps_cannot_play_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        evaluate("sweep", sweeps=SITE, **keywords)


def test_the_command_says_each_assumption_once(mmw_gym_command, tmp_path):
    arrays = without_fixes(road())
    arrays["power"][3, 3] = np.nan
    (tmp_path / "s.csv").write_text(table_text(flat(arrays)))
    run = mmw_gym_command("evaluate sweep --sweeps s.csv --split-by sweep --test-share 0.4 --json")
    assert run.err.count("missing powers") == 1
    assert run.json["settings"]["episodes"] == 38
    assert "missing powers" in run.json["settings"]["sweeps"]["notes"][0]
