"""The search on noise alone, and against brute force."""

import math

import numpy as np
import pytest
from scipy import stats

from mmw_gym import Beam, Radio, TwoBitCodebook
from mmw_gym.receivers.waveform._antenna_sums import empty_antenna_sums
from mmw_gym.receivers.waveform._cells import cells_without
from mmw_gym.receivers.waveform._estimator import estimate_position
from mmw_gym.receivers.waveform._evidence import pooled_evidence
from waveform.sampled_signals import Path, clean, covering_beams, noisy, recorded

SMALL = Radio(tx_antennas=32, rx_antennas=8, symbols=16)
LADDER = [beam for n in (2, 4, 8, 16, 32) for beam in TwoBitCodebook(SMALL).around(0.3, n)]


@pytest.mark.parametrize(
    ("radio", "beams", "rate", "trials"),
    [
        (Radio(), covering_beams(2), 0.1, 1500),
        (SMALL, covering_beams(4), 0.01, 10_000),
        (SMALL, [Beam(8, 0.0)], 0.1, 2000),
        (SMALL, LADDER, 0.1, 2000),
        (SMALL, [Beam(32, step * 1.7 / 32) for step in range(3)], 0.1, 2000),
        (Radio(rx_antennas=1), covering_beams(4), 0.1, 2000),
    ],
    ids=["default radio", "rarer", "one beam", "hierarchy", "narrow fan", "one antenna"],
)
def test_noise_alone_is_detected_at_the_stated_rate(radio, beams, rate, trials):
    generator, silence = np.random.default_rng(3), clean(radio, beams, [])
    weights = np.array([beam.weights(radio) for beam in beams])
    alarms = sum(
        estimate_position(
            noisy(silence, generator), weights, radio, false_alarm_rate=rate
        ).has_position
        for _ in range(trials)
    )
    assert alarms / trials == pytest.approx(rate, rel=0.25)


@pytest.mark.parametrize("beams", [[Beam(8, 0.0)], covering_beams(4), LADDER], ids=len)
def test_pooled_evidence_is_the_sum_of_every_cells_likelihood(beams):
    radio, generator = Radio(tx_antennas=32, rx_antennas=16, symbols=16), np.random.default_rng(4)
    weights = np.array([beam.weights(radio) for beam in beams])
    grid = np.exp(1j * np.pi * np.outer(np.arange(32) - 15.5, radio.belief_directions))
    responses = math.sqrt(16 / 32) * weights @ grid.conj()
    energy = np.sum(np.abs(responses) ** 2, axis=0)
    signal = clean(radio, beams, [Path(5e-8, 0.2, 0.4, 1)])
    signal *= math.sqrt(10) / np.linalg.norm(signal)
    for _ in range(10):
        samples = noisy(signal, generator)
        every_cell = np.fft.fft2(samples, (32, 32)).reshape(len(beams), -1) / 16
        exponents = np.abs(every_cell.T @ responses.conj()) ** 2 / (energy + 0.5)
        exact = np.mean(np.exp(exponents), axis=0) / (1 + 2 * energy)

        recording = recorded(samples, weights, radio)
        cells = cells_without(recording.outputs, None, radio)
        evidence, _ = pooled_evidence(cells, recording, radio, lambda: empty_antenna_sums(1, radio))
        assert stats.entropy(exact, evidence) < 0.05
        assert evidence.sum() == pytest.approx(exact.sum(), rel=0.25)
