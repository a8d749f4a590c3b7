"""What makes a long episode fast changes no result, beyond single precision."""

import copy

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_gym import Beam, Probe, Radio
from mmw_gym.numerics._jit import kernel
from mmw_gym.receivers.waveform import _evidence, _recording
from mmw_gym.receivers.waveform._antenna_sums import empty_antenna_sums, match_cell, transform_for
from mmw_gym.receivers.waveform._cells import (
    cells_extended,
    cells_without,
)
from mmw_gym.receivers.waveform._matching import match_block, matcher_for
from mmw_gym.receivers.waveform._search import strongest_peak
from mmw_gym.receivers.waveform._signatures import search_signatures
from waveform.sampled_signals import Path, clean, noisy, recorded


@kernel
def compiled_match(cells, block, matcher):
    match_block(cells, block, matcher)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.booleans(), min_size=1, max_size=12), st.integers(1, 50), st.integers(0, 999))
def test_matches_are_those_of_plain_single_precision_to_the_bit(real, directions, seed):
    generator, beams = np.random.default_rng(seed), len(real)
    filters = generator.normal(size=(beams, 2, directions)).astype(np.float32)
    filters[real, 1] *= 1e-16
    outputs = generator.normal(size=(beams, 4, 10)).astype(np.float32).view(np.complex64)
    block, matcher = generator.permutation(20)[:7], matcher_for(filters)
    compiled_match(cells_without(outputs, None, Radio()), block, matcher)

    z, (a, b) = outputs.reshape(beams, -1, 1)[:, block], filters.swapaxes(0, 1)[:, :, None]
    terms = np.stack([z.real * a + z.imag * b, z.imag * a - z.real * b], axis=1)
    total = sum(terms[first : first + 2].sum(axis=0) for first in range(0, beams, 2))
    np.testing.assert_array_equal(matcher.matches[:7, :directions], total[0] ** 2 + total[1] ** 2)


@kernel
def compiled_match_cell(cells, cell, sums, transform, match):
    match_cell(cells, cell, sums, transform, match)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sampled_from([16, 32, 64, 256]), st.integers(2, 90), st.integers(0, 999))
def test_the_fft_over_antennas_gives_the_sum_over_beams(antennas, beams, seed):
    radio, generator = Radio(tx_antennas=antennas), np.random.default_rng(seed)
    weights = generator.normal(size=(beams, antennas, 2)) @ [1, 1j]
    outputs = generator.normal(size=(beams, 2, 4)).astype(np.float32).view(np.complex64)
    sums, match = empty_antenna_sums(4, radio), np.empty(4 * antennas, np.float32)
    for sent in beams // 2, beams:
        cells = cells_without(outputs[:sent], None, radio)
        compiled_match_cell(cells, 3, sums, transform_for(weights[:sent], radio), match)

    steering = np.exp(1j * np.pi * np.outer(range(antennas), radio.belief_directions))
    expected = np.abs(outputs[:, 1, 1] @ weights.conj() @ steering) ** 2 * 64 / antennas
    np.testing.assert_allclose(match, expected, atol=2e-6 * expected.max())


def long_episodes(copied_at=None):
    """The beliefs of two episodes in turn, each of 120 beams on a link too weak to detect."""
    radio = {"tx_antennas": 16, "rx_antennas": 8, "symbols": 16, "nominal_range_m": 0.1}
    env = gymnasium.make("mmw_gym/BeamSelectionExact-v0", receiver="waveform", radio=radio)
    env, generator, beliefs = env.unwrapped, np.random.default_rng(0), []
    for seed in range(2):
        env.reset(seed=seed)
        for step in range(12):
            env = copy.deepcopy(env) if step == copied_at else env
            env.step(Probe([Beam(8, u) for u in generator.uniform(-1, 1, 10)]))
            beliefs.append(env.report.belief.copy())
    return np.array(beliefs)


def test_a_long_episode_has_the_plain_sums_beliefs_with_any_memory(monkeypatch):
    beliefs = long_episodes()
    np.testing.assert_array_equal(long_episodes(copied_at=9), beliefs)
    monkeypatch.setattr(_recording, "KEPT_BYTES", 0)
    np.testing.assert_array_equal(long_episodes(), beliefs)
    monkeypatch.setattr(_evidence, "_TRANSFORM_FROM", np.inf)
    plain = long_episodes()
    np.testing.assert_allclose(beliefs, plain, rtol=2e-5)
    assert not np.array_equal(beliefs, plain), "the episodes must be long enough for the FFT"


def probes(radio, seed):
    """Wider and wider apertures, on a path that is barely heard: the recordings so far."""
    generator = np.random.default_rng(seed)
    sizes = [4] * 6 + [7] * 6 + [8] * 6 + [*generator.choice([5, 8, 16], 42).tolist()]
    beams = [Beam(size, generator.uniform(-1, 1)) for size in sizes]
    signal = clean(radio, beams, [Path(5e-8, 0.2, 0.4, 1)])
    samples = noisy(4 * signal / np.linalg.norm(signal), generator)
    weights = np.array([beam.weights(radio) for beam in beams])
    return [recorded(samples[:sent], weights[:sent], radio) for sent in range(3, len(beams) + 1, 3)]


@pytest.mark.parametrize("spacing", [0.5, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_remembers_finds_what_a_fresh_one_does(spacing, seed):
    radio = Radio(tx_antennas=16, rx_antennas=8, symbols=16, spacing_wavelengths=spacing)
    cells, peaks = None, 0
    for recording in probes(radio, seed):
        outputs, weights = recording.outputs, recording.weights
        signatures, fresh = search_signatures(weights), cells_without(outputs, None, radio)
        cells = cells_extended(cells, outputs) if cells else cells_without(outputs, None, radio)
        found = strongest_peak(cells, signatures, 9.0)
        np.testing.assert_array_equal(found, strongest_peak(fresh, signatures, 9.0))
        peaks += found is not None
        _evidence.pooled_evidence(cells, recording, radio, lambda: empty_antenna_sums(1, radio))

        z, b = outputs.reshape(len(outputs), -1).T, signatures[:, 0] + 1j * signatures[:, 1]
        residual = (np.abs(z) ** 2).sum(axis=1) - (np.abs(z @ b.conj()) ** 2).max(axis=1)
        assert (cells.unexplained <= residual + 1e-3).all()
    assert peaks
    assert (cells.unexplained > 0).mean() > 0.5, "the search must have remembered something"
