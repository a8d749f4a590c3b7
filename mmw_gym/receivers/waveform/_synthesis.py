"""The noisy samples that a link delivers for a beam."""

import math

import numpy as np

from mmw_gym.numerics._elementary import cispi32, log32, scaled
from mmw_gym.numerics._jit import Record, inlined, stage
from mmw_gym.numerics._random import BEAM_NOISE, Key, uniform
from mmw_gym.numerics._simd import prefer_wide_vectors
from mmw_gym.physics._fisher import LENGTH, U_RX
from mmw_gym.physics._patterns import beam_response, look_toward, resized
from mmw_gym.physics._radio import SPEED_OF_LIGHT_M_S
from mmw_gym.receivers.waveform._signal import add_multiple, fill_tone

_RADII = 2.0**32  # of a uniform number's 53 bits, 32 give the radius and the rest the phase


@stage
def synthesise(
    radio: Record,
    key: Key,
    paths: np.ndarray,
    beams: np.ndarray,
    index: int,
    samples: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Write `samples[Nr, N]` of `beams[index]`: every path, and white noise of unit variance.

    The noise depends only on the key and on `index`. `scratch` holds Nr + N complex numbers.
    """
    prefer_wide_vectors()
    flat, first = samples.reshape(samples.size), index * samples.size
    for sample in range(len(flat)):
        flat[sample] = _noise(key, first + sample)
    beam, by_antenna, by_symbol = beams[index], scratch[: len(samples)], scratch[len(samples) :]
    for path in paths:
        look = resized(radio, look_toward(radio, path.u_tx), beam.antennas)
        amplitude = scaled(
            path.gain * beam_response(radio, beam, look)[0], math.sqrt(radio.symbols)
        )
        delay_s = path.length_m / SPEED_OF_LIGHT_M_S
        fill_tone(LENGTH, delay_s * radio.bandwidth_hz / radio.symbols, by_symbol)
        fill_tone(U_RX, path.u_rx * radio.spacing_wavelengths, by_antenna)
        for antenna in range(len(samples)):
            add_multiple(samples[antenna], amplitude * by_antenna[antenna], by_symbol)


@inlined
def _noise(key: Key, index: int) -> complex:
    """`complex_normal` in single precision, which lets a loop of them vectorise."""
    bits = uniform(key, BEAM_NOISE, index) * _RADII
    whole = np.floor(bits)
    radius = np.sqrt(abs(log32(np.float32((whole + 0.5) / _RADII))))
    cosine, sine = cispi32(np.float32(2 * (bits - whole)))
    return complex(radius * cosine, radius * sine)
