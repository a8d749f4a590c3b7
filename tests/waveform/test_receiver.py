"""The receiver inside the environments."""

import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import mmw_gym
from mmw_gym import Beam, InputError, Probe, Radio, TwoBitCodebook
from mmw_gym.physics._beam_records import prepared_beams
from mmw_gym.physics._bounds import placed_link
from mmw_gym.physics._paths import trace
from mmw_gym.physics._radio import radio_record
from mmw_gym.receivers.waveform import _recording
from mmw_gym.receivers.waveform._synthesis import synthesise
from waveform.sampled_signals import clean, covering_beams, traced

SMALL = {"tx_antennas": 16, "rx_antennas": 8, "symbols": 16}
PROBE = Probe(covering_beams(4))


def make(receiver="waveform", **keywords):
    return gym.make("mmw_gym/BeamSelectionExact-v0", receiver=receiver, **keywords).unwrapped


def report_after(env, probes, seed=0, **options):
    env.reset(seed=seed, options=options)
    for probe in probes:
        env.step(probe)
    return env.report


def test_samples_are_the_documented_signal_plus_white_unit_noise():
    radio = Radio(tx_antennas=9, rx_antennas=50, symbols=200, nominal_range_m=1000)
    beams, record = [Beam(4, 0.3), TwoBitCodebook(radio).level(8)[5]], radio_record(radio)
    links = placed_link((5, 2), 0.7, [(2, -3)])
    paths = links.paths[0].view(np.recarray)
    trace(record, links.summary.view(np.recarray)[0], paths)
    samples, room = np.empty((2, 50, 200), complex), np.empty(250, complex)
    for index in range(2):
        sent = prepared_beams(radio, beams)[1]
        synthesise(record, np.uint64(5), links.paths[0], sent, index, samples[index], room)
    noise = samples - clean(radio, beams, traced(radio, (5, 2), 0.7, [(2, -3)]))
    assert stats.kstest(noise.view(float).ravel() * math.sqrt(2), "norm").pvalue > 0.01
    assert (
        stats.kstest(np.abs(np.fft.fftn(noise, norm="ortho").ravel()) ** 2, "expon").pvalue > 0.01
    )


def test_a_strong_links_report_agrees_with_the_coherent_receivers():
    radio, place = (
        {"nominal_range_m": 1000},
        {"rx": (6, 1.5), "orientation": -2.0, "scatterers": []},
    )
    probes = [PROBE, Probe([Beam(16, u) for u in (0.2, 0.3, 0.4)])]
    ours, theirs = (
        report_after(make(name, radio=radio), probes, **place) for name in ("waveform", "coherent")
    )
    assert ours.has_position
    for name in "position_m", "orientation_rad", "aod_rad", "aim":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=0.02), name
    for name in "rsps", "aod_std_rad", "aim_std", "aim_snr":
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=0.15), name
    assert ours.covariance.diagonal() == pytest.approx(theirs.covariance.diagonal(), rel=0.15)
    assert np.abs(ours.belief - theirs.belief).sum() < 0.1


@pytest.mark.parametrize("orientation_rad", [0.3, 1.2, 3.0, -2.2])
def test_each_path_is_told_its_own_side_of_the_array(orientation_rad):
    env = make(radio={"nominal_range_m": 1000})
    report = report_after(env, [PROBE], rx=(6, 0), orientation=orientation_rad, scatterers=[(8, 3)])
    assert report.orientation_rad == pytest.approx(orientation_rad, abs=0.01)
    assert report.paths[1].scatterer_m == pytest.approx((8, 3), abs=0.1)


def test_the_belief_follows_the_strongest_path_and_the_position_the_earliest():
    env = make(radio={"nominal_range_m": 100, "bandwidth_hz": 1e9})
    report = report_after(env, [PROBE], rx=(4, -1), orientation=2.5, scatterers=[(0.3, 0.4)])
    assert report.aim == pytest.approx(0.8, abs=0.02)
    assert report.position_m == pytest.approx((4, -1), abs=0.1)


def test_the_ellipse_holds_the_truth_in_nine_of_ten_episodes():
    env, generator, inside = make(radio={"nominal_range_m": 100}), np.random.default_rng(5), 0
    for seed in range(400):
        rx = generator.uniform((2, -3), (6, 3))
        report = report_after(env, [PROBE], seed, rx=rx, scatterers=[(5, 5)])
        error_m = report.position_m - rx
        inside += error_m @ np.linalg.solve(report.covariance[:2, :2], error_m) < -2 * math.log(0.1)
    assert 0.85 < inside / 400 < 0.95


