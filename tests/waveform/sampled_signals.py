"""Samples written out from the documented formula, sharing no code with the estimator."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from mmw_gym import Beam
from mmw_gym.receivers.waveform._cells import empty_outputs, transform
from mmw_gym.receivers.waveform._departure import grid_responses
from mmw_gym.receivers.waveform._recording import Recording

LIGHT_M_S = 299_792_458.0


class Path(NamedTuple):
    delay_s: float
    aod_rad: float
    aoa_rad: float
    gain: complex


def covering_beams(antennas):
    return [Beam(antennas, -1 + (2 * index + 1) / antennas) for index in range(antennas)]


def traced(radio, rx, orientation_rad, scatterers=()):
    receiver = complex(*rx)
    legs = [(receiver, -receiver, abs(receiver), abs(receiver))]
    for place in (complex(*scatterer) for scatterer in scatterers):
        first_m, second_m = abs(place), abs(place - receiver)
        legs.append((place, place - receiver, first_m + second_m, first_m * second_m))
    return [
        Path(
            length_m / LIGHT_M_S,
            cmath.phase(departure),
            math.remainder(cmath.phase(arrival) - orientation_rad, math.tau),
            cmath.rect(
                radio.nominal_range_m / spreading_m,
                -math.tau * radio.carrier_hz * length_m / LIGHT_M_S,
            ),
        )
        for departure, arrival, length_m, spreading_m in legs
    ]


def side_of(paths):
    def behind(delay_s, u_rx):
        nearest = min(paths, key=lambda path: abs(path.delay_s - delay_s))
        return math.cos(nearest.aoa_rad) < 0

    return behind


def _response(antennas, radio, angle_rad):
    places = radio.spacing_wavelengths * (np.arange(antennas) - (antennas - 1) / 2)
    return np.exp(2j * np.pi * places * math.sin(angle_rad)) / math.sqrt(antennas)


def clean(radio, beams, paths):
    weights = np.array([beam.weights(radio) for beam in beams])
    symbols = np.arange(radio.symbols) - (radio.symbols - 1) / 2
    frequencies_hz = symbols * radio.bandwidth_hz / radio.symbols
    samples = np.zeros((len(beams), radio.rx_antennas, radio.symbols), complex)
    for path in paths:
        samples += path.gain * np.einsum(
            "m,r,n->mrn",
            weights @ _response(radio.tx_antennas, radio, path.aod_rad).conj(),
            _response(radio.rx_antennas, radio, path.aoa_rad),
            np.exp(-2j * np.pi * frequencies_hz * path.delay_s),
        )
    return samples


def noisy(samples, generator):
    real, imaginary = generator.standard_normal((2, *samples.shape)) / math.sqrt(2)
    return samples + real + 1j * imaginary


def recorded(samples, weights, radio):
    """As the receiver would hold them."""
    outputs = empty_outputs(len(samples), radio)
    for of_beam, transformed in zip(samples, outputs, strict=True):
        transform(of_beam, transformed)
    return Recording(samples, outputs, weights, grid_responses(weights, radio))
