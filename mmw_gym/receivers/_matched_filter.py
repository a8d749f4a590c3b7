"""What a receiver measures: each followed path's matched filter output, for each beam."""

import math

import numpy as np

from mmw_gym.numerics._elementary import power, scaled
from mmw_gym.numerics._jit import Record, jitable
from mmw_gym.numerics._random import BEAM_NOISE, complex_normal
from mmw_gym.physics._paths import UNFOLLOWED
from mmw_gym.physics._patterns import beam_response, look_toward, resized


@jitable
def filter_outputs(
    radio: Record,
    link: Record,
    paths: np.ndarray,
    progress: Record,
    beams: np.ndarray,
    outputs: np.ndarray,
    rsps: np.ndarray,
) -> float:
    """Write z = sqrt(N) g a^H f + CN(0, 1) to `outputs[beam, slot]` for the latest probe.

    Returns the noise-free energy that the probe put on the earliest path.
    """
    for beam in range(progress.first, progress.sent):
        for slot in range(link.followed):
            outputs[beam, slot] = 0
    for path in paths[: link.paths]:
        if path.slot != UNFOLLOWED:
            look, gain = look_toward(radio, path.u_tx), scaled(path.gain, math.sqrt(radio.symbols))
            for beam in range(progress.first, progress.sent):
                look = resized(radio, look, beams[beam].antennas)
                outputs[beam, path.slot] += gain * beam_response(radio, beams[beam], look)[0]
    energy = 0.0
    for beam in range(progress.first, progress.sent):
        energy += power(outputs[beam, 0])
        received = 0.0
        for slot in range(link.followed):
            noise_index = beam * radio.followed_paths + slot
            outputs[beam, slot] += complex_normal(link.key, BEAM_NOISE, noise_index)
            received += power(outputs[beam, slot])
        rsps[beam] = received / radio.symbols
    return energy