def test_before_a_detection_the_belief_is_already_informed():
    radio, rx = Radio(**SMALL), (6.0, 2.0)
    env, cell = make(radio=radio), np.abs(radio.belief_directions - 2 / math.hypot(*rx)).argmin()
    reports = [report_after(env, [PROBE], seed, rx=rx, scatterers=[]) for seed in range(200)]
    searching = [report for report in reports if not report.has_position]
    assert len(searching) > 100
    assert np.mean([math.log(report.belief[cell] * 64) for report in searching]) > 0.1
    for report in searching:
        assert report.belief.sum() == pytest.approx(1, abs=1e-5)
        assert report.belief[round((report.aim + 1) * 32) % 64] > 0.95 * report.belief.max()
        assert report.paths == ()
        assert math.pi**2 < report.covariance.diagonal().min() < math.inf


def test_belief_greedy_scores_as_on_coherent_within_three_metres():
    keywords = {"episodes": 200, "distance_m": (1, 3)}
    ours, theirs = (
        mmw_gym.evaluate("belief-greedy", receiver=name, **keywords).policies["belief-greedy"]
        for name in ("waveform", "coherent")
    )
    assert ours["score"] == pytest.approx(theirs["score"], abs=0.05)


@pytest.mark.parametrize(
    "keywords",
    [
        {"scenario": "street-canyon", "radio": {"rx_antennas": 16}},
        {"radio": SMALL | {"rx_antennas": 1}},
        {"radio": {"tx_antennas": 2, "rx_antennas": 3, "symbols": 11}},
        {"radio": SMALL | {"tx_antennas": 13, "spacing_wavelengths": 0.05}},
        {"radio": SMALL | {"spacing_wavelengths": 1, "nominal_range_m": 100}},
        {"radio": SMALL | {"nominal_range_m": 1e5, "followed_paths": 1}},
        {"radio": SMALL | {"nominal_range_m": 1e5}, "codebook": "two-bit"},
        {"radio": SMALL | {"nominal_range_m": 1e-3}, "frame": 400},
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_random_fans_always_get_an_observation_within_the_space(keywords):
    env = gym.make("mmw_gym/BeamSelection-v0", receiver="waveform", **keywords)
    env.reset(seed=6)
    env.action_space.seed(6)
    for _ in range(60):
        observation, _, ended, _, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        report = env.unwrapped.report
        assert np.isfinite([*report.rsps, *report.covariance.flat, report.aim_snr]).all()
        assert np.linalg.eigvalsh(report.covariance).min() > -1e-9 * report.covariance.max()
        if ended:
            env.reset()


def _observations(episodes, threads):
    keywords = {"receiver": "waveform", "radio": SMALL, "threads": threads}
    envs = gym.make_vec("mmw_gym/BeamSelection-v0", episodes, **keywords)
    envs.reset(seed=7)
    fans = np.random.default_rng(7).integers(envs.single_action_space.nvec, size=(20, 6, 3))
    return np.array([envs.step(fan[:episodes])[0] for fan in fans])


def test_an_episode_is_the_same_in_any_batch_on_any_threads_with_any_memory(monkeypatch):
    together = _observations(6, threads=1)
    assert np.array_equal(_observations(1, threads=1), together[:, :1])
    assert np.array_equal(_observations(6, threads=3), together)
    for kept_bytes in 0, 200_000:
        monkeypatch.setattr(_recording, "KEPT_BYTES", kept_bytes)
        assert np.array_equal(_observations(6, threads=2), together)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike(clone):
    env = make(distance_m=(1, 3))
    report_after(env, [PROBE])
    twin = clone(env)
    for each in env, twin:
        each.step(Probe([Beam(8, 0.1)]))
    assert env.report.has_position
    assert np.array_equal(twin.report.covariance, env.report.covariance)


def test_a_link_beyond_the_window_of_delays_is_warned_of():
    with pytest.warns(UserWarning, match="190.4 m"):
        report_after(make(), [PROBE], rx=(200, 0), scatterers=[])


@pytest.mark.parametrize(("symbols", "message"), [(1, "at least 2"), (10_000, "too many samples")])
def test_a_radio_that_cannot_be_sampled_is_refused(symbols, message):
    with pytest.raises(InputError, match=message):
        make(radio={"symbols": symbols})
